import { MemoryDrive, MS, saveSnapshot } from '@qom/devices';
import { harness } from '@qom/devices/testing';
import { linuxImages } from '@qom/linux';
import { Virt } from '@qom/machine';
import { VirtioBlkPci } from '@qom/virtio';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';

const guest = harness(new Virt({ 'smp.cpus': 2 }));
const drive = guest.machine.addObject('disk', new MemoryDrive({ size: 2 ** 20 }));
const disk = guest.machine.plug(new VirtioBlkPci({ drive }));
const WRITE = 'dd if=/init of=/dev/vda bs=4096 count=4 direct';

beforeAll(async () => {
  guest.machine.boot(linuxImages());
  await guest.waitForPrompt();
  guest.save();
});
beforeEach(() => guest.restore());
afterAll(() => guest.dispose());

test('a case that starts from a checkpoint ends with the same machine and disk, whatever ran before it', async () => {
  const runCase = async (): Promise<[string, Uint8Array]> => {
    guest.restore();
    return [await guest.command(`${WRITE}; crc32 /dev/vda; cat /proc/uptime`), saveSnapshot(guest.machine)];
  };
  const first = await runCase();
  await guest.command('cp /init /tmp/x; cp /init /dev/vda; sync');
  guest.type('poweroff\n');
  await guest.waitForEvent('shutdown');
  const second = await runCase();
  expect(first[0]).toMatch(/^[\da-f]{8}$/m);
  expect([second[0], Buffer.compare(second[1], first[1])]).toEqual([first[0], 0]);
});

test('a failed disk request reaches the program as an I/O error', async () => {
  const fault = guest.failDisk(drive, { when: ({ operation }) => operation === 'write' });
  expect(await guest.command(WRITE)).toContain('Input/output error');
  expect(await guest.command(WRITE)).not.toContain('error');
  expect(fault.hits).toBe(1);
});

test('a failed DMA of a virtio device hangs the driver, and the timeout says why', async () => {
  guest.failDma(disk);
  await expect(guest.command(WRITE)).rejects.toThrow(
    /Timed out.*# dd if=.*a fault was injected.*Last accesses/s,
  );
});

test("a wait for a line wakes at that very instant, though Linux's harts are busy", async () => {
  const { clock, plic } = guest.machine;
  const due = clock.now + 100 * MS;
  clock.timer(() => plic.source[20].drive(true)).startAt(due);
  guest.type('repeat 100000 crc32 /init > /dev/null\n');
  expect(await guest.waitForLine(plic.source[20])).toBe(due);
  expect(clock.now - due).toBeLessThan(10);
});
