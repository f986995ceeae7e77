import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundledGuest } from '@qom/machine';
import { describe, expect, test } from 'vitest';
import { run, Run, scratch, words } from './support/process.js';

const VIRT = words`-M virt -nographic`;

test('the demo shows the tree and runs to power-off, even if its input stays open and silent', async () => {
  const { status, stdout, stderr } = await new Run(['-demo']).ended;
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/^\/machine \(virt-machine\).*Hello from RISC-V.*Powering off/s);
});

test("a script that overfills every buffer all arrives, its end does not end the guest, and the guest's status is the process's", async () => {
  const path = scratch()('firmware');
  writeFileSync(path, bundledGuest());
  const lines = Array.from({ length: 3000 }, (_, i) => `line ${String(i).padStart(40, '0')}`);
  const script = `${lines.map((line) => `echo ${line}\n`).join('')}sleep 100\npoweroff 42\n`;
  const { status, stdout } = await run([...VIRT, '-bios', path], script);
  expect([status, stdout.match(/^line \d+/gm)]).toEqual([42, lines]);
});

test('a reader that stalls holds the guest back, loses nothing, and does not stop QMP', async () => {
  const path = scratch();
  const count = 0x30_0000;
  const program = Uint32Array.of(
    0x100002b7, // lui t0, 0x10000: the UART
    0x00300337, // lui t1, 0x300: the count
    0x00628023, // sb t1, 0(t0), with no look at the line status
    0xfff30313, // addi t1, t1, -1
    0xfe031ce3, // bnez t1, -8
    0x001002b7, // lui t0, 0x100: the finisher
    0x00005337, // lui t1, 0x5
    0x55530313, // addi t1, t1, 0x555
    0x0062a023, // sw t1, 0(t0)
  );
  writeFileSync(path('flood'), program);
  const machine = new Run([
    ...VIRT,
    ...words`-bios ${path('flood')} -qmp unix:${path('qmp')},server=on,wait=off`,
  ]);
  machine.child.stdout.pause();
  const qmp = await machine.qmp(path('qmp'));
  const look = () => qmp.execute('human-monitor-command', { 'command-line': 'info device hart' });
  await machine.until(async () => (await look()) === (await sleep(50).then(look)));
  machine.child.stdout.resume();
  const { status, stdout } = await machine.ended;
  expect([status, stdout.length]).toEqual([0, count]);
});

test('a reboot starts the guest again, unless -no-reboot is given', async () => {
  const script = 'reboot\npoweroff 9\n';
  expect(await run(VIRT, script)).toMatchObject({
    status: 9,
    stdout: expect.stringMatching(/Hello.*Hello/s),
  });
  expect(await run([...VIRT, '-no-reboot'], script)).toMatchObject({ status: 0 });
});

test('QMP answers while the guest runs, and a snapshot of it resumes in a new process', async () => {
  const path = scratch();
  const machine = new Run([...VIRT, ...words`-qmp unix:${path('qmp')},server=on,wait=off`]);
  machine.child.stdin.end('echo half');
  await machine.until(() => machine.stdout.includes('echo half'));
  const qmp = await machine.qmp(path('qmp'));
  await qmp.execute('migrate', { uri: `file:${path('saved')}` });
  const { status, stdout } = await run([...VIRT, '-incoming', `file:${path('saved')}`], ' done\npoweroff\n');
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^ done\r?\nhalf done/)]);
});

test('dumpdtb writes the device tree and runs nothing', async () => {
  const path = scratch()('virt.dtb');
  expect(await run(words`-M virt,dumpdtb=${path} -nographic`)).toMatchObject({ status: 0, stdout: '' });
  expect(readFileSync(path).readUInt32BE()).toBe(0xd00dfeed);
});

describe('an image is refused by name', () => {
  test.each([
    ['-M virt -bios nothing', /Cannot read the firmware 'nothing': no such file/],
    ['-M virt -m 1 -bios none -kernel large', /'large' is too big for RAM/],
    ['-M virt -m 1 -bios huge', /'huge': it is too big for RAM/],
    ['-M virt,firmware=cut', /'cut' is truncated/],
    ['-M isapc -kernel large', /runs no software/],
  ])('%s', async (line, message) => {
    const path = scratch();
    writeFileSync(path('cut'), '\x7fELF\x02\x01');
    for (const [name, size] of [
      ['large', 2 ** 21],
      ['huge', 2 ** 29],
    ] as const) {
      writeFileSync(path(name), '');
      truncateSync(path(name), size);
    }
    expect(await run(line.split(' '), '', path())).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  });
});
