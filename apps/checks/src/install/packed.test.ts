import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkPackage, createPackageFromTarballData } from '@arethetypeswrong/core';
import { execa } from 'execa';
import { publint } from 'publint';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { BUNDLER, NODENEXT, typeCheck } from '../compiler.js';
import { manual } from '../docs/pages.js';
import { compileSamples, runSample } from '../docs/run.js';
import { needsJest, samplesOf } from '../docs/samples.js';
import { userEnvironment } from '../programs.js';
import { packageNamed, publishedPackages, ROOT, scratch, withLayersBelow, writeFiles } from '../workspace.js';
import { checkCommand } from './command.js';
import { installNewDevices, NEW_DEVICES } from './new-devices.js';
import { installLocally } from './npm.js';

const folder = scratch();
const tarballOf = (name: string): string => join(folder.path, `${name.replace('/', '-')}.tgz`);
const projectOf = (name: string): string => join(folder.path, name.replace('/', '-'));

/** A library that exports its own chips. Its declarations have to name the types of ours. */
const CHIP_LIBRARY = `
import { defineDevice, t } from '@qom/devices';
import { IsaSerial, Uart } from '@qom/devices/chips';

export class QuietSerial extends IsaSerial {}

export class CountingUart extends defineDevice(Uart, {
  name: 'counting-uart',
  description: 'Counts the writes to its registers',
  properties: { step: { type: t.uint8, default: 1, description: 'What a write adds' } },
  state: { writes: { type: t.uint32 } },
  registers: { mode: { fields: { on: 0 } } },
  queues: { recent: { capacity: 4 } },
  outputs: { busy: 'High after a write' },
  timers: ['idle'],
  regions: { extra: { size: 16, memory: 'ram' } },
}) {
  override write(offset: number, width: number, value: number): void {
    this.writes += this.step;
    super.write(offset, width, value);
  }
  onIdle(): void {}
}

export const uart = new CountingUart({ step: 2, baudbase: 9600 });
export const { lcr, registers, irq } = uart;
// @ts-expect-error The types must not have decayed to any.
new CountingUart({ baudbase: 'fast' });
`;

beforeAll(async () => {
  const pack = ['pack', '--out'];
  await Promise.all(
    publishedPackages().map(({ name, directory }) =>
      execa('pnpm', [...pack, tarballOf(name)], { cwd: directory }),
    ),
  );
});
afterAll(() => folder[Symbol.dispose]());

describe.each(publishedPackages())('$name, packed and installed', ({ name, path, entries, manifest }) => {
  const project = projectOf(name);
  const installed = join(project, 'node_modules', name);
  const samples = manual()
    .filter((page) => page.name === `${path}/README.md`)
    .flatMap(samplesOf);

  beforeAll(() =>
    installLocally(
      project,
      withLayersBelow([name]).map((layer) => tarballOf(layer.name)),
    ),
  );

  it('holds its licence, its README and its build, and no more', () => {
    const files = readdirSync(installed).filter((file) => !['node_modules', 'CHANGELOG.md'].includes(file));
    const command = manifest.bin ? ['bin'] : [];
    expect(files.sort()).toEqual(['LICENSE', 'README.md', ...command, 'dist', 'package.json']);
    expect(readFileSync(join(installed, 'LICENSE'), 'utf8')).toBe(
      readFileSync(join(ROOT, 'LICENSE'), 'utf8'),
    );
  });

  it('passes publint', async () => {
    const tarball = new Uint8Array(readFileSync(tarballOf(name))).buffer;
    expect((await publint({ pack: { tarball }, strict: true, level: 'warning' })).messages).toEqual([]);
  });

  it('passes arethetypeswrong, as a package of ES modules', async () => {
    const result = await checkPackage(createPackageFromTarballData(readFileSync(tarballOf(name))));
    const problems = result.types ? result.problems : [{ kind: 'Untyped' }];
    const isOutOfScope = (problem: object): boolean =>
      'resolutionKind' in problem && ['node10', 'node16-cjs'].includes(problem.resolutionKind as string);
    expect(problems.filter((problem) => !isOutOfScope(problem))).toEqual([]);
  });

  it("runs its README's examples", async () => {
    expect(samples).not.toEqual([]);
    expect((await Promise.all(samples.map((sample) => runSample(project, sample)))).flat()).toEqual([]);
  });

  it.each([
    ['nodenext', NODENEXT],
    ['bundler', BUNDLER],
  ])('type-checks under %s, with its examples', (_resolution, options) => {
    const imports = entries.map(({ specifier }, index) => `export * as entry${index} from '${specifier}';`);
    const main = join(writeFiles(project, { 'main.ts': imports.join('\n') }), 'main.ts');
    expect(typeCheck(project, [main], options)).toEqual([]);
    expect(compileSamples(project, samples, { ...options, types: ['node'], skipLibCheck: true })).toEqual([]);
  });

  if (name === '@qom/devices') {
    it.each([NODENEXT, BUNDLER])(
      'lets a library emit declarations for a subclass of a chip (%#)',
      (options) => {
        const library = join(writeFiles(project, { 'chips.ts': CHIP_LIBRARY }), 'chips.ts');
        expect(typeCheck(project, [library], options)).toEqual([]);
      },
    );
  }

  if (manifest.bin) {
    it('has a command that boots the bundled guest and loads a plug-in', () =>
      checkCommand(project, manifest.version));
  }
});

describe("a user's projects", { timeout: 300_000 }, () => {
  const projects = projectOf('projects');
  const tarballs = withLayersBelow(['@qom/machine']).map(({ name }) => tarballOf(name));
  beforeAll(() => installNewDevices(projects, tarballs), 600_000);

  it.each(Object.keys(NEW_DEVICES))(
    '%s, from -new-device, passes its tests, type-checks and runs',
    async (name) => {
      const cwd = join(projects, name);
      const env = { ...userEnvironment(), NO_COLOR: '1' };
      const npmRun = async (script: string, input = ''): Promise<string> =>
        (await execa('npm', ['run', script], { cwd, env, extendEnv: false, input, timeout: 120_000 })).stdout;
      expect(await npmRun('test')).toMatch(/Tests +3 passed \(3\)/);
      await npmRun('typecheck');
      await npmRun('header');
      expect(readFileSync(join(cwd, `${name}.h`), 'utf8')).toMatch(/#define \w+_STATUS /);
      expect(await npmRun('start', 'poweroff\n')).toContain('Powering off');
    },
  );

  it('can be TypeScript that emits CommonJS', () => {
    const source = "import { harness } from '@qom/devices/testing';\nexport const make = harness;";
    const main = join(writeFiles(projects, { 'main.cts': source }), 'main.cts');
    const options = { ...NODENEXT, skipLibCheck: true, verbatimModuleSyntax: false };
    expect(typeCheck(projects, [main], options)).toEqual([]);
  });

  it('can use Jest as the manual says', async () => {
    const samples = manual().flatMap(samplesOf).filter(needsJest);
    expect(samples).not.toEqual([]);
    for (const sample of samples) expect(await runSample(projects, sample)).toEqual([]);
  });
});

describe('the install check', () => {
  it('fails when a package needs one that it was not given', async () => {
    const { name } = packageNamed('@qom/ioport');
    await expect(installLocally(projectOf('alone'), [tarballOf(name)])).rejects.toThrow(
      /127\.0\.0\.1.*embed/,
    );
  });

  it('sees an error in installed declarations', () => {
    const project = writeFiles(projectOf('broken'), {
      'node_modules/broken/index.d.ts': 'export declare const value: Missing;',
      'main.ts': "export { value } from 'broken';",
    });
    expect(typeCheck(project, [join(project, 'main.ts')], BUNDLER)).toMatchObject([
      { message: "Cannot find name 'Missing'." },
    ]);
  });
});
