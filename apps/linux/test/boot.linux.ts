import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { RingbufChardev, saveSnapshot, SECOND } from '@qom/devices';
import { initramfs, kernel } from '@qom/linux';
import { Virt } from '@qom/machine';
import { expect, test } from 'vitest';
import { Linux, scratch, words } from './support.js';

const WORK = [0, 1, 2, 3].map((cpu) => `taskset ${cpu} crc32 /init 100K &`).join(' ');

/** Boots on four harts, in calls of `run` of this length, until Linux has done some work on each and powered off. */
function bootOnFourHarts(step: number): { output: string; snapshot: Uint8Array } {
  const terminal = new RingbufChardev({ size: 0x1_0000 });
  using machine = new Virt({ 'smp.cpus': 4, serial0: terminal });
  machine.realize();
  machine.boot({
    kernel: readFileSync(kernel().image),
    initrd: readFileSync(initramfs()),
    append: `earlycon=sbi -- ${WORK} wait; cat /proc/interrupts; poweroff`,
  });
  while (machine.status !== 'shutdown' && machine.clock.now < 5 * SECOND) machine.run(step);
  expect([machine.status, machine.log]).toEqual(['shutdown', []]);
  return { output: terminal.readText(), snapshot: saveSnapshot(machine) };
}

test('Linux boots on four harts with no firmware given, to the same output and snapshot twice', () => {
  const [first, second] = [SECOND, 1_234_567].map(bootOnFourHarts);
  expect(first.output).toMatch(/Brought up 1 node, 4 CPUs.*Linux is up.*CPU3.*Power down/s);
  expect(first.output).toMatch(/(^[\da-f]{8}\r\n)\1{3}/m);
  expect(second.output).toBe(first.output);
  expect(Buffer.compare(second.snapshot, first.snapshot)).toBe(0);
});

test('the command boots Image.gz without Sstc, stops and starts a hart, and reboots', async () => {
  const image = scratch()('Image.gz');
  writeFileSync(image, gzipSync(readFileSync(kernel().image), { level: 1 }));
  const linux = await Linux.boot(words`-smp 2 -cpu rv64,sstc=off -kernel ${image}`, { append: 'mark=1' });
  const cpus = '/sys/devices/system/cpu';
  expect(await linux.run('cat /proc/cmdline')).toContain('mark=1');
  expect(await linux.run(`echo 0 > ${cpus}/cpu1/online; cat ${cpus}/online`)).toMatch(/^0$/m);
  expect(await linux.run(`echo 1 > ${cpus}/cpu1/online; taskset 1 sleep 0.01; cat ${cpus}/online`)).toMatch(
    /^0-1$/m,
  );
  linux.child.stdin.write('reboot\n');
  expect(await linux.ended).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Restarting system'),
  });
});
