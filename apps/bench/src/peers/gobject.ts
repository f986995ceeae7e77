import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { MissingPeer } from '../measure.js';

const source = fileURLToPath(new URL('../gobject.c', import.meta.url));
const program = fileURLToPath(new URL('gobject', import.meta.url));

/** Compiles the C program, and returns a function that gives its nanoseconds for one operation. */
export function gobject(work: string, count: number): () => number {
  try {
    const flags = execFileSync('pkg-config', ['--cflags', '--libs', 'gobject-2.0'], {
      encoding: 'utf8',
      stdio: 'pipe',
    });
    execFileSync('cc', ['-O2', '-o', program, source, ...flags.trim().split(/\s+/)], { stdio: 'pipe' });
  } catch {
    throw new MissingPeer('it needs cc, pkg-config and libglib2.0-dev');
  }
  return () => Number(execFileSync(program, [work, String(count)], { encoding: 'utf8' }));
}
