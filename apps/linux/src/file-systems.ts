import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cached } from './cache.js';
import { compileProgram } from './compile.js';
import { ownFile } from './kernel.js';

/** Files for the guest, by their paths there. Each is the path of a host's file, or the contents. */
export type Files = Readonly<Record<string, string | Uint8Array>>;

const MOUNT_POINTS = ['dev', 'proc', 'sys', 'tmp', 'mnt'];
const [FOLDER, EXECUTABLE] = [0o040755, 0o100755];

/** What a root file system holds, with parents before their children. A folder has no contents. */
function rootEntries(init: string, files: Files): Map<string, Uint8Array | undefined> {
  const sources = ['init.c', 'files.c', 'system.c'].map((name) => ownFile(`guest/${name}`));
  const entries = new Map<string, Uint8Array | undefined>(MOUNT_POINTS.map((name) => [name, undefined]));
  for (const [path, file] of Object.entries({ [init]: compileProgram(sources), ...files })) {
    const names = path.split('/').filter(Boolean);
    for (let depth = 1; depth < names.length; depth++)
      entries.set(names.slice(0, depth).join('/'), undefined);
    entries.set(names.join('/'), typeof file === 'string' ? readFileSync(file) : file);
  }
  return entries;
}

/** An entry of a cpio archive in the "new ASCII" format. */
function cpioEntry(name: string, mode: number, data: Uint8Array = new Uint8Array()): Buffer {
  const padded = (bytes: Uint8Array): Uint8Array[] => [bytes, new Uint8Array(-bytes.length & 3)];
  const [inode, owner, group, links, time, devices, checksum] = [0, 0, 0, 1, 0, [0, 0, 0, 0], 0];
  const nameSize = Buffer.byteLength(name) + 1;
  const fields = [inode, mode, owner, group, links, time, data.length, ...devices, nameSize, checksum];
  const header = `070701${fields.map((field) => field.toString(16).padStart(8, '0')).join('')}${name}\0`;
  return Buffer.concat([...padded(Buffer.from(header)), ...padded(data)]);
}

/** Packs our first process and these files for `-initrd`, and returns the archive's path. */
export function initramfs(files: Files = {}): string {
  const entries = [...rootEntries('init', files)].map(([path, data]) =>
    cpioEntry(path, data ? EXECUTABLE : FOLDER, data),
  );
  const name = 'initramfs.cpio';
  return cached(name, { [name]: Buffer.concat([...entries, cpioEntry('TRAILER!!!', 0)]) });
}

/** Writes a disk image of `mib` MiB: an ext2 root with our first process and these files. */
export function ext2Root(image: string, files: Files = {}, mib: number = 8): void {
  const root = mkdtempSync(join(tmpdir(), 'qom-root-'));
  try {
    for (const [path, data] of rootEntries('sbin/init', files))
      if (data) writeFileSync(join(root, path), data, { mode: 0o755 });
      else mkdirSync(join(root, path));
    execFileSync('/sbin/mke2fs', ['-qF', '-t', 'ext2', '-d', root, image, `${mib}M`]);
  } finally {
    rmSync(root, { recursive: true });
  }
}
