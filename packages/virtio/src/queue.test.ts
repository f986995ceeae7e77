import { describe, expect, test } from 'vitest';
import { logOf, NEEDS_RESET, rawQueue, RING, text, type Descriptor } from './test/support.js';

const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
const [TABLE, DATA] = [0x4000, 0xf000];
const EVENT_INDEX = 1 << 29;

describe('a split queue', () => {
  test('gives a device one run of bytes each way, however they are cut and wherever the descriptors are', () => {
    const { memory, describe, offer, slot } = rawQueue();
    memory.writeBytes(DATA, new TextEncoder().encode('lo..hel'));
    describe(RING.descriptors, [
      [TABLE, 48, INDIRECT],
      [0, 0],
      [DATA + 4, 3, NEXT, 0],
    ]);
    describe(TABLE, [
      [DATA, 2, NEXT, 2],
      [DATA + 0x100, 9, WRITE],
      [DATA + 0x200, 1, WRITE | NEXT, 1],
    ]);
    offer(2);
    const at = (address: number, length: number) =>
      text(Uint8Array.from({ length }, (_, i) => memory.read(address + i, 1)));
    expect([at(DATA + 0x200, 2), at(DATA + 0x100, 5)]).toEqual(['H\0', 'ELLO\0']);
    expect([4, 8].map((offset) => memory.read(RING.used + offset, 4))).toEqual([2, 5]);
    expect(slot.irq.level).toBe(true);
  });

  test('goes on when its indices wrap', () => {
    const { describe, offer, used, machine, memory, device } = rawQueue();
    describe(RING.descriptors, [[DATA, 1]]);
    Object.assign(device.virtio.rings[0], { nextAvailable: 0xfffe, nextUsed: 0xfffe });
    memory.write(RING.available + 2, 2, 0xfffe);
    offer(0, 8);
    expect([used(), device.served.value, logOf({ machine })]).toEqual([6, 8, []]);
  });

  test('does not interrupt a driver that asks it not to', () => {
    const { memory, describe, offer, used, slot } = rawQueue();
    describe(RING.descriptors, [[DATA, 1]]);
    memory.write(RING.available, 2, 1);
    offer();
    expect([used(), slot.irq.level]).toEqual([1, false]);
  });

  test('with event indices, interrupts at the entry that the driver names, and names its own', () => {
    const { memory, describe, offer, slot } = rawQueue(EVENT_INDEX);
    describe(RING.descriptors, [[DATA, 1]]);
    memory.write(RING.available + 4 + 2 * RING.size, 2, 2);
    const levels = [0, 1, 2].map(() => (offer(), slot.irq.level));
    expect(levels).toEqual([false, false, true]);
    expect(memory.read(RING.used + 4 + 8 * RING.size, 2)).toBe(3);
  });

  const many = Array.from({ length: 1025 }, (_, i): Descriptor => [DATA, 1, NEXT, i + 1]);
  test.each<[string, Descriptor[], Descriptor[]?]>([
    [
      'is a loop',
      [
        [DATA, 1, NEXT, 1],
        [DATA, 1, NEXT, 0],
      ],
    ],
    ['is a loop', [[TABLE, 16, INDIRECT]], [[DATA, 1, NEXT, 0]]],
    ['more than 1024 buffers', [[TABLE, 2 ** 32 - 16, INDIRECT]], [[DATA, 1, NEXT, 0]]],
    ['more than 1024 buffers', [[TABLE, 16 * many.length, INDIRECT]], many],
    ['leads to descriptor 8, in a table of 8', [[DATA, 1, NEXT, 8]]],
    ['has an empty buffer', [[DATA, 0]]],
    ['an indirect table inside another', [[TABLE, 16, INDIRECT]], [[TABLE, 16, INDIRECT]]],
    ['an indirect table of 17 bytes', [[TABLE, 17, INDIRECT]]],
    [
      'a readable buffer after a writable one',
      [
        [DATA, 1, WRITE | NEXT, 1],
        [DATA, 1],
      ],
    ],
    ['A buffer of 4294967295 bytes at 0xf000 is not in memory', [[DATA, 2 ** 32 - 1, WRITE]]],
    ['A buffer of 1 bytes at 0xfff0000000000000 is not in memory', [[2 ** 64 - 2 ** 52, 1]]],
    ['A buffer of 4 bytes at 0x10001050 is not in memory', [[0x1000_1050, 4, WRITE]]],
    ['A descriptor of 16 bytes at 0x20000 is not in memory', [[0x2_0000, 16, INDIRECT]]],
  ])('sets NEEDS_RESET and logs: %s', (message, descriptors, table = []) => {
    const { describe, offer, used, slot, machine } = rawQueue();
    describe(RING.descriptors, descriptors);
    describe(TABLE, table);
    offer();
    describe(RING.descriptors, [[DATA, 1]]);
    offer();
    expect(logOf({ machine })).toEqual([expect.stringContaining(message)]);
    expect([used(), slot.read(0x70, 4), slot.read(0x60, 4)]).toEqual([0, 15 | NEEDS_RESET, 3]);
    slot.write(0x70, 4, 0);
    expect([slot.read(0x70, 4), slot.irq.level]).toEqual([0, false]);
  });

  test('refuses more requests than it holds', () => {
    const { describe, offer, machine } = rawQueue();
    describe(RING.descriptors, [[DATA, 1]]);
    offer(0, 9);
    expect(logOf({ machine })[0]).toContain('offers 9 requests in queue 0 (now), which holds 8');
  });

  test('ends a notification even if each reply offers another request', () => {
    const { memory, describe, offer, used, slot, device } = rawQueue();
    describe(RING.descriptors, [[DATA, 1]]);
    slot.irq.watch((level) => {
      if (!level) return;
      memory.write(RING.available + 2, 2, used() + 1);
      slot.write(0x64, 4, 1);
    });
    offer();
    expect(device.served.value).toBe(RING.size);
  });
});
