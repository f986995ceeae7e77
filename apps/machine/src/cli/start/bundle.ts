// Finding, reading and compiling some fifty modules is most of the command's start-up. So the build also joins
// them into one script, and keeps V8's compiled code for it. docs/performance.md says when that is used.
import { createRequire } from 'node:module';
import type { Script } from 'node:vm';
import manifest from '../../../package.json' with { type: 'json' };

// Importing one of Node's modules would also load all that its exports load lazily.
const builtin = createRequire(import.meta.url);
const fs = builtin('node:fs') as typeof import('node:fs');
const { join } = builtin('node:path') as typeof import('node:path');
const { pathToFileURL } = builtin('node:url') as typeof import('node:url');
const vm = builtin('node:vm') as typeof import('node:vm');
const { crc32 } = builtin('node:zlib') as Partial<typeof import('node:zlib')>;

/** The files of a bundle, which may not exist. */
export interface Bundle {
  /** The folder of the command's own modules. */
  readonly dist: string;
  /** A function of `require` and the URL of the command's modules, which runs the command. */
  readonly script: string;
  /** This version of V8's compiled code for it. */
  readonly cache: string;
}

/** The folders of the command's modules and of its packages'. `require.resolve` takes several times as long. */
function moduleFolders(dist: string): (string | undefined)[] {
  const roots = createRequire(join(dist, 'cli.js')).resolve.paths('@qom/kernel') ?? [];
  const packages = Object.keys(manifest.dependencies).filter((name) => name.startsWith('@qom/'));
  return [dist, ...packages.map((name) => roots.map((root) => `${root}/${name}/dist`).find(fs.existsSync))];
}

/**
 * The bundle of the modules that are installed now. Its name has their checksum, so one that was made before a
 * package was updated, patched or rebuilt is not found. There is none before Node 20.15, which brought `crc32`.
 */
export function bundleFor(dist: string): Bundle | undefined {
  const buffer = new Uint8Array(2 ** 16);
  let sum = 0;
  for (const folder of moduleFolders(dist)) {
    if (!crc32 || !folder) return undefined;
    for (const file of fs.readdirSync(folder).sort()) {
      if (!file.endsWith('.js')) continue;
      const fd = fs.openSync(`${folder}/${file}`, 'r');
      for (let count; (count = fs.readSync(fd, buffer)) > 0;) sum = crc32(buffer.subarray(0, count), sum);
      fs.closeSync(fd);
    }
  }
  const name = join(dist, 'bundle', sum.toString(16));
  const engine = `${process.platform}-${process.arch}-${process.versions.v8}`;
  return { dist, script: `${name}.js`, cache: `${name}-${engine}.cache` };
}

/** Compiles a bundle, if it exists. V8 itself ignores a cache that does not suit it. */
export function compileBundle({ script, cache }: Bundle): Script | undefined {
  if (!fs.existsSync(script)) return undefined;
  const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
  return new vm.Script(fs.readFileSync(script).toString(), { filename: script, cachedData });
}

/** Starts the command, with the arguments of this process. */
export function runBundle({ dist }: Bundle, script: Script): void {
  const url = pathToFileURL(join(dist, 'cli.js')).href;
  script.runInThisContext()(createRequire(url), url);
}
