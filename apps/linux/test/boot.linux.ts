import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { saveSnapshot, SECOND, stopRun } from '@qom/devices';
import { harness } from '@qom/devices/testing';
import { kernel, linuxImages } from '@qom/linux';
import { Virt } from '@qom/machine';
import { expect, test } from 'vitest';
import { Linux, scratch, words } from './support.js';

const WORK = [0, 1, 2, 3].map((cpu) => `taskset ${cpu} crc32 /init 100K &`).join(' ');

/** Boots on four harts, until Linux has done some work on each and powered off. The run is cut at each `step`. */
async function bootOnFourHarts(step: number): Promise<{ output: string; snapshot: Uint8Array }> {
  using guest = harness(new Virt({ 'smp.cpus': 4 }));
  const { machine } = guest;
  machine.boot(linuxImages({}, `earlycon=sbi -- ${WORK} wait; cat /proc/interrupts; poweroff`));
  const cut = machine.clock.timer(() => {
    stopRun(machine);
    cut.startIn(step);
  });
  cut.startIn(step);
  await guest.waitForEvent('shutdown');
  expect(guest.log).toEqual([]);
  return { output: guest.output(), snapshot: saveSnapshot(machine) };
}

test('Linux boots on four harts with no firmware given, to the same output and snapshot twice', async () => {
  const [first, second] = [await bootOnFourHarts(SECOND), await bootOnFourHarts(1_234_567)];
  expect(first.output).toMatch(/Brought up 1 node, 4 CPUs.*Linux is up.*CPU3.*Power down/s);
  expect(first.output).toMatch(/(^[\da-f]{8}\n)\1{3}/m);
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
