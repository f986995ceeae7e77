import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { cached, type Inputs } from './cache.js';
import { kernel } from './kernel.js';

const CROSS_COMPILE = 'riscv64-linux-gnu-';

/** Source files, and the headers beside them. */
function withHeaders(sources: readonly string[]): Inputs {
  const headers = sources.map(dirname).flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.endsWith('.h'))
      .map((name) => join(folder, name)),
  );
  return Object.fromEntries([...sources, ...headers].map((path) => [basename(path), readFileSync(path)]));
}

/** Compiles C files into a static glibc program, and returns its path. The flags come last, so `-lm` works. */
export function compileProgram(source: string | readonly string[], flags: readonly string[] = []): string {
  const sources = [source].flat();
  const { name } = parse(sources[0]);
  const files = sources.map((path) => basename(path));
  const args = ['-static', '-s', '-O2', '-Wall', '-o', name, ...files, ...flags];
  return cached(name, { ...withHeaders(sources), '.arguments': args.join('\0') }, (cwd) =>
    execFileSync(`${CROSS_COMPILE}gcc`, args, { cwd }),
  );
}

/** Compiles a C file into a module of the kernel, and returns its path. It can include the `generated` files. */
export function compileModule(source: string, generated: Inputs = {}): string {
  const { name } = parse(source);
  const inputs = { ...withHeaders([source]), ...generated, Kbuild: `obj-m := ${name}.o\n` };
  const make = ['-s', '-C', kernel().tree, 'ARCH=riscv', `CROSS_COMPILE=${CROSS_COMPILE}`, 'modules'];
  return cached(`${name}.ko`, inputs, (folder) => execFileSync('make', [...make, `M=${folder}`]));
}
