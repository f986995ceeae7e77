import { t } from '@qom/properties';
import type { CommandLine } from './command-line.js';

const ACTIONS = {
  reboot: t.enum(['reset', 'shutdown']),
  shutdown: t.enum(['poweroff', 'pause']),
  // No device here reports a panic or is a watchdog, so these two never come up.
  panic: t.enum(['pause', 'shutdown', 'exit-failure', 'none']),
  watchdog: t.enum(['reset', 'shutdown', 'poweroff', 'inject-nmi', 'pause', 'debug', 'none']),
};

/** Whether a guest's reset happens, and whether its power-off ends the process. The last option decides. */
export function actionsIn(line: CommandLine): { reboots: boolean; exits: boolean } {
  let [reboots, exits] = [true, true];
  for (const option of line.all('action', 'no-reboot', 'no-shutdown')) {
    const { reboot, shutdown } = option.name === 'action' ? option.read(ACTIONS) : {};
    if (reboot || option.name === 'no-reboot') reboots = reboot === 'reset';
    if (shutdown || option.name === 'no-shutdown') exits = shutdown === 'poweroff';
  }
  return { reboots, exits };
}
