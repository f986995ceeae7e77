import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { kernel } from './kernel.js';

/** The contents of files, by name. */
export type Inputs = Readonly<Record<string, string | Uint8Array>>;

/**
 * The path of the file `name` that `make` leaves in a scratch folder which holds the inputs. It is made once for
 * each kernel and set of inputs, and appears whole or not at all.
 */
export function cached(name: string, inputs: Inputs, make?: (folder: string) => void): string {
  const hash = createHash('sha256');
  for (const [input, contents] of Object.entries(inputs))
    hash.update(`${input}\0${contents.length}\0`).update(contents);
  const home = `${kernel().tree}.files`;
  const path = join(home, `${hash.digest('hex').slice(0, 16)}-${name}`);
  if (existsSync(path)) return path;
  mkdirSync(home, { recursive: true });
  const folder = mkdtempSync(join(home, 'scratch-'));
  try {
    for (const [input, contents] of Object.entries(inputs)) writeFileSync(join(folder, input), contents);
    make?.(folder);
    renameSync(join(folder, name), path);
    return path;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
