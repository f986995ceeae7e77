import { writeSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { codeOf } from '../errors.js';

/** The descriptor of standard error. */
export const STDERR = 2;

const RETRY_MS = 1;

/** Writes every byte before it returns, and waits if the descriptor is a full pipe. */
export function writeFully(fd: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(
        fd,
        bytes,
        done,
        bytes.length - done,
        position === undefined ? null : position + done,
      );
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

/** Resolves when a stream has delivered all that was written to it, or has failed. */
export function delivered(output: Writable): Promise<void> {
  if (output.writableLength === 0 || output.destroyed) return Promise.resolve();
  return new Promise((resolve) => {
    output.once('close', resolve);
    if (output.writableEnded) output.once('finish', resolve);
    else output.write('', () => resolve());
  });
}
