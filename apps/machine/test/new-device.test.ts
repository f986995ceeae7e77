import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, run, scratch, words } from './support/process.js';

test("a new device loads as a plug-in with nothing installed, even if its class's name is an import's", async () => {
  const path = scratch();
  const made = await run(words`-new-device u-s,bus=pci`, '', path());
  expect(made).toMatchObject({ status: 0, stdout: expect.stringMatching(/a PCI device.*cd u-s/s) });
  expect(readdirSync(path())).toEqual(['u-s']);
  expect(readFileSync(path('u-s/u-s.ts'), 'utf8')).toContain('class USModel ');
  const loaded = await run(
    words`-M virt -plugin u-s/u-s.ts -device u-s -qtest stdio`,
    'readl 0x30008000\n',
    path(),
  );
  expect(loaded.stdout).toMatch(/^OK 0x0*11234$/m);
});

test.each([
  ['../up', 'lower-case letters'],
  ["it's", 'lower-case letters'],
  ['bus=pci', 'It needs a name'],
  ['a'.repeat(65), 'at most 64'],
  ['edu', "a type 'edu' already"],
  ['card,bus=usb', 'mmio'],
  ['card -M virt', 'no other option'],
  ['empty', 'exists already'],
  ['dangling', 'exists already'],
])('-new-device %s is refused, and nothing is written', async (text, message) => {
  const path = scratch();
  mkdirSync(path('empty'));
  symlinkSync('nowhere', path('dangling'));
  const outcome = await run(['-new-device', ...text.split(' ')], '', path());
  expect(outcome).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
  expect([readdirSync(path()).sort(), readdirSync(path('empty'))]).toEqual([['dangling', 'empty'], []]);
});

test('a project that cannot be written whole leaves nothing behind', () => {
  const path = scratch();
  const script = 'trap "" XFSZ; ulimit -f 1; exec "$0" "$1" -new-device card';
  const { status, stderr } = spawnSync('sh', ['-c', script, process.execPath, CLI], {
    cwd: path(),
    encoding: 'utf8',
  });
  expect([status, stderr, readdirSync(path())]).toEqual([1, expect.stringContaining('too large'), []]);
});
