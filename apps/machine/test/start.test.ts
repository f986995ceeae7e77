import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import zlib from 'node:zlib';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { CLI } from './support/process.js';

let root: string;
const inside = (path: string): string => join(root, 'node_modules/@qom', path);

/** Copies the command and its packages, as npm would install them. */
function install(): void {
  root = realpathSync(mkdtempSync(join(tmpdir(), 'qom-start-')));
  const machine = dirname(dirname(CLI));
  const scope = join(machine, 'node_modules/@qom');
  const packages = [['machine', machine], ...readdirSync(scope).map((name) => [name, join(scope, name)])];
  const filter = (path: string): boolean => !/\.(map|ts)$/.test(path);
  for (const [name, folder] of packages)
    for (const part of ['package.json', 'dist'])
      cpSync(join(folder, part), inside(`${name}/${part}`), { recursive: true, filter });
}

function bundled(suffix: string): string {
  const folder = inside('machine/dist/bundle');
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith(suffix))!,
  );
}

/** Has the bundle say so when it runs. That changes its length, so V8 refuses the cache. */
function markBundle(): void {
  const script = bundled('.js');
  writeFileSync(script, readFileSync(script, 'utf8').replace("'use strict';", "$& console.log('bundle');"));
}

function run(...args: string[]): string {
  const { stdout, stderr } = spawnSync(process.execPath, [inside('machine/dist/cli.js'), ...args]);
  return `${stdout}${stderr}`;
}

describe.runIf(zlib.crc32)("the command's bundle", () => {
  beforeEach(install);
  afterEach(() => rmSync(root, { recursive: true }));

  it('is used wherever the same packages are installed, even if its cache does not suit', () => {
    expect(existsSync(bundled('.cache'))).toBe(true);
    markBundle();
    expect(run('-version')).toMatch(/^bundle\nqom-machine \S+\n$/);
  });

  it('never hides a change to a package', () => {
    markBundle();
    appendFileSync(inside('riscv/dist/index.js'), "\nconsole.log('patched');");
    expect(run('-version')).toMatch(/^patched\nqom-machine \S+\n$/);
  });

  it('is not used with a plug-in, and lists the same devices as the modules do', () => {
    markBundle();
    const plugin = join(root, 'plugin.mjs');
    writeFileSync(plugin, "export { Device } from '@qom/devices';");
    expect(`bundle\n${run(`--plugin=${plugin}`, '-device', 'help')}`).toBe(run('-device', 'help'));
  });
});
