// Keeps a log, a capture or a snapshot from being written over a disk's image, by whatever path it is reached.
import { fstatSync, statSync, type BigIntStats } from 'node:fs';

type Role = "a drive's image" | 'an output';

const held = new Set<{ readonly stats: BigIntStats; readonly role: Role }>();

function checkRole({ dev, ino }: BigIntStats, role: Role): void {
  for (const other of held) {
    if (other.role !== role && other.stats.dev === dev && other.stats.ino === ino)
      throw new Error(`it is ${other.role} in this run`);
  }
}

/** Gives an open file a role until the returned function is called. Throws if it has the other one. */
export function holdRole(fd: number, role: Role): () => void {
  const entry = { stats: fstatSync(fd, { bigint: true }), role };
  checkRole(entry.stats, role);
  held.add(entry);
  return () => void held.delete(entry);
}

/** Throws if the file at a path is a drive's image. */
export function checkNotImage(path: string): void {
  checkRole(statSync(path, { bigint: true }), 'an output');
}
