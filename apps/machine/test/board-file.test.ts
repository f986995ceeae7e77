import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, run, scratch, words } from './support/process.js';

const PLUGIN = `
import { defineDevice, Machine, SysBusDevice, t } from '@qom/devices';

export class Shelf extends defineDevice(Machine, { name: 'shelf-machine', description: 'Holds things' }) {}
export class Badge extends defineDevice(SysBusDevice, {
  name: 'badge',
  description: 'Reads as its number',
  properties: { number: { type: t.uint8, default: 0, description: 'What it reads as' } },
  regions: { registers: { size: 1 } },
}) {
  read() { return this.number; }
}`;

function project(): string {
  const path = scratch();
  writeFileSync(path('plugin.mjs'), PLUGIN);
  writeFileSync(path('base.yml'), 'extends: shelf\ndefaults: { badge: { number: 1 } }');
  writeFileSync(
    path('b.json'),
    '{ "extends": "base.yml", "parts": { "b": { "type": "badge", "addr": 16 } } }',
  );
  return path();
}

test("a board file extends a plug-in's board with its devices, and -global has the last word", async () => {
  const args = words`-M b.json -plugin ./plugin.mjs -global badge.number=9 -qtest stdio`;
  expect(await run(args, 'readb 16\n', project())).toMatchObject({
    status: 0,
    stdout: 'OK 0x0000000000000009\n',
  });
});

test("the schema and a board file's help include what plug-ins add", async () => {
  const [schema, help] = await Promise.all(
    [words`-dump-board-schema`, words`-M b.json,help`].map((args) =>
      run([...words`-plugin ./plugin.mjs`, ...args], '', project()),
    ),
  );
  const { parts, extends: base } = JSON.parse(schema.stdout).properties;
  expect(parts.additionalProperties.properties.type.anyOf).toContainEqual({
    const: 'badge',
    description: 'Reads as its number',
  });
  expect(base.anyOf).toContainEqual({ const: 'shelf', description: 'Holds things' });
  expect(help.stdout).toMatch(/^custom-shelf-machine options:/);
});

test('neither the command nor the main entry point loads the parser until a file needs it', () => {
  const importsOf = (file: string): string[] => {
    const text = readFileSync(join(dirname(CLI), file), 'utf8');
    const direct = Array.from(text.matchAll(/(?:from|^import) "([^"]+)";$/gm), ([, name]) => name);
    return direct.flatMap((name) => (name.startsWith('./') ? importsOf(name) : name));
  };
  expect(importsOf('board-file.js')).toContain('yaml');
  expect(['cli.js', 'main.js', 'index.js'].flatMap(importsOf)).not.toContain('yaml');
});

test("the root lists the command's outside dependencies, which an install from git gets only so", () => {
  const outside = (folder: string): unknown[] => {
    const manifest = JSON.parse(readFileSync(join(dirname(CLI), folder, 'package.json'), 'utf8'));
    const all = Object.entries({ ...manifest.dependencies, ...manifest.optionalDependencies });
    return all.filter(([name]) => !name.startsWith('@qom/'));
  };
  expect(outside('../../..')).toEqual(outside('..'));
});
