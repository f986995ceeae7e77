import { MS } from '@qom/devices';
import { checkConformance, mount, type Rig } from '@qom/devices/testing';
import { Edu } from '@qom/pci';
import { describe, expect, it } from 'vitest';

const BUFFER = 0x4_0000;
const [TO_DEVICE, TO_MEMORY, INTERRUPT] = [1, 3, 4];

function begin(
  rig: Rig<Edu>,
  ...registers: [from: number, to: number, count: number, command: number]
): void {
  registers.forEach((value, i) => rig.write(0x80 + 8 * i, 4, value));
}

function transfer(...args: Parameters<typeof begin>): void {
  begin(...args);
  args[0].clock.advance(100 * MS);
}

const logOf = ({ machine }: Rig): string[] => machine.log.map(({ message }) => message);

describe('edu', () => {
  it.each([
    [0, 1],
    [5, 120],
    [20, 0x82b4_0000],
    [0xffff_ffff, 0],
  ])('gives the factorial of %i in 32 bits, and interrupts if asked to', (n, expected) => {
    const rig = mount(Edu);
    rig.write(0x08, 4, n);
    expect([rig.read(0x08, 4), rig.device.intx.level]).toEqual([expected, false]);
    rig.write(0x20, 4, 0x80);
    rig.write(0x08, 4, n);
    expect([rig.read(0x24, 4), rig.device.intx.level]).toEqual([1, true]);
  });

  it('copies its whole buffer in and out, in 100 ms each way', () => {
    const rig = mount(Edu);
    const { ram } = rig.machine;
    const bytes = Uint8Array.from({ length: 0x1000 }, (_, i) => i % 251);
    ram.load(bytes, 0x1000);
    transfer(rig, 0x1000, BUFFER, 0x1000, TO_DEVICE);
    const pin = rig.probe(rig.device.intx);
    begin(rig, BUFFER, 0x8000, 0x1000, TO_MEMORY | INTERRUPT);
    rig.clock.advance(100 * MS - 1);
    expect([rig.read(0x98, 4), ram.bytes[0x8001]]).toEqual([7, 0]);
    rig.clock.advance(1);
    expect(ram.bytes.subarray(0x8000, 0x9000)).toEqual(bytes);
    expect([rig.read(0x98, 4), rig.read(0x24, 4)]).toEqual([6, 0x100]);
    expect(pin.changes).toEqual([{ time: 200 * MS, level: true }]);
    expect(logOf(rig)).toEqual([]);
  });

  it('cuts an address to its mask, and says so', () => {
    const rig = mount(Edu);
    rig.machine.ram.load([42], 0x10);
    transfer(rig, 0x8000_0010, BUFFER, 1, TO_DEVICE);
    expect(rig.device.buffer[0]).toBe(42);
    expect(logOf(rig)).toEqual(["'dma_mask' cut the DMA address 0x80000010 to 0x10"]);
  });

  it.each([
    [0, BUFFER - 1, 2, 'outside the buffer'],
    [0, BUFFER + 0xfff, 2, 'outside the buffer'],
    [0, BUFFER, 0xffff_ffff, 'outside the buffer'],
    [0x100_0000, BUFFER, 2, 'DMA read of 2 bytes at 0x1000000 failed'],
  ])('logs a transfer from %i to %i of %i bytes, and still ends it', (from, to, count, message) => {
    const rig = mount(Edu);
    transfer(rig, from, to, count, TO_DEVICE | INTERRUPT);
    expect(logOf(rig)).toEqual([expect.stringContaining(message)]);
    expect([rig.read(0x98, 4), rig.device.intx.level]).toEqual([4, true]);
  });

  it('is conformant, with transfers under way', () => {
    checkConformance(Edu, {
      steps: 200,
      actions: [
        (rig, random) => begin(rig, random(0x100), BUFFER + random(0x100), random(0x100), 1 + 4 * random(2)),
      ],
    });
  });
});
