// The last step of the build: makes the bundle that src/cli/start/bundle.ts describes, from the built modules.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleFor, compileBundle, runBundle } from '../dist/bundle.js';

/** V8 compiles a function when it is first called, so the cache holds what these runs call. Each has its input. */
const RUNS = [
  ['-demo -accel tcg,translate=eager', ''],
  ['-M isapc -S -qmp stdio', '{"execute":"qmp_capabilities"}{"execute":"quit"}'],
];

async function build(bundle) {
  const { dependencies, optionalDependencies } = JSON.parse(
    readFileSync(join(bundle.dist, '../package.json')),
  );
  const { buildSync } = await import('esbuild');
  const { outputFiles } = buildSync({
    entryPoints: [join(bundle.dist, 'main.js')],
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'es2022',
    external: Object.keys({ ...dependencies, ...optionalDependencies }).filter(
      (name) => !name.startsWith('@qom/'),
    ),
    nodePaths: process.env.NODE_PATH?.split(delimiter),
    define: { 'import.meta.url': 'commandUrl' },
    supported: { 'dynamic-import': false },
    logOverride: { 'ignored-bare-import': 'silent' },
    // Names stay, since a crash shows them.
    minifyWhitespace: true,
    lineLimit: 200,
    write: false,
  });
  mkdirSync(dirname(bundle.script), { recursive: true });
  writeFileSync(bundle.script, `(function (require, commandUrl) {\n'use strict';\n${outputFiles[0].text}})`);
  // A run that fails only leaves less in the cache. Its fault is for the tests to report.
  for (const [line, input] of RUNS)
    spawnSync(process.execPath, [process.argv[1], ...line.split(' ')], { input, timeout: 60_000 });
}

function addToCache(bundle) {
  const script = compileBundle(bundle);
  process.on('exit', () => writeFileSync(bundle.cache, script.createCachedData()));
  runBundle(bundle, script);
}

const bundle = bundleFor(fileURLToPath(new URL('../dist', import.meta.url)));
if (bundle) await (process.argv.length > 2 ? addToCache : build)(bundle);
