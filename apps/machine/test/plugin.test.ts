import { copyFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { drive, run, Run, scratch, words } from './support/process.js';

/** Puts the plug-in where no node_modules can be found. */
function install(): string {
  const path = scratch()('my watchdog #1.mjs');
  copyFileSync(new URL('fixtures/watchdog.mjs', import.meta.url), path);
  return path;
}

test("a plug-in's device and command are treated as built in", async () => {
  const { qmp, qtest } = await drive(words`-device watchdog,id=dog,period=2 -plugin ${install()}`);
  await qtest('outb 0x440 1');
  await qtest('clock_step 2000000');
  expect(await qtest('inb 0x440')).toBe('OK 0x0001');
  await qmp.execute('system_reset');
  expect(await qtest('inb 0x440')).toBe('OK 0x0000');
  expect(await qmp.execute('qom-list-types', { implements: 'watchdog' })).toMatchObject([
    { parent: 'isa-device' },
  ]);
  expect(await qmp.execute('query-pc')).toBe(true);
});

test('help shows it, with the values of its enums', async () => {
  const { stdout } = await run(words`-device watchdog,help -plugin ${install()}`);
  expect(stdout).toMatch(/action=.*values: interrupt, crash/);
});

test("a bug in it ends the run with status 1 and the author's stack", async () => {
  const machine = new Run(words`-plugin ${install()} -device watchdog,period=1,action=crash -monitor stdio`);
  machine.child.stdin.write('o /b 0x440 1\n');
  expect(await machine.ended).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/has a bug\n.*onDeadline/),
  });
});

test.each([
  ['exports nothing', 'export const a = 1;', /exports no type/],
  ['throws', '\nthrow new Error("Oops");', /bad.mjs:2:7: Oops/],
  ['is not JavaScript', 'export class {', /bad.mjs:1: Unexpected token/],
  [
    'takes a name that is in use',
    `import { defineDevice, IsaDevice } from '@qom/devices';
     export default [defineDevice(IsaDevice, { name: 'isa-serial', description: 'Another' })];`,
    /already named 'isa-serial'/,
  ],
])('one that %s is refused in one line', async (_, source, message) => {
  const path = scratch();
  writeFileSync(path('bad.mjs'), source);
  const { status, stderr } = await run(words`-plugin bad.mjs`, '', path());
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^qom-machine: -plugin bad.mjs: .*\n$/)]);
  expect(stderr).toMatch(message);
});
