import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { run, Run, scratch, words } from './support/process.js';

/** Counts in a0 for ever, and touches no device. */
const COUNT = [0x00150513, 0xffdff06f];

test('QMP and GDB answer while the guest runs hot code', async () => {
  const file = scratch();
  const [program, path, stub] = ['program', 'qmp', 'gdb'].map(file);
  writeFileSync(program, Uint32Array.from(COUNT));
  const sockets = words`-qmp unix:${path},server=on,wait=off -gdb unix:${stub},server=on,wait=off`;
  const machine = new Run([...words`-M virt -bios ${program}`, ...sockets]);
  const qmp = await machine.qmp(path);
  async function count(): Promise<number> {
    const registers = await qmp.execute('human-monitor-command', { 'command-line': 'info registers' });
    return parseInt(/a0\s+([\da-f]{16})/.exec(registers)![1], 16);
  }
  await machine.until(async () => (await count()) > 50e6);

  const gdb = await machine.dial(stub);
  gdb.write('$pa#d1');
  const [, bytes] = /\$([\da-f]{16})#/.exec(String(await once(gdb, 'data')))!;
  expect(Number(Buffer.from(bytes, 'hex').readBigUInt64LE())).toBe(await count());
});

test('-accel says how to translate, and the guest says the same each way', async () => {
  const boot = (items: string) => run(words`-M virt -accel tcg,${items} -serial stdio`, 'poweroff 3\n');
  const [off, eager, wrong] = await Promise.all(
    ['translate=off', 'translate=eager,tb-size=1', 'translate=no'].map(boot),
  );
  expect(off).toMatchObject({ status: 3, stdout: expect.stringContaining('Powering off') });
  expect(eager).toEqual(off);
  expect(wrong).toMatchObject({ status: 1, stderr: expect.stringContaining("'hot', 'off', 'eager'") });
});
