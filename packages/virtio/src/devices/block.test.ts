import { Drive, loadSnapshot, MemoryDrive, MS, runAsync, saveSnapshot, timeHeld, US } from '@qom/devices';
import { VirtioBlk } from '@qom/virtio';
import { mountVirtio, type VirtioRig } from '@qom/virtio/testing';
import { defineObject } from '@qom/properties';
import { describe, expect, test } from 'vitest';
import { logOf, NEEDS_RESET, text, TRANSPORTS, words } from '../test/support.js';

const [READ, WRITE, FLUSH, IDENTIFY, DISCARD, ZERO] = [0, 1, 4, 8, 11, 13];
const MIB = 2 ** 20;

const header = (type: number, sector = 0): Uint8Array => words(type, 0, sector, sector / 2 ** 32);
const filled = (byte: number, length = 512): Uint8Array => new Uint8Array(length).fill(byte);
const read = (rig: VirtioRig, sector: number): number => rig.request(0, header(READ, sector), 512, 1)[0];
const write = (rig: VirtioRig, sector: number, data: Uint8Array): number =>
  rig.request(0, header(WRITE, sector), data, 1)[0];

/** A drive that answers a turn of the event loop later, as a browser's does. */
class SlowDrive extends defineObject(Drive, { name: 'slow', description: 'Slow' }) {
  readonly bytes = filled(7, 4 * MIB);
  protected get imageSize(): number {
    return this.bytes.length;
  }
  protected async readImage(offset: number, into: Uint8Array): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve));
    if (offset === 512) throw new Error('A bad sector');
    into.set(this.bytes.subarray(offset, offset + into.length));
  }
  protected override async writeImage(offset: number, data: Uint8Array): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve));
    this.bytes.set(data, offset);
  }
}

describe('a disk', () => {
  test.each(TRANSPORTS)('is read and written on %s, however a request is cut up', (transport) => {
    const drive = new MemoryDrive({ contents: filled(1, 2048) });
    const rig = mountVirtio(VirtioBlk, { drive, serial: 'abc' }, { transport });
    const request = Uint8Array.of(...header(WRITE, 1), ...filled(2));
    expect(rig.request(0, request.subarray(0, 5), request.subarray(5), 1)).toEqual(Uint8Array.of(0));
    expect(rig.request(0, header(READ), 100, 925)).toEqual(Uint8Array.of(...filled(1), ...filled(2), 0));
    expect(text(rig.request(0, header(IDENTIFY), 20, 1))).toBe('abc'.padEnd(21, '\0'));
    expect([rig.readConfig(0, 4), rig.readConfig(4, 4), logOf(rig)]).toEqual([4, 0, []]);
  });

  test('writes zeroes, and takes a discard as advice', () => {
    const rig = mountVirtio(VirtioBlk, { drive: new MemoryDrive({ contents: filled(1, 2048) }) });
    expect(rig.request(0, header(ZERO), words(1, 0, 2, 1), 1)[0]).toBe(0);
    expect(rig.request(0, header(DISCARD), words(3, 0, 1, 0), 1)[0]).toBe(0);
    expect([0, 1, 2, 3].map((sector) => read(rig, sector))).toEqual([1, 0, 0, 1]);
  });

  test.each([
    ['past the end', 1, [header(WRITE, 2047), filled(1, 1024)]],
    ['past the end', 1, [header(WRITE, 2 ** 63), filled(1)]],
    ['past the end', 1, [header(ZERO), words(0, 0, 2049, 0)]],
    ['not in whole blocks', 1, [header(WRITE), filled(1, 511)]],
    ['a wrong flag', 2, [header(DISCARD), words(0, 0, 1, 1)]],
    ['unknown type 99', 2, [header(99)]],
  ])('refuses and logs a request that is %s', (message, status, parts) => {
    const drive = new MemoryDrive({ size: MIB });
    const rig = mountVirtio(VirtioBlk, { drive });
    expect([rig.request(0, ...parts, 1)[0], logOf(rig)]).toEqual([
      status,
      [expect.stringContaining(message)],
    ]);
    expect(drive.toBytes().some(Boolean)).toBe(false);
  });

  test('needs a reset after a request with no room for a status', () => {
    const rig = mountVirtio(VirtioBlk);
    rig.submit(0, header(FLUSH));
    expect(rig.status & NEEDS_RESET).toBe(NEEDS_RESET);
  });

  test('that is read-only says so, and is never written', () => {
    const rig = mountVirtio(VirtioBlk, { drive: new MemoryDrive({ size: MIB, readonly: true }) });
    expect([rig.device.accepted('readOnly'), write(rig, 0, filled(1)), read(rig, 0)]).toEqual([true, 1, 0]);
  });

  test('flushes when asked, and after each write for a driver that knows of no cache or turns it off', () => {
    const rig = mountVirtio(VirtioBlk);
    const seen: string[] = [];
    rig.device.drive!.intercept(({ operation }) => void seen.push(operation));
    write(rig, 0, filled(1));
    write(rig, 0, filled(1));
    rig.request(0, header(FLUSH), 1);
    rig.writeConfig(0x20, 1, 0);
    write(rig, 0, filled(1));
    rig.restart([]);
    write(rig, 0, filled(1));
    expect(seen.join(' ')).toBe('write write flush write flush write flush');
  });

  test('gives the guest an I/O error for a request that its drive fails, and goes on', () => {
    const rig = mountVirtio(VirtioBlk);
    const mend = rig.device.drive!.intercept(() => {
      throw new Error('Injected');
    });
    expect([write(rig, 0, filled(1)), rig.request(0, header(FLUSH), 1)[0]]).toEqual([1, 1]);
    mend();
    expect([read(rig, 0), write(rig, 0, filled(1)), read(rig, 0)]).toEqual([0, 0, 1]);
  });

  test('lets the guest run during a long request, which a snapshot resumes in its middle', () => {
    const start = () => mountVirtio(VirtioBlk, { drive: new MemoryDrive({ size: 40 * MIB }) });
    const [rig, copy] = [start(), start()];
    write(rig, 40 * 2048 - 1, filled(9));
    const request = rig.submit(0, header(READ), 40 * MIB, 1);
    expect(request.reply).toBeUndefined();
    loadSnapshot(copy.machine, saveSnapshot(rig.machine));
    for (const { clock } of [rig, copy]) clock.advance(MS);
    expect([...request.reply!.subarray(-2)]).toEqual([9, 0]);
    expect(Buffer.compare(saveSnapshot(copy.machine), saveSnapshot(rig.machine))).toBe(0);
  });

  test('with a latency serves its requests in turn', () => {
    const rig = mountVirtio(VirtioBlk, { latency: 50 * US });
    const requests = [0, 1].map(() => rig.submit(0, header(FLUSH), 1));
    const done = [49, 1, 49, 1].map(
      (time) => (rig.clock.advance(time * US), requests.filter(({ reply }) => reply).length),
    );
    expect(done).toEqual([0, 1, 1, 2]);
  });
});

describe('a disk whose drive answers with promises', () => {
  test('finishes each request at the virtual time that a quick drive would', async () => {
    const times = async (drive: Drive): Promise<number[]> => {
      const rig = mountVirtio(VirtioBlk, { drive, latency: 10 * US });
      const edges: number[] = [];
      rig.irq.watch((level) => level && (edges.push(rig.clock.now), rig.acknowledge()));
      rig.submit(0, header(WRITE, 4), filled(3), 1);
      const back = rig.submit(0, header(READ), 3 * MIB, 1);
      await runAsync(rig.machine, MS);
      return [...edges, back.reply![0], back.reply![2048]];
    };
    expect(await times(new SlowDrive())).toEqual([10 * US, 20 * US, 7, 3]);
    expect(await times(new MemoryDrive({ contents: filled(7, 4 * MIB) }))).toEqual([10 * US, 20 * US, 7, 3]);
  });

  test('turns a rejection into an I/O error', async () => {
    const rig = mountVirtio(VirtioBlk, { drive: new SlowDrive() });
    const requests = [1, 2].map((sector) => rig.submit(0, header(READ, sector), 512, 1));
    await runAsync(rig.machine, 1);
    expect(requests.map(({ reply }) => reply!.at(-1))).toEqual([1, 0]);
  });

  test('writes nothing to the guest for a request that a reset overtook, and serves the next', async () => {
    const rig = mountVirtio(VirtioBlk, { drive: new SlowDrive() });
    rig.submit(0, header(READ), 512, 1);
    rig.restart();
    const next = rig.submit(0, header(IDENTIFY), 512, 1);
    await runAsync(rig.machine, 1);
    expect(next.reply).toEqual(filled(0, 513));
  });

  test('can be unplugged while it waits', async () => {
    const drive = new SlowDrive();
    const rig = mountVirtio(VirtioBlk, { drive });
    rig.submit(0, header(WRITE), filled(3), 1);
    rig.machine.unplug(rig.device);
    await timeHeld(rig.machine);
    expect([drive.bytes[0], drive.user, rig.irq.level]).toEqual([3, undefined, false]);
  });

  test('asks again after a load for what was in flight at the save', async () => {
    const start = () => mountVirtio(VirtioBlk, { drive: new SlowDrive({ snapshot: true }) });
    const [rig, copy] = [start(), start()];
    rig.submit(0, header(WRITE), filled(3), 1);
    rig.submit(0, header(READ), 1024, 1);
    loadSnapshot(copy.machine, saveSnapshot(rig.machine));
    for (const { machine } of [rig, copy]) await runAsync(machine, 1);
    expect(copy.device.virtqueue('requests').pending).toEqual([]);
    expect(Buffer.compare(saveSnapshot(copy.machine), saveSnapshot(rig.machine))).toBe(0);
  });
});
