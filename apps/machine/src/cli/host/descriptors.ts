import { constants, fstatSync, openSync, readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';

const MOST_LINKS = 40;

/**
 * The descriptor that a path such as `/dev/stdout` or `/dev/fd/3` stands for, through any links. What it leads
 * to belongs to whoever started the process, so it is written where it stands, and never emptied or replaced.
 */
export function inheritedFd(path: string): number | undefined {
  try {
    const descriptors = realpathSync('/dev/fd');
    for (let links = 0; links < MOST_LINKS; links++) {
      const folder = realpathSync(dirname(path));
      if (folder === descriptors && /^\d+$/.test(basename(path))) return Number(basename(path));
      path = resolve(folder, readlinkSync(path));
    }
  } catch {
    // It is no link, or is not there.
  }
  return undefined;
}

/** A descriptor for the same output as an inherited one, on which a write never waits if the host allows that. */
export function withoutBlocking(fd: number): number {
  if (fstatSync(fd).isFile()) return fd;
  try {
    // Opening it afresh leaves the mode alone for the others who share it.
    return openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    // Node changes the mode of a standard stream that is a socket or a pipe when it is first used.
    if (fd === 1 || fd === 2) void (fd === 1 ? process.stdout : process.stderr);
    return fd;
  }
}
