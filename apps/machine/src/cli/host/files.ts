import { closeSync, fchmodSync, fstatSync, fsyncSync, openSync, readdirSync, readSync } from 'node:fs';
import {
  accessSync,
  constants,
  lstatSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { QomError, suggest } from '@qom/kernel';
import { codeOf, hostError, onHost } from '../errors.js';
import { inheritedFd } from './descriptors.js';
import { checkNotImage } from './file-roles.js';
import { writeFully } from './write.js';

const CHUNK = 65_536;
const LARGEST_READ = 2 ** 30;

/** Suggests a file in the same folder as one that is missing. */
function suggestFile(path: string): string {
  try {
    return suggest(basename(path), readdirSync(dirname(path)));
  } catch {
    return '';
  }
}

/** The error for a file that could not be read. `what` is its part in the run, such as "the snapshot". */
export function unreadable(what: string, path: string, cause: unknown): QomError {
  const error = hostError(`read ${what} '${path}'`, cause);
  if (codeOf(cause) === 'ENOENT') error.message += suggestFile(path);
  return error;
}

function readUpTo(fd: number, limit: number, complaint: string): Uint8Array {
  const tooLarge = (): Error => new Error(complaint);
  const { size } = fstatSync(fd);
  if (size > limit) throw tooLarge();
  // A pipe or a device has no size to go by, so the buffer grows.
  let bytes = Buffer.allocUnsafeSlow(Math.min(size + CHUNK, limit));
  for (let length = 0; ;) {
    if (length === limit && readSync(fd, Buffer.alloc(1)) > 0) throw tooLarge();
    if (length === bytes.length && length < limit)
      bytes = Buffer.concat([bytes], Math.min(2 * length, limit));
    const count = readSync(fd, bytes, length, Math.min(bytes.length - length, LARGEST_READ), null);
    if (count === 0) return new Uint8Array(bytes.buffer, bytes.byteOffset, length);
    length += count;
  }
}

/** Reads a whole file or pipe, and refuses one of more than `limit` bytes. */
export function readInput(
  what: string,
  path: string,
  limit: number,
  complaint = `it is larger than the limit of ${limit} bytes`,
): Uint8Array {
  try {
    return withFile(path, 'r', (fd) => readUpTo(fd, limit, complaint));
  } catch (error) {
    throw unreadable(what, path, error);
  }
}

/** Calls `use` with an open file, and closes it. */
export function withFile<T>(path: string, flags: string, use: (fd: number) => T): T {
  const fd = openSync(path, flags);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

function writePieces(fd: number, pieces: Iterable<Uint8Array>): void {
  for (const piece of pieces)
    for (let at = 0; at < piece.length; at += LARGEST_READ)
      writeFully(fd, piece.subarray(at, at + LARGEST_READ));
}

/** Where a file would be made: at the end of any symbolic links, which must not form a loop. */
function followLinks(path: string): string {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  const target = readlinkSync(path);
  // `join` would cancel a `..` against a folder that is itself a link.
  return followLinks(isAbsolute(target) ? target : `${dirname(path)}${sep}${target}`);
}

/** A rename asks only the folder's permission, so the file's own is checked here, even for root. */
function checkWritable(path: string, mode: number): void {
  if ((mode & 0o222) === 0) throw new Error('it is read-only');
  accessSync(path, constants.W_OK);
  checkNotImage(path);
}

function replaceFile(path: string, pieces: Iterable<Uint8Array>, mode: number | undefined): void {
  const folder = realpathSync.native(dirname(path));
  const temporary = join(folder, `.qom-${process.pid}-${Date.now().toString(36)}.tmp`);
  withFile(temporary, 'wx', (fd) => {
    try {
      if (mode !== undefined) fchmodSync(fd, mode);
      writePieces(fd, pieces);
      // A crash of the host must not lose the previous file. With none to lose, the disk is not waited for.
      if (mode !== undefined) fsyncSync(fd);
      renameSync(temporary, path);
    } catch (error) {
      rmSync(temporary, { force: true });
      throw error;
    }
  });
}

/**
 * Writes a whole file, from bytes or their pieces, so that a failure or a kill leaves the previous one as it was.
 * A symbolic link is followed, permissions are kept, and a read-only file or an image is refused. A pipe, a device or a path
 * such as /dev/stdout is written to, and never replaced.
 */
export function writeAtomically(path: string, contents: Uint8Array | Iterable<Uint8Array>): void {
  const pieces = contents instanceof Uint8Array ? [contents] : contents;
  onHost(`write '${path}'`, () => {
    const fd = inheritedFd(path);
    if (fd !== undefined) return writePieces(fd, pieces);
    const previous = statSync(path, { throwIfNoEntry: false });
    if (previous && !previous.isFile()) return withFile(path, 'w', (fd) => writePieces(fd, pieces));
    if (previous) checkWritable(path, previous.mode);
    replaceFile(followLinks(path), pieces, previous?.mode);
  });
}
