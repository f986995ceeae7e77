import { AddressSpace, FAULT, IoRegion, perWidth, RamRegion, type Width } from '@qom/ioport';
import { describe, expect, test } from 'vitest';
import { BASE, error, probe } from './test/support.js';

describe('handlers', () => {
  test.each([AddressSpace.ports, AddressSpace.memory])(
    'get an offset and a width in either space',
    (create) => {
      const { space, calls } = probe({}, create());
      expect([space.read(BASE + 1, 1), space.read(BASE + 2, 2), space.read(BASE + 4, 4)]).toEqual([
        0xa1, 0xa3a2, 0xa7a6a5a4,
      ]);
      expect(space.write(BASE + 8, 4, 0xdeadbeef)).toBe(true);
      expect(calls).toEqual(['r1@1', 'r2@2', 'r4@4', 'w4@8=deadbeef']);
    },
  );

  test('can be the methods of a class, shared by its instances', () => {
    class Latch {
      constructor(public value: number) {}
      read(): number {
        return this.value;
      }
    }
    const handlers = { size: 1, read: Latch.prototype.read };
    const space = AddressSpace.ports();
    for (const port of [1, 2])
      space.map(port, new IoRegion(new Latch(port * 0x11), handlers, { name: 'latch' }));
    expect(space.read(1, 2)).toBe(0x2211);
  });

  test.each([
    [undefined, 0, 0],
    [NaN, 0, 0],
    [-1, 0xff, 0xffffffff],
    [0x1_2345_6789, 0x89, 0x23456789],
  ])('cannot leak a result of %s, on any path', (result, byte, long) => {
    const { space } = probe({ read: () => result as number });
    const read = () => [space.read(BASE, 1), space.read(BASE, 4)];
    expect([read(), read()]).toEqual([
      [byte, long],
      [byte, long],
    ]);
    space.trace(() => {});
    expect(read()).toEqual([byte, long]);
  });

  test('see only the bytes of a written value that fit, unsigned', () => {
    const { space, calls } = probe();
    space.write(BASE, 1, 0x1234);
    space.write(BASE, 2, -2);
    space.write(BASE, 4, -1);
    expect(calls).toEqual(['w1@0=34', 'w2@0=fffe', 'w4@0=ffffffff']);
  });

  test('that are missing refuse their direction', () => {
    expect(probe({ read: undefined }).space.read(BASE, 1)).toBe(FAULT);
    expect(probe({ read: undefined }, AddressSpace.ports()).space.read(BASE, 2)).toBe(0xffff);
    expect(probe({ write: undefined }).space.write(BASE, 1, 0)).toBe(false);
  });

  test('may make accesses of their own in the middle of a split one', () => {
    const { space } = probe({ widths: [1], read: (offset): number => space.read(0x1000 + offset, 2) >> 8 });
    const other = probe({ widths: [1] });
    space.map(0x1000, other.region);
    expect(space.read(BASE, 4)).toBe(0xa4a3a2a1);
  });

  test('that throw leave the space working', () => {
    const { space } = probe({ widths: [1], write: () => expect.unreachable('broken') });
    expect(() => space.write(BASE, 2, 0)).toThrow('broken');
    expect(space.read(BASE, 2)).toBe(0xa1a0);
  });
});

describe('widths', () => {
  test('a wide access is split onto narrower handlers, lowest address first', () => {
    const { space, calls } = probe({ widths: [1, 2] });
    expect(space.read(BASE, 4)).toBe(0xa3a2a1a0);
    space.write(BASE, 4, 0x11223344);
    expect(calls).toEqual(['r2@0', 'r2@2', 'w2@0=3344', 'w2@2=1122']);
  });

  test('a narrow access is widened to its register, and a write has zeros in the other bytes', () => {
    const { space, calls } = probe({ widths: [4] });
    expect(space.read(BASE + 6, 1)).toBe(0xa6);
    space.write(BASE + 6, 1, 0x55);
    expect(calls).toEqual(['r4@4', 'w4@4=550000']);
  });

  test("a truncating region answers as QEMU's memory-mapped UART does", () => {
    const { space, calls } = probe({ size: 8, widths: [1], wide: 'truncate' });
    expect([space.read(BASE + 4, 4), space.read64(BASE), space.read(BASE + 3, 4)]).toEqual([
      0xa4,
      0xa0n,
      0xa600a4a3,
    ]);
    space.write(BASE + 4, 4, 0x11223303);
    expect(calls).toEqual(['r1@4', 'r1@0', 'r1@3', 'r1@4', 'r1@6', 'w1@4=3']);
  });

  test("a region that accepts only longs answers as QEMU's PLIC does", () => {
    const { space, calls } = probe({ accepts: [4] });
    expect([space.read(BASE, 1), space.read(BASE, 2), space.read(BASE + 2, 4)]).toEqual([
      FAULT,
      FAULT,
      FAULT,
    ]);
    expect(space.write(BASE, 1, 1)).toBe(false);
    expect(space.read64(BASE)).toBe(0xa7a6a5a4_a3a2a1a0n);
    expect(calls).toEqual(['r4@0', 'r4@4']);
  });

  test('eight bytes reach their own handlers as an unsigned bigint', () => {
    const written: bigint[] = [];
    const { space, calls } = probe({ read64: () => -2n, write64: (_, value) => void written.push(value) });
    expect(space.read64(BASE + 8)).toBe(0xffffffff_fffffffen);
    space.write64(BASE, -1n);
    space.write64(BASE + 4, 0x11111111_22222222n);
    expect(written).toEqual([2n ** 64n - 1n]);
    expect(calls).toEqual(['w4@4=22222222', 'w4@8=11111111']);
  });

  test('a region of 64-bit registers can be read in halves', () => {
    const { space } = probe({ read: undefined, read64: () => 0x11223344_55667788n });
    expect([space.read(BASE, 4), space.read(BASE + 4, 4)]).toEqual([0x55667788, 0x11223344]);
  });

  test('the per-width form splits and widens reads and writes separately', () => {
    const calls: number[][] = [];
    const handlers = perWidth<number[][]>({
      size: 4,
      readByte: (offset) => offset + 1,
      readLong: () => 0xdeadbeef,
      writeWord(offset, value) {
        this.push([offset, value]);
      },
    });
    const space = AddressSpace.ports();
    space.map(0, new IoRegion(calls, handlers, { name: 'mixed' }));
    expect([space.read(3, 1), space.read(2, 2), space.read(0, 4)]).toEqual([4, 0x0403, 0xdeadbeef]);
    space.write(0, 4, 0x11223344);
    space.write(3, 1, 0x55);
    expect(calls).toEqual([
      [0, 0x3344],
      [2, 0x1122],
      [2, 0x5500],
    ]);
  });

  test('a per-width table with no readers refuses reads', () => {
    const space = AddressSpace.memory();
    space.map(0, new IoRegion({}, perWidth({ writeByte() {} }), { name: 'sink', size: 1 }));
    expect([space.read(0, 1), space.write(0, 1, 0)]).toEqual([FAULT, true]);
  });
});

describe('alignment and byte order', () => {
  test.each([
    ['split', 0xa4a3a2a1, ['r1@1', 'r2@2', 'r1@4']],
    ['allow', 0xa4a3a2a1, ['r4@1']],
    ['refuse', FAULT, []],
  ] as const)('an unaligned access follows the rule %s', (unaligned, value, expected) => {
    const { space, calls } = probe({ unaligned });
    expect(space.read(BASE + 1, 4)).toBe(value);
    expect(calls).toEqual(expected);
  });

  test('an allowed unaligned access is widened onto both registers that it touches', () => {
    const { space, calls } = probe({ unaligned: 'allow', widths: [4] });
    expect(space.read(BASE + 3, 2)).toBe(0xa4a3);
    expect(calls).toEqual(['r4@0', 'r4@4']);
  });

  test('a big-endian region has its most significant byte at the lowest address', () => {
    const { space, calls } = probe({ endian: 'big', widths: [4] });
    expect([space.read(BASE, 4), space.read(BASE, 1)]).toEqual([0xa0a1a2a3, 0xa3]);
    space.write(BASE, 4, 0x11223344);
    expect(calls.at(-1)).toBe('w4@0=44332211');
  });
});

describe('edges', () => {
  test('an unmapped port reads as all ones at every width', () => {
    const space = AddressSpace.ports();
    expect(space.write(0x300, 4, 0x12345678)).toBe(false);
    expect([space.read(0x300, 1), space.read(0x300, 2), space.read(0x300, 4), space.read64(0x300)]).toEqual([
      0xff,
      0xffff,
      0xffffffff,
      2n ** 64n - 1n,
    ]);
  });

  test('a port read that runs off a device or off the space answers as QEMU does', () => {
    const { space } = probe({ size: 8, widths: [1] }, AddressSpace.ports());
    expect([space.read(BASE + 6, 4), space.read(BASE + 7, 2)]).toEqual([0xffffa7a6, 0xffa7]);
    expect([space.read(0xffff, 2), space.read(0xfffe, 4)]).toEqual([0x00ff, 0xffff]);
  });

  test('an access that straddles two regions gives each its own part', () => {
    const { space, calls } = probe();
    const ram = new RamRegion({ name: 'ram', size: 2 });
    space.map(BASE - 2, ram);
    expect(space.write(BASE - 2, 4, 0x11223344)).toBe(true);
    expect(space.read(BASE - 2, 4)).toBe(0xa1a03344);
    expect(calls).toEqual(['w2@0=1122', 'r2@0']);
  });

  test('a memory access with an unmapped part faults, and its other part still happens', () => {
    const { space, calls } = probe();
    expect([space.write(BASE + 14, 4, 0x11223344), space.read(BASE - 1, 2)]).toEqual([false, FAULT]);
    expect([space.read64(0), space.write64(0, 0n)]).toEqual([FAULT, false]);
    expect(calls).toEqual(['w2@14=3344', 'r1@0']);
  });

  test('addresses reach 2^53, and those beyond fault', () => {
    const space = AddressSpace.memory();
    space.map(2 ** 53 - 4, new RamRegion({ name: 'top', size: 4 }));
    space.write(2 ** 53 - 4, 4, 0x11223344);
    expect([space.read(2 ** 53 - 1, 1), space.read(2 ** 53 - 1, 2), space.read(2 ** 64, 1)]).toEqual([
      0x11,
      FAULT,
      FAULT,
    ]);
  });

  test('a handler gets offsets past 4 GiB whole', () => {
    const { space, calls } = probe({ size: 2 ** 40 });
    for (const offset of [2 ** 31, 2 ** 32, 2 ** 32]) space.write(BASE + offset, 1, 0);
    expect(calls).toEqual(['w1@2147483648=0', 'w1@4294967296=0', 'w1@4294967296=0']);
  });

  test('a bad address, width or buffer throws, even where a good access has just been', () => {
    const { space } = probe();
    space.read(BASE, 1);
    for (const address of [-1, BASE + 0.5, NaN, Infinity, undefined as never]) {
      expect(() => space.read(address, 1)).toThrow(error('bad-address'));
      expect(() => space.write64(address, 0n)).toThrow(error('bad-address'));
    }
    for (const width of [0, 1.5, 3, 8, 33, '1', undefined] as unknown as Width[]) {
      expect(() => space.read(BASE, width)).toThrow(error('bad-width'));
      expect(() => space.write(BASE, width, 0)).toThrow(error('bad-width'));
    }
    expect(() => space.readBytes(BASE, 4 as never)).toThrow(error('bad-buffer'));
    expect(() => space.fill(BASE, -1, 0)).toThrow(error('bad-size'));
  });
});
