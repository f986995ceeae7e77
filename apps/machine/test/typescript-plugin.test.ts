import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { run, Run, scratch, words } from './support/process.js';

const DEVICE = `import { defineDevice, IsaDevice, t, Width } from '@qom/devices';
import { Limit } from './lib/check';
import { check } from './lib/check.js';
import { check as same } from '@lib/check';

export class Latch extends defineDevice(IsaDevice, {
  name: 'latch',
  description: 'Remembers a digit',
  defaults: { iobase: 0x300 },
  properties: { start: { type: t.uint8, default: Limit.Most, description: 'Must be a digit' } },
  state: { value: { type: t.uint8, reset: 0 } },
  regions: { registers: { size: 1, widths: [1] } },
}) {
  read(): number { return this.value; }
  write(_offset: number, _width: Width, value: number): void { this.value = check(value); }
  protected override onRealize(): void { same(this.start); }
}`;

const CHECK = `export enum Limit { Most = 9 }

export function check(value: number): number {
  if (value > Limit.Most) throw new RangeError('No digit');
  return value;
}`;

/** Writes a project that has no node_modules, and whose package.json is for CommonJS. */
function project(files: Record<string, string | Uint8Array> = {}): (name?: string) => string {
  const path = scratch();
  mkdirSync(path('lib'));
  const tsconfig = '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }';
  const all = {
    'my (1).ts': DEVICE,
    'lib/check.ts': CHECK,
    'package.json': '{}',
    'tsconfig.json': tsconfig,
    ...files,
  };
  for (const [name, text] of Object.entries(all)) writeFileSync(path(name), text);
  return path;
}

const PLUGIN = words`-plugin ${'my (1).ts'}`;
const stackThrough = (method: string, line: number): RegExp =>
  new RegExp(
    `No digit\\n.*at check .*lib/check\\.ts:4:.*\\n.*at Latch\\.${method} .*my \\(1\\)\\.ts:${line}:.*\\n$`,
  );

test('a device in TypeScript works, and what it throws under qtest and QMP shows its own lines', async () => {
  const path = project();
  const machine = new Run(
    [...PLUGIN, ...words`-device latch -qtest stdio -qmp unix:qmp,server=on,wait=off`],
    path(),
  );
  const [qtest, qmp] = [machine.qtest(), await machine.qmp(path('qmp'))];
  expect([await qtest('outb 0x300 7'), await qtest('inb 0x300')]).toEqual(['OK', 'OK 0x0007']);
  expect(await qtest('outb 0x300 10')).toBe('FAIL No digit');
  await machine.until(() => machine.stderr.includes('Latch.write'));
  expect(machine.stderr).toMatch(stackThrough('write', 15));
  await expect(qmp.execute('device_add', { driver: 'latch', iobase: 0x301, start: 10 })).rejects.toThrow(
    'No digit',
  );
  await expect(qmp.execute('device_add', { driver: 'latch', start: 'one' })).rejects.toThrow("'start'");
  await qmp.execute('quit');
  expect((await machine.ended).stderr).toMatch(stackThrough('onRealize', 16));
});

test('what it throws at the start does too', async () => {
  const { status, stderr } = await run([...PLUGIN, '-device', 'latch,start=10'], '', project()());
  expect([status, stderr]).toEqual([1, expect.stringMatching(stackThrough('onRealize', 16))]);
});

test.each([
  ['a syntax error', '// A comment\n\nconst a: = 3;', /: lib\/check\.ts:3:10: Unexpected "="\n$/],
  [
    'an import that is not there',
    `${CHECK}\nexport { nope } from '@qom/devices';`,
    /: lib\/check\.ts:\d+: .*'nope'\n$/,
  ],
  ['UTF-16', Buffer.from(`\ufeff${CHECK}`, 'utf16le'), /lib\/check\.ts is in UTF-16/],
])('%s in a file that it imports is named', async (_, text, message) => {
  const { status, stderr } = await run(PLUGIN, '', project({ 'lib/check.ts': text })());
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});
