import { codeOf, hostError } from '../errors.js';
import { beforeExit, fail, finish } from './exit.js';
import { delivered } from './write.js';

let isWatched = false;

/** Standard output. The process delivers all of it before it ends, and ends quietly if the reader goes. */
export function stdout(): NodeJS.WriteStream {
  if (!isWatched) {
    isWatched = true;
    beforeExit(() => delivered(process.stdout));
    process.stdout.on('error', (error) => {
      if (codeOf(error) === 'EPIPE' || codeOf(error) === 'EIO') finish(0);
      else fail(hostError('write to standard output', error));
    });
  }
  return process.stdout;
}
