import { tryCast } from '@qom/kernel';
import type { MonitorHost } from '@qom/monitor';
import { adviceOn } from './advice.js';
import { HostChardev } from './chardevs/host-chardev.js';
import { reasonOf } from './errors.js';
import { finish, warn } from './host/exit.js';
import { writeAtomically } from './host/files.js';
import { snapshotOptions, withSnapshot, writeSnapshot } from './host/snapshot-file.js';
import { pluginStack } from './plugins/stack.js';
import { PRODUCT } from './product.js';

/** Shows an author where a plug-in has failed a client's command. The client's reply has only the message. */
export function showPluginStack(error: unknown): void {
  const stack = pluginStack(error);
  if (stack.length > 0) for (const line of [reasonOf(error), ...stack]) warn(line);
}

function onCommandError(error: unknown): void {
  const advice = adviceOn(error);
  if (advice) warn(advice);
  showPluginStack(error);
}

/** What the command does for its monitors. */
export const monitorHost: MonitorHost = {
  version: PRODUCT,
  onCommandError,
  quit: () => finish(0),
  readSnapshot: withSnapshot,
  writeSnapshot,
  snapshotOptions,
  writeFile: writeAtomically,
  openChardev: (chardev) => tryCast(chardev, HostChardev)?.start(),
};
