import { pace } from '@qom/devices';
import type { Run } from './feature.js';
import { watchCongestion } from './host/congestion.js';
import { crash, finish, isFinishing, onFinish } from './host/exit.js';
import { actionsIn } from './options/actions.js';
import { maxIdleOf, watchCompany } from './sleeping.js';

/** Lets the machine's time follow the host's. */
function keepPace(run: Run): void {
  let stop = (): void => {};
  let isCongested = false;
  function restart(): void {
    stop();
    // Time stands still for a slow reader, so the guest cannot tell, and a run stays the same.
    if (!isCongested && !isFinishing()) stop = pace(run.machine, { maxIdle: maxIdleOf(run), onError: crash });
  }
  restart();
  onFinish(() => stop());
  watchCompany(run, restart);
  watchCongestion((congested) => {
    isCongested = congested;
    restart();
  });
}

/** Sets the machine going, and ties the end of the process to its power. */
export function setGoing(run: Run): void {
  const { machine, monitor, line } = run;
  onFinish(
    (bySignal) =>
      bySignal && monitor.emit(monitor.events.get('SHUTDOWN')!, { guest: false, reason: 'host-signal' }),
  );
  if (actionsIn(line).exits) machine.on('shutdown', ({ status }) => finish(status));
  if (!line.has('S') && line.last('incoming')?.text !== 'defer') machine.resume();
  if (!run.stepped) keepPace(run);
}
