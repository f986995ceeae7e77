import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  statSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { badOption, hostError } from '../errors.js';

/** What a guest's handle leads to. A method that it lacks is an error for the guest. */
export interface OpenFile {
  /** Gives `undefined` if the guest must wait. */
  read?(most: number): Uint8Array | undefined;
  /** Gives false if the guest must wait. */
  write?(bytes: Uint8Array): boolean;
  /** Absent for a console. */
  position?: number;
  length?(): number;
  close?(): void;
}

/** An error for the guest's `errno`. */
export const failure = (code: string): Error => Object.assign(new Error(code), { code });

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_APPEND, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;
/** For r, r+, w, w+, a and a+. Each has a text mode and then a binary one, which are the same here. */
const FLAGS = [
  ...[O_RDONLY, O_RDWR],
  ...[O_WRONLY, O_RDWR].map((access) => access | O_CREAT | O_TRUNC),
  ...[O_WRONLY, O_RDWR].map((access) => access | O_CREAT | O_APPEND),
];
export const MODES = 2 * FLAGS.length;

/** A file that can only be read. */
export function constantFile(bytes: Uint8Array): OpenFile {
  const file = {
    position: 0,
    length: () => bytes.length,
    read(most: number) {
      const part = bytes.subarray(file.position, file.position + most);
      file.position += part.length;
      return part;
    },
  };
  return file;
}

/** The one folder of the host's that a guest may use. No name leads out of it, by `..` or by a link. */
export class Folder {
  readonly #root: string;

  constructor(path: string) {
    try {
      this.#root = realpathSync(path);
    } catch (error) {
      throw hostError(`use the folder '${path}'`, error);
    }
    if (!statSync(this.#root).isDirectory()) throw badOption(`'${path}' is not a folder.`);
  }

  /** Opens a regular file. Anything else might never answer. */
  open(name: string, mode: number): OpenFile {
    const fd = openSync(this.#locate(name), FLAGS[mode >> 1] | O_NOFOLLOW | O_NONBLOCK, 0o644);
    if (!fstatSync(fd).isFile()) {
      closeSync(fd);
      throw failure('EACCES');
    }
    const file = {
      position: 0,
      length: () => fstatSync(fd).size,
      close: () => closeSync(fd),
      read(most: number) {
        const bytes = new Uint8Array(most);
        const count = readSync(fd, bytes, 0, most, file.position);
        file.position += count;
        return bytes.subarray(0, count);
      },
      write(bytes: Uint8Array) {
        if (FLAGS[mode >> 1] & O_APPEND) file.position = file.length();
        for (let done = 0; done < bytes.length;)
          done += writeSync(fd, bytes, done, bytes.length - done, file.position + done);
        file.position += bytes.length;
        return true;
      },
    };
    return file;
  }

  remove(name: string): void {
    unlinkSync(this.#locate(name));
  }

  rename(from: string, to: string): void {
    renameSync(this.#locate(from), this.#locate(to));
  }

  /** The last part of the name is not followed, by this or by what uses it. */
  #locate(name: string): string {
    const inside = (path: string): string => {
      if (path !== this.#root && join(path, sep).startsWith(join(this.#root, sep))) return path;
      throw failure('EACCES');
    };
    const path = inside(resolve(this.#root, name));
    return inside(join(realpathSync(dirname(path)), basename(path)));
  }
}
