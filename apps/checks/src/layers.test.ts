import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import { execa } from 'execa';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { linkedProject } from './linked-project.js';
import { publishedPackages, ROOT, withLayersBelow, writeFiles, type Package } from './workspace.js';

const IMPORT = 'no-restricted-imports';
const eslint = new ESLint({ cwd: ROOT });
const libraries = publishedPackages().filter(({ path }) => path.startsWith('packages/'));

async function rulesBroken(folder: string, code: string): Promise<(string | null)[]> {
  const [{ messages }] = await eslint.lintText(code, { filePath: join(ROOT, folder, 'probe.ts') });
  return messages.map(({ ruleId }) => ruleId);
}

/** The packages that a package's source imports, apart from its tests. */
function importsOf({ directory }: Package): string[] {
  return readdirSync(join(directory, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts') && !/\.test(-d)?\.ts$|(^|[\\/])test[\\/]/.test(file))
    .flatMap((file) => ts.preProcessFile(readFileSync(join(directory, 'src', file), 'utf8')).importedFiles)
    .flatMap(({ fileName }) => /^@qom\/[^/]+/.exec(fileName) ?? []);
}

describe('the lint rules', () => {
  it.each([
    ['packages/properties/src', "import '@qom/kernel';"],
    ['packages/riscv/src', "import '@qom/devices/chips';"],
    ['packages/devices/src/chips', "import '../index.js';"],
    ['apps/machine/src/cli', "import 'node:fs';"],
  ])('let %s say %s', async (folder, code) => {
    expect(await rulesBroken(folder, code)).toEqual([]);
  });

  it.each([
    ['packages/kernel/src', "import '@qom/properties';"],
    ['packages/ioport/src', "import '@qom/kernel';"],
    ['packages/devices/src', "export type { Hart } from '@qom/riscv';"],
    ['packages/monitor/src', "import '@qom/riscv';"],
    ['packages/properties/src', "import '@qom/kernel/dist/index.js';"],
    ['packages/properties/src', "import '../../kernel/src/object.js';"],
    ['packages/devices/src/chips', "import '../device/device.js';"],
    ['apps/machine/src', "import 'node:fs';"],
    ['apps/machine/src', "import './cli/main.js';"],
  ])('do not let %s say %s', async (folder, code) => {
    expect(await rulesBroken(folder, code)).toEqual([IMPORT]);
  });

  describe.each(libraries)('keep out of $name', ({ path }) => {
    it.each([
      ['the app', "import '@qom/machine';", IMPORT],
      ["Node's modules", "import 'node:fs';", IMPORT],
      ['a library', "import 'fast-check';", IMPORT],
      ["Node's globals", 'export const home = process.env.HOME;', 'no-restricted-globals'],
      ['a dynamic import', "await import('node:fs');", 'no-restricted-syntax'],
      ['eval', "eval('1');", 'no-eval'],
    ])('%s', async (_what, code, rule) => {
      expect(await rulesBroken(`${path}/src`, code)).toEqual([rule]);
    });
  });
});

describe.each(libraries)('$name', (library) => {
  const { peerDependencies = {}, dependencies, sideEffects } = library.manifest;

  it('declares as peers exactly the layers that it imports, and those that they need', () => {
    const used = withLayersBelow(importsOf(library)).map(({ name }) => [name, 'workspace:^']);
    expect(peerDependencies).toEqual(Object.fromEntries(used));
    expect(dependencies).toBeUndefined();
  });

  it('tells bundlers that it has no side effects', () => {
    expect(sideEffects).toBe(false);
  });
});

/** Imports its arguments, and prints what that changed in the process. */
const OBSERVER = `
const shared = { globalThis, process, Symbol, Object, object: Object.prototype, array: Array.prototype,
  function: Function.prototype, error: Error.prototype, bigint: BigInt.prototype };
const state = () => [
  ...Object.entries(shared).flatMap(([name, value]) => Reflect.ownKeys(value).map((key) => name + ' ' + String(key))),
  ...process.eventNames().map((event) => 'listener ' + String(event)),
  ...process.getActiveResourcesInfo().filter((resource) => !/Req|Close/.test(resource)),
];
const before = new Set(state());
for (const specifier of process.argv.slice(2)) await import(specifier);
const { Registry } = await import('@qom/kernel');
const changes = [...state().filter((item) => !before.has(item)), ...new Registry().list().map(String)];
console.log(JSON.stringify(changes));
`;

async function changesFromImporting(...specifiers: string[]): Promise<string[]> {
  using project = linkedProject();
  const noisy = 'globalThis.types = []; setTimeout(() => {}, 500);';
  const cwd = writeFiles(project.path, { 'observer.js': OBSERVER, 'noisy.js': noisy });
  return JSON.parse((await execa(process.execPath, ['observer.js', ...specifiers], { cwd })).stdout);
}

describe('importing', () => {
  it('every entry point registers no type, and adds no global, listener or timer', async () => {
    const specifiers = publishedPackages().flatMap(({ entries }) =>
      entries.map(({ specifier }) => specifier),
    );
    expect(await changesFromImporting(...specifiers)).toEqual([]);
  });

  it('a module that does is noticed', async () => {
    expect(await changesFromImporting('./noisy.js')).toEqual(['globalThis types', 'Timeout']);
  });
});
