import {
  buildDeviceTree,
  defineDevice,
  loadSnapshot,
  MS,
  NullChardev,
  saveSnapshot,
  SysBusDevice,
  US,
  type Device,
} from '@qom/devices';
import { checkConformance } from '@qom/devices/testing';
import { Virt, type BootImages } from '@qom/machine';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { CONTENTS_AT, elf, MIB, RAM, virt, words } from './test/virt.js';

const SPIN = words(0x0000006f); // j .
const [START, TREE, NEXT] = [0x1018, 0x1020, 0x1038];
const FINISHER = 0x10_0000;

class Lamp extends defineDevice(SysBusDevice, {
  name: 'lamp',
  description: 'A plug-in',
  outputs: { irq: 'Its interrupt' },
  regions: { registers: { size: 4, memory: 'ram' } },
}) {}

function treeInRam({ memory, ram }: Virt): Uint8Array {
  const offset = Number(memory.read64(TREE)) - RAM;
  return ram.bytes.slice(offset, offset + new DataView(ram.bytes.buffer).getUint32(offset + 4));
}

const mentions = (tree: Uint8Array, name: string) => new TextDecoder().decode(tree).includes(name);

describe('the virt board', () => {
  it("has QEMU's map, and a serial port even with nothing behind it", () => {
    using machine = new Virt();
    expect(() => machine.hart).toThrow(/before it is realized/);
    machine.realize();
    const map = machine.memory
      .flatten()
      .map(({ start, end }) => `${start.toString(16)}+${(end - start).toString(16)}`);
    expect(map.join(' ')).toBe(
      '1000+f000 100000+1000 101000+24 2000000+4000 2004000+8000 3000000+10000 c000000+600000 10000000+8 ' +
        [1, 2, 3, 4, 5, 6, 7, 8].map((slot) => `1000${slot}000+1000 `).join('') +
        '30000000+10000000 40000000+40000000 80000000+8000000 400000000+400000000',
    );
    expect(machine.memory.read(0x1000_0005, 1)).toBe(0x60);
  });

  it('refuses too little RAM', () => {
    expect(() => virt(4096)).toThrow(/at least 64 KiB/);
  });

  it("wires the CLINT, the RTC and both PLIC contexts to the hart's mip", () => {
    const { machine, memory } = virt();
    const after = (address: number, value: number) => (
      memory.write(address, 4, value),
      machine.hart.readCsr('mip')
    );
    expect([after(0x200_0000, 1), after(0x200_4000, 1), after(0x200_0000, 0)]).toEqual([0x88n, 0x8n, 0n]);
    for (const address of [0x10_1010, 0x10_1008, 0xc00_0000 + 4 * 11]) after(address, 1);
    expect([after(0xc00_2000, 1 << 11), after(0xc00_2080, 1 << 11)]).toEqual([0x800n, 0xa00n]);
  });

  it("hands over with the hart's id, the device tree and the next stage", () => {
    const { machine, memory } = virt();
    machine.boot({ bios: SPIN, kernel: words(7) });
    machine.run(US);
    const { hart } = machine;
    expect([hart.pc, ...['a0', 'a1', 'a2'].map((name) => hart.readRegister(name))].map(Number)).toEqual([
      RAM,
      0,
      RAM + 6 * MIB,
      0x1028,
    ]);
    const info = [0, 8, 16, 24].map((offset) => Number(memory.read64(0x1028 + offset)));
    expect(info).toEqual([0x4942534f, 2, RAM + 2 * MIB, 1]);
    expect(memory.read(RAM + 2 * MIB, 4)).toBe(7);
    expect(treeInRam(machine)).toEqual(buildDeviceTree(machine));
  });

  it.each([
    [3, 0x8020_0000],
    [17, 0x8100_0000],
    [128, 0x87e0_0000],
    [1024, 0xbfe0_0000],
    [2048, 0xbfe0_0000],
  ])('puts the device tree where QEMU does in %i MiB', (size, address) => {
    expect(virt(size * MIB).memory.read64(TREE)).toBe(BigInt(address));
  });

  it('moves the device tree to the end of RAM if an image has its place', () => {
    const { machine, memory } = virt(4 * MIB);
    machine.boot({ bios: SPIN, kernel: words(7) });
    expect(memory.read(RAM + 2 * MIB, 4)).toBe(7);
    expect(treeInRam(machine)).toEqual(buildDeviceTree(machine));
  });

  it('routes a plug-in to the PLIC, and shows it to a guest that has yet to start', () => {
    const { machine, memory } = virt();
    machine.boot({ bios: SPIN });
    machine.plug(new Lamp({ address: 0x400_0000, irqNumber: 32 })).irq.raise();
    expect(memory.read(0xc00_1004, 4)).toBe(1);
    machine.run(US);
    expect(mentions(treeInRam(machine), 'lamp@4000000')).toBe(true);
    for (const irqNumber of [0, 96])
      expect(() => machine.plug(new Lamp({ address: 0x500_0000, irqNumber }))).toThrow(/It has 1 to 95/);
  });

  it("leaves a running guest's device tree alone until the next reset", () => {
    const { machine } = virt();
    machine.boot({ bios: SPIN });
    machine.run(US);
    machine.plug(new Lamp({ address: 0x400_0000 }));
    machine.run(US);
    expect(mentions(treeInRam(machine), 'lamp')).toBe(false);
    machine.reset();
    expect(mentions(treeInRam(machine), 'lamp')).toBe(true);
  });
});

describe('images', () => {
  const placed = (images: BootImages) => {
    const { machine, memory } = virt();
    machine.boot(images);
    return [START, NEXT].map((address) => Number(memory.read64(address)) - RAM);
  };

  it('go where QEMU puts them, and start at their entry points', () => {
    expect(placed({ bios: 'none', kernel: SPIN })).toEqual([0, 0]);
    expect(placed({ bios: new Uint8Array(2 * MIB), kernel: SPIN })).toEqual([0, 2 * MIB]);
    expect(placed({ bios: elf(SPIN, { zeros: 2 * MIB }), kernel: SPIN })).toEqual([0, 4 * MIB]);
    expect(placed({ bios: SPIN, kernel: elf(SPIN, { address: RAM + 64 }) })).toEqual([0, 64]);
    expect(placed({ bios: elf(words(0, 0), { address: RAM + 64, entry: 4 }) })[0]).toBe(68);
    expect(placed({ bios: elf(SPIN, { address: RAM + 64, entry: -999 }) })[0]).toBe(64);
    expect(placed({ kernel: elf(words(0, 0), { virtual: 0xffff_ffff_8000_0000n, entry: 4 }) })).toEqual([
      4, 4,
    ]);
  });

  it('may have their own ELF headers just below RAM', () => {
    const { machine, memory } = virt();
    machine.boot({ bios: elf(SPIN, { withHeaders: true }) });
    expect([memory.read(RAM, 4), memory.read64(START)]).toEqual([0x6f, BigInt(RAM)]);
  });

  it('are copied, and loaded again with their zeros at a reboot, which leaves other RAM alone', () => {
    const { machine, memory } = virt();
    const file = elf(words(5), { zeros: 4 });
    machine.boot({ bios: file });
    file.fill(0);
    machine.ram.load(words(1, 2, 3));
    memory.write(FINISHER, 4, 0x7777);
    expect(machine.ram.bytes.slice(0, 12)).toEqual(words(5, 0, 3));
  });

  it.each([[undefined], [words(5)], [words(6)]])('come with a snapshot, whatever was given (%#)', (given) => {
    const original = virt();
    original.machine.boot({ bios: words(5) });
    original.memory.write(RAM, 4, 9);
    const { machine, memory } = virt();
    if (given) machine.boot({ bios: given });
    loadSnapshot(machine, saveSnapshot(original.machine));
    expect(memory.read(RAM, 4)).toBe(9);
    machine.reset();
    expect(memory.read(RAM, 4)).toBe(5);
  });

  const patched = (at: number, ...bytes: number[]) => {
    const file = elf(SPIN);
    file.set(bytes, at);
    return { bios: file };
  };

  it.each<[string, BootImages, RegExp]>([
    ['empty-image', { bios: { name: 'a.bin', bytes: words() } }, /^The firmware 'a.bin' is empty/],
    ['truncated-image', { bios: SPIN, kernel: elf(SPIN).slice(0, CONTENTS_AT) }, /^The kernel is truncated/],
    ['wrong-architecture', patched(18, 62), /another architecture: x86-64/],
    ['wrong-architecture', patched(4, 1), /32-bit RISC-V/],
    ['bad-image', patched(16, 1), /not an executable/],
    ['bad-image', patched(64, 0), /no segment/],
    ['bad-image', patched(104, 1), /longer in the file/],
    [
      'image-outside-ram',
      { bios: elf(SPIN, { address: 0x1_0000 }) },
      /linked at 0x10000-0x10003, outside RAM/,
    ],
    ['image-too-big', { bios: new Uint8Array(8 * MIB + 1) }, /too big for RAM.*needs 9 MiB/],
    ['image-too-big', { bios: elf(SPIN, { zeros: 2 ** 60 }) }, /too big for RAM/],
    ['image-too-big', { bios: SPIN, kernel: new Uint8Array(7 * MIB) }, /^The kernel is too big/],
    ['image-too-big', { bios: new Uint8Array(8 * MIB) }, /no room left for a device tree/],
    ['image-overlap', { bios: SPIN, kernel: elf(SPIN) }, /^The kernel at .* overlaps the firmware at/],
    ['image-overlap', { kernel: elf(SPIN, { address: RAM + 64 }) }, /overlaps the built-in SBI firmware/],
    ['no-kernel', { initrd: SPIN }, /^An initrd needs a kernel/],
    ['no-kernel', { bios: SPIN, append: 'quiet' }, /^A command line needs a kernel/],
    ['bad-value', { kernel: SPIN, append: 'a\0b' }, /no zero byte/],
    ['image-too-big', { kernel: SPIN, initrd: new Uint8Array(5 * MIB) }, /^The initrd is too big/],
    ['bad-image', { dtb: new TextEncoder().encode('/dts-v1/;') }, /^The device tree is not a flat.*dtc/],
    ['bad-value', { bios: 'fw_jump.bin' as never }, /must be a Uint8Array/],
  ])('are refused with %s, and nothing changes (%#)', (code, images, message) => {
    const { machine } = virt();
    machine.boot({ bios: words(5) });
    const before = saveSnapshot(machine);
    expect(() => machine.boot(images)).toThrow(
      expect.objectContaining({ code, message: expect.stringMatching(message) }),
    );
    expect(Buffer.compare(saveSnapshot(machine), before)).toBe(0);
  });

  it('are truncated wherever an ELF file is cut', () => {
    const { machine } = virt();
    const file = elf(SPIN);
    for (let length = 2; length < file.length; length++)
      expect(() => machine.boot({ bios: file.subarray(0, length) })).toThrow(/is truncated/);
  });

  it('are loaded or refused by name however an ELF file is damaged', () => {
    const { machine } = virt(MIB);
    const damage = fc.array(fc.tuple(fc.nat(elf(SPIN).length - 1), fc.nat(255)), { minLength: 1 });
    const property = fc.property(damage, (changes) => {
      const bios = elf(SPIN, { tohost: 8 });
      for (const [at, byte] of changes) bios[at] = byte;
      try {
        machine.boot({ bios });
      } catch (error) {
        expect((error as { code: string }).code).toMatch(/image|architecture/);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe('tohost', () => {
  const TOHOST = RAM + 0x1000;
  const CHARACTER = 0x0101n << 48n;

  function program(code = SPIN) {
    const board = virt();
    board.machine.boot({ bios: elf(code, { tohost: 0x1000 }) });
    return board;
  }

  it('ends the run on the store of 1, as firmware or as a kernel', () => {
    // auipc t0, 1; li t1, 1; sw t1, 0(t0); li t2, 1; j .
    const image = elf(words(0x00001297, 0x00100313, 0x0062a023, 0x00100393, 0x6f), { tohost: 0x1000 });
    for (const images of [{ bios: image }, { bios: 'none', kernel: image }, { kernel: image }] as const) {
      const { machine, statuses } = virt();
      machine.boot(images);
      machine.run(MS);
      expect([statuses, machine.hart.readRegister('t2')]).toEqual([[0], 0n]);
    }
  });

  it.each([
    [1n, 0],
    [7n, 3],
    [513n, 255],
    [1337n, 255],
    [2n, 255],
    [0x1_0000_0002n, 255],
  ])('gives %i the status %i, whole or in halves', (value, status) => {
    const halves = [TOHOST, TOHOST + 4].map((at, i) => [
      at,
      Number(BigInt.asUintN(32, value >> BigInt(32 * i))),
    ]);
    for (const stores of [undefined, halves, halves.toReversed(), halves.slice(0, 1)]) {
      const { machine, memory, statuses } = program();
      if (!stores) memory.write64(TOHOST, value);
      for (const [address, half] of stores ?? []) memory.write(address, 4, half);
      if (stores?.length === 1) machine.run(MS);
      expect(statuses).toEqual([status]);
    }
  });

  it('prints characters and clears itself, and ignores zero', () => {
    const { machine, memory, terminal, statuses } = program();
    memory.write64(TOHOST, CHARACTER | 0x41n);
    memory.write(TOHOST, 4, 0x43);
    memory.write(TOHOST + 4, 4, 0x0101_0000);
    expect([terminal.readText(), memory.read64(TOHOST)]).toEqual(['AC', 0n]);
    memory.write64(TOHOST, 0n);
    machine.run(MS);
    expect(statuses).toEqual([]);
  });

  it('keeps a character until the console takes it', () => {
    const terminal = new NullChardev();
    const machine = new Virt({ ramSize: MIB, serial0: terminal });
    machine.realize();
    machine.boot({ bios: elf(SPIN, { tohost: 0x1000 }) });
    const put = vi.spyOn(terminal, 'put').mockReturnValueOnce(false);
    machine.memory.write64(TOHOST, CHARACTER | 0x41n);
    expect(machine.memory.read64(TOHOST)).toBe(CHARACTER | 0x41n);
    machine.run(MS);
    expect([machine.memory.read64(TOHOST), put.mock.calls]).toEqual([0n, [[0x41], [0x41]]]);
  });

  it('conforms', () => {
    const type = virt().machine.children.get('tohost')!.constructor as new () => Device;
    checkConformance(type, { steps: 100, actions: [(rig) => rig.write(4, 4, 0x0101_0000)] });
  });

  it('comes with a snapshot, and goes with its image', () => {
    const { machine, memory, statuses } = virt();
    loadSnapshot(machine, saveSnapshot(program().machine));
    memory.write64(TOHOST, 3n);
    machine.boot({ bios: elf(SPIN) });
    memory.write64(TOHOST, 5n);
    expect([statuses, memory.read64(TOHOST)]).toEqual([[1], 5n]);
  });
});
