import { AddressSpace, AliasRegion, MAX_RAM_SIZE, moveRam, RamRegion, RomRegion } from '@qom/ioport';
import { describe, expect, test } from 'vitest';
import { BASE, error, probe } from './test/support.js';

function mapped(type = RamRegion) {
  const space = AddressSpace.memory();
  const region = new type({ name: 'memory', size: 0x100 });
  const writes: number[][] = [];
  const stop = region.onWrite((offset, length) => writes.push([offset, length]));
  space.map(0x8000_0000, region);
  return { space, region, writes, stop };
}

test('RAM is little-endian at any alignment', () => {
  const { space, region } = mapped();
  space.write64(0x8000_0001, 0xfedcba98_76543210n);
  expect([space.read(0x8000_0005, 4), space.read(0x8000_0002, 2), region.bytes[1]]).toEqual([
    0xfedcba98, 0x5432, 0x10,
  ]);
});

test('RAM takes no buffer until it is used, and then keeps the same one', () => {
  const before = process.memoryUsage().arrayBuffers;
  const space = AddressSpace.memory();
  const region = new RamRegion({ name: 'ram', size: 2 ** 28 });
  space.map(0, region);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 27);
  space.write(8, 1, 7);
  region.bytes[9] = 1;
  expect([region.bytes[8], space.read(8, 2)]).toEqual([7, 0x107]);
});

test('RAM that is never touched costs no resident memory', () => {
  const before = process.memoryUsage.rss();
  const space = AddressSpace.memory();
  space.map(0, new RamRegion({ name: 'ram', size: 2 ** 30 }));
  space.write(2 ** 30 - 1, 1, 7);
  expect(space.read(2 ** 30 - 1, 1)).toBe(7);
  expect(process.memoryUsage.rss() - before).toBeLessThan(2 ** 26);
});

test('RAM past the size limit is refused by name', () => {
  expect(() => new RamRegion({ name: 'huge', size: MAX_RAM_SIZE + 1 })).toThrow(
    error('bad-size', "'huge'.*4 GiB"),
  );
});

test('every kind of write to RAM is announced, until the listener leaves', () => {
  const { space, region, writes, stop } = mapped();
  space.map(0, new AliasRegion(region, { name: 'low', offset: 0x80 }));
  space.write(0x8000_0004, 4, 0);
  space.write(0x8000_0004, 2, 0);
  space.write64(8, 0n);
  space.writeBytes(0x8000_0010, new Uint8Array(100));
  space.fill(0x8000_0020, 3, 1);
  region.load([1, 2], 9);
  region.markWritten();
  stop();
  region.markWritten(0, 1);
  expect(writes.join(' ')).toBe('4,4 4,2 136,8 16,100 32,3 9,2 0,256');
});

test('ROM ignores writes from the bus, and a loader fills it', () => {
  const { space, region, writes } = mapped(RomRegion);
  region.load([0x34, 0x12]);
  const at = 0x8000_0000;
  expect([space.write(at, 2, 0), space.write64(at, 0n), space.fill(at, 64, 0)]).toEqual([true, true, true]);
  expect([space.read(at, 2), writes]).toEqual([0x1234, [[0, 2]]]);
});

test('a load that does not fit changes nothing', () => {
  const { region } = mapped();
  expect(() => region.load([1, 2], 0xff)).toThrow(error('out-of-range', "'memory'"));
  expect(region.bytes[0xff]).toBe(0);
});

test('a bulk access crosses RAM, registers and holes', () => {
  const { space, calls } = probe({ size: 4 });
  space.map(BASE - 2, new RamRegion({ name: 'ram', size: 2 }));
  expect(space.writeBytes(BASE - 2, Uint8Array.of(1, 2, 3, 4, 5, 6))).toBe(true);
  const bytes = new Uint8Array(8).fill(0xee);
  expect(space.readBytes(BASE - 3, bytes)).toBe(false);
  expect([...bytes]).toEqual([0, 1, 2, 0xa0, 0xa1, 0xa2, 0xa3, 0]);
  expect(calls).toEqual(['w4@0=6050403', 'r4@0']);
});

test('a fill of the whole space skips the holes', () => {
  const { space, region } = mapped();
  expect(space.fill(0, 2 ** 53, 0xaa)).toBe(false);
  expect(new Set(region.bytes)).toEqual(new Set([0xaa]));
});

test.each([
  [0, 1],
  [1, 0],
])('RAM can be copied over itself, from %i to %i', (from, to) => {
  for (const length of [4, 100]) {
    const { space, region } = mapped();
    region.load(region.bytes.map((_, i) => i));
    const expected = region.bytes.slice().copyWithin(to, from, from + length);
    space.writeBytes(0x8000_0000 + to, region.bytes.subarray(from, from + length));
    expect(region.bytes).toEqual(expected);
  }
});

test('a CPU learns which bytes back an address, how far, and whether it may write', () => {
  const { space } = probe();
  const ram = new RamRegion({ name: 'ram', size: 0x1000 });
  space.map(0, ram, { priority: -1 });
  space.map(0x800, new RomRegion({ name: 'rom', size: 0x100 }));
  expect(space.directAt(0x400)).toMatchObject({ start: 0x110, end: 0x800, offset: 0x110, writable: true });
  expect(space.directAt(0x400)?.region).toBe(ram);
  expect(space.directAt(0x8ff)).toMatchObject({ start: 0x800, end: 0x900, offset: 0, writable: false });
  expect([space.directAt(BASE), space.directAt(0x1000)]).toEqual([undefined, undefined]);
});

test('RAM knows every run that may have been written, however it was reached', () => {
  const K = 0x1_0000;
  const ram = new RamRegion({ name: 'ram', size: 20 * K + 1 });
  const space = AddressSpace.memory();
  space.map(0, ram);
  expect(ram.touched).toEqual([]);
  for (let again = 0; again < 2; again++) space.write(K - 1 + again, 2, 1);
  space.write(3 * K, 1, space.read(3 * K, 1));
  space.writeBytes(5 * K, new Uint8Array(K));
  space.fill(7 * K, 1, 1);
  space.write64(9 * K, 1n);
  ram.load([1], 11 * K);
  ram.subarray(20 * K, 1)[0] = 1;
  expect(ram.touched.map(({ offset, length }) => [offset / K, length])).toEqual([
    [0, 2 * K],
    ...[3, 5, 7, 9, 11].map((chunk) => [chunk, K]),
    [20, 1],
  ]);
  expect([ram.bytes[20 * K], ram.touched]).toEqual([1, [{ offset: 0, length: ram.size }]]);
});

describe('moveRam', () => {
  test('takes the contents to a longer buffer, where accesses then go', () => {
    const ram = new RamRegion({ name: 'ram', size: 0x2_0000 });
    const space = AddressSpace.memory();
    space.map(0, ram);
    ram.load([1, 2], 0x1_0000);
    const buffer = new ArrayBuffer(0x3_0000);
    expect(moveRam(ram, () => buffer)).toBe(true);
    space.write(0x1_0002, 1, 3);
    expect([...new Uint8Array(buffer, 0x1_0000, 3)]).toEqual([1, 2, 3]);
    expect([ram.bytes.buffer === buffer, ram.bytes.length]).toEqual([true, 0x2_0000]);
  });

  test('leaves RAM alone without a buffer that will do, and once a view has been taken', () => {
    const ram = new RamRegion({ name: 'ram', size: 16 });
    expect(moveRam(ram, () => undefined)).toBe(false);
    expect(() => moveRam(ram, () => new ArrayBuffer(8))).toThrow(/8 bytes cannot hold/);
    const view = ram.subarray(0, 1);
    expect(moveRam(ram, () => new ArrayBuffer(16))).toBe(false);
    expect(ram.bytes.buffer).toBe(view.buffer);
  });
});
