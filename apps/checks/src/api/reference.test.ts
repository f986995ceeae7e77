import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { execa } from 'execa';
import { expect, it } from 'vitest';
import { ROOT, scratch, writeFiles } from '../workspace.js';

const SOURCE = `
export function bare(): void {}
/** Documented. */
export interface Options { loose: number }
/** Documented. */
export class Chip { field = 0; protected method(): void {} }
`;

const SETTINGS = `
import ours from '${pathToFileURL(join(ROOT, 'typedoc.config.js'))}';
export default { ...ours, entryPoints: ['./index.ts'], tsconfig: './tsconfig.json', emit: 'none' };
`;

it("the API reference fails on a package's undocumented exports and members", async () => {
  using folder = scratch();
  writeFiles(folder.path, {
    'package.json': '{ "name": "@qom/kernel" }',
    'tsconfig.json': '{ "compilerOptions": { "types": [] } }',
    'index.ts': SOURCE,
    'typedoc.mjs': SETTINGS,
  });
  const args = ['--options', join(folder.path, 'typedoc.mjs')];
  const { failed, all } = await execa('typedoc', args, {
    cwd: ROOT,
    preferLocal: true,
    all: true,
    reject: false,
  });
  const undocumented = [...all.matchAll(/(\S+) \(\w+\), defined in .* does not have any documentation/g)];
  expect(failed).toBe(true);
  expect(undocumented.map(([, name]) => name).sort()).toEqual([
    'Chip.field',
    'Chip.method',
    'Options.loose',
    'bare',
  ]);
});
