import { pace } from '@qom/devices';
import { is } from '@qom/kernel';
import { StdioChardev } from './chardevs/stdio.js';
import type { Run } from './feature.js';
import { watchCongestion } from './host/congestion.js';
import { crash, finish, isFinishing, onFinish } from './host/exit.js';
import { actionsIn } from './options/actions.js';

/** Lets the machine's time follow the host's. */
function keepPace({ machine }: Run): void {
  const isOnTerminal =
    [...machine.chardevs.children.values()].some((each) => is(each, StdioChardev)) && process.stdin.isTTY;
  const start = (): (() => void) =>
    pace(machine, { maxIdle: isOnTerminal ? Infinity : undefined, onError: crash });
  let stop = start();
  onFinish(() => stop());
  // Time stands still for a slow reader, so the guest cannot tell, and a run stays the same.
  watchCongestion((isCongested) => {
    if (isCongested) stop();
    else if (!isFinishing()) stop = start();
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
