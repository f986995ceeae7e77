import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { SnapshotFile, SnapshotOptions } from '@qom/devices';
import { readInput, unreadable } from './files.js';

const WHAT = 'the snapshot';
/** A pipe cannot be read twice, so it is read into one array of bytes. This is the longest in Node 20. */
const MAX_PIPED_SIZE = 2 ** 32;

/** Node has zlib's checksum from 20.15 on. It is loaded when it is first needed, so that start-up stays quick. */
export const snapshotOptions: SnapshotOptions = {
  get crc32() {
    return (createRequire(import.meta.url)('node:zlib') as SnapshotOptions).crc32;
  },
};

function reading<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw unreadable(WHAT, path, error);
  }
}

function snapshotIn(fd: number, path: string): SnapshotFile {
  const { size, mtimeMs } = fstatSync(fd);
  return {
    size,
    read: (into, position) =>
      reading(path, () => {
        let done = 0;
        for (let count = 1; done < into.length && count > 0; done += count)
          count = readSync(fd, into, done, into.length - done, position + done);
        if (done < into.length || fstatSync(fd).mtimeMs !== mtimeMs) throw new Error('it changed meanwhile');
      }),
  };
}

/** Calls `load` with a snapshot's file, which is open until that returns. */
export function withSnapshot(path: string, load: (snapshot: Uint8Array | SnapshotFile) => void): void {
  if (!reading(path, () => statSync(path).isFile())) return load(readInput(WHAT, path, MAX_PIPED_SIZE));
  const fd = reading(path, () => openSync(path, 'r'));
  try {
    load(snapshotIn(fd, path));
  } finally {
    closeSync(fd);
  }
}
