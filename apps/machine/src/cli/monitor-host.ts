import { tryCast } from '@qom/kernel';
import type { MonitorHost } from '@qom/monitor';
import { HostChardev } from './chardevs/host-chardev.js';
import { finish } from './host/exit.js';
import { readInput, writeAtomically } from './host/files.js';
import { PRODUCT } from './product.js';

/** The most that one array of bytes holds in Node 20. */
const MAX_SNAPSHOT_SIZE = 2 ** 32;

/** Reads a snapshot's file. */
export const readSnapshot = (path: string): Uint8Array => readInput('the snapshot', path, MAX_SNAPSHOT_SIZE);

/** What the command does for its monitors. */
export const monitorHost: MonitorHost = {
  version: PRODUCT,
  quit: () => finish(0),
  readFile: readSnapshot,
  writeFile: writeAtomically,
  openChardev: (chardev) => tryCast(chardev, HostChardev)?.start(),
};
