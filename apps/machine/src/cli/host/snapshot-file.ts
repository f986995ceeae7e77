import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { SnapshotFile, SnapshotOptions } from '@qom/devices';
import { readInput, unreadable, writeAtomically } from './files.js';

const WHAT = 'the snapshot';
/** A pipe cannot be read twice, so it is read into one array of bytes. This is the longest in Node 20. */
const MAX_PIPED_SIZE = 2 ** 32;
/**
 * Files are read and written through a buffer of this size. Scattered pages then need no system call each, and the
 * kernel never touches the RAM, which under some hypervisors costs a further fault for every page.
 */
const BUFFER_SIZE = 2 ** 19;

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
  const buffer = new Uint8Array(Math.min(BUFFER_SIZE, size));
  /** The part of the file that is in the buffer. */
  let [start, end] = [0, 0];
  function refill(position: number): void {
    const length = Math.min(buffer.length, size - position);
    let done = 0;
    end = start = position;
    for (let count = 1; done < length && count > 0; done += count)
      count = readSync(fd, buffer, done, length - done, position + done);
    if (done === 0 || done < length || fstatSync(fd).mtimeMs !== mtimeMs)
      throw new Error('it changed meanwhile');
    end += length;
  }
  return {
    size,
    read(into, position) {
      for (let done = 0, count; done < into.length; done += count) {
        const at = position + done;
        if (at < start || at >= end) reading(path, () => refill(at));
        count = Math.min(into.length - done, end - at);
        into.set(buffer.subarray(at - start, at - start + count), done);
      }
    },
  };
}

/** Gives the same bytes a buffer at a time. Each is overwritten by the next. */
function* buffered(pieces: Iterable<Uint8Array>): Generator<Uint8Array> {
  const buffer = new Uint8Array(BUFFER_SIZE);
  let used = 0;
  for (const piece of pieces) {
    for (let done = 0, count; done < piece.length; done += count) {
      count = Math.min(piece.length - done, BUFFER_SIZE - used);
      buffer.set(piece.subarray(done, done + count), used);
      used = (used + count) % BUFFER_SIZE;
      if (used === 0) yield buffer;
    }
  }
  yield buffer.subarray(0, used);
}

/** Writes a snapshot's pieces to a file, as {@link writeAtomically} does. */
export function writeSnapshot(path: string, pieces: Iterable<Uint8Array>): void {
  writeAtomically(path, buffered(pieces));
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
