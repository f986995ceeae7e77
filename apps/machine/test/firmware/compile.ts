import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { COMPILER } from './packages.js';

const FLAGS =
  '-g -Og -march=rv64gc -mabi=lp64d -mcmodel=medany -nostdlib -ffreestanding -fno-toplevel-reorder';

/** Builds one of this folder's C files, for the start of RAM unless the flags say otherwise. */
export function compile(name: string, output: string, flags: string[] = []): string {
  const source = fileURLToPath(new URL(name, import.meta.url));
  const linking = '-Wl,-N,--no-relax,--no-warn-rwx-segments,-Ttext=0x80000000';
  execFileSync(COMPILER, [...FLAGS.split(' '), linking, ...flags, source, '-o', output]);
  return output;
}
