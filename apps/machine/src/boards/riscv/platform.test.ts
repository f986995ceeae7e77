import { buildDeviceTree, cpusOf, loadSnapshot, MS, RingbufChardev, saveSnapshot, US } from '@qom/devices';
import { SerialMm, TestFinisher } from '@qom/devices/chips';
import { RiscvBoard, Virt, type BootImages } from '@qom/machine';
import type { Hart } from '@qom/riscv';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MIB, RAM, virt, words } from '../test/virt.js';

const SPIN = words(0x0000006f); // j .
// li a0, '!'; li a7, 1; ecall; li a7, 8; ecall
const PRINT_AND_POWER_OFF = words(0x02100513, 0x00100893, 0x00000073, 0x00800893, 0x00000073);

/** The reserved memory and the properties, by path, of the tree that the boot ROM hands over. */
function handedTree({ memory }: Virt): { reserved: number[]; properties: Record<string, Buffer> } {
  const tree = Buffer.alloc(0x4000);
  memory.readBytes(Number(memory.read64(0x1020)), tree);
  const textAt = (at: number): string => tree.toString('utf8', at, tree.indexOf(0, at));
  const [path, properties]: [string[], Record<string, Buffer>] = [[], {}];
  for (let at = tree.readUInt32BE(8), token; (token = tree.readUInt32BE(at)) !== 9; at = (at + 7) & ~3) {
    if (token === 1) at += 1 + path[path.push(textAt(at + 4)) - 1].length;
    if (token === 2) path.pop();
    if (token !== 3) continue;
    const name = [...path, textAt(tree.readUInt32BE(12) + tree.readUInt32BE(at + 8))].join('/');
    expect(properties).not.toHaveProperty([name]);
    properties[name] = tree.subarray(at + 12, at + 12 + tree.readUInt32BE(at + 4));
    at += 8 + properties[name].length;
  }
  const reserved = [0, 8].map((at) => Number(tree.readBigUInt64BE(tree.readUInt32BE(16) + at)));
  return { reserved, properties };
}

function booted(images: BootImages, ramSize?: number): Virt {
  const { machine } = virt(ramSize);
  machine.boot(images);
  return machine;
}

function withHarts(harts: number, serial0?: RingbufChardev): Virt {
  const machine = new Virt({ 'smp.cpus': harts, serial0, ramSize: 8 * MIB });
  machine.realize();
  return machine;
}

const initrdOf = (machine: Virt): number[] =>
  ['start', 'end'].map((end) =>
    Number(handedTree(machine).properties[`/chosen/linux,initrd-${end}`].readBigUInt64BE()),
  );

describe('a kernel', () => {
  it('with no firmware starts in supervisor mode, on hart 0 alone', () => {
    const machine = withHarts(3);
    machine.boot({ kernel: SPIN });
    machine.run(MS);
    const { hart } = machine;
    expect([hart.mode, hart.pc, hart.readRegister('a1')]).toEqual(['supervisor', 0x8020_0000n, 0x8060_0000n]);
    expect(cpusOf(machine).map(({ halted }) => halted)).toEqual([false, true, true]);
    expect(handedTree(machine).reserved).toEqual([RAM, 0x8000]);
  });

  it("finds its command line, and its initrd at QEMU's address, after a snapshot and a reboot too", () => {
    const { machine } = virt(128 * MIB);
    loadSnapshot(
      machine,
      saveSnapshot(booted({ kernel: SPIN, initrd: words(7), append: 'é "b"' }, 128 * MIB)),
    );
    machine.memory.fill(0x8420_0000, 4, 0);
    machine.reset();
    expect(handedTree(machine).properties['/chosen/bootargs'].toString()).toBe('é "b"\0');
    expect([...initrdOf(machine), machine.memory.read(0x8420_0000, 4)]).toEqual([
      0x8420_0000, 0x8420_0004, 7,
    ]);
  });

  it("keeps the room that Linux's header asks for, with a large initrd straight after", () => {
    const kernel = Buffer.alloc(64);
    kernel.writeUInt32LE(3 * MIB, 16);
    kernel.write('RSC\x05', 56);
    const machine = booted({ kernel, initrd: new Uint8Array(8 * MIB) }, 16 * MIB);
    expect(initrdOf(machine)).toEqual([RAM + 6 * MIB, RAM + 14 * MIB]);
  });

  it('is no text in the index of a snapshot', () => {
    const snapshot = saveSnapshot(booted({ kernel: new Uint8Array(MIB).fill(1) }));
    expect(snapshot.length).toBeLessThan(2.1 * MIB);
  });
});

describe('a device tree that is given', () => {
  const bare = Buffer.from(
    'd00dfeed 00000048 00000038 00000048 00000028 00000011 00000010 00000000 00000000 00000010'.replaceAll(
      ' ',
      '',
    ) +
      '0'.repeat(32) +
      '00000001000000000000000200000009',
    'hex',
  );

  it("replaces the board's, and gains a node for the command line if it has none", () => {
    expect(handedTree(booted({ bios: SPIN, dtb: bare })).properties).toEqual({});
    const { properties } = handedTree(booted({ kernel: SPIN, dtb: bare, append: 'a' }));
    expect(properties).toEqual({ '/chosen/bootargs': Buffer.from('a\0') });
  });

  it('keeps its own command line unless there is another', () => {
    const first = booted({ bios: SPIN, kernel: SPIN, append: 'old' }, 16 * MIB);
    const dtb = first.ram.bytes.slice(14 * MIB, 14 * MIB + 0x4000);
    const { properties } = handedTree(first);
    expect(handedTree(booted({ kernel: SPIN, dtb })).properties).toEqual(properties);
    expect(handedTree(booted({ kernel: SPIN, dtb, append: 'new' })).properties).toEqual({
      ...properties,
      '/chosen/bootargs': Buffer.from('new\0'),
    });
  });

  it('is taken or refused by name however it is damaged', () => {
    const { machine } = virt();
    const whole = buildDeviceTree(machine);
    const property = fc.property(
      fc.array(fc.tuple(fc.nat(200), fc.nat(255)), { minLength: 1 }),
      (changes) => {
        const dtb = whole.slice();
        for (const [at, byte] of changes) dtb[at] = byte;
        try {
          machine.boot({ kernel: SPIN, dtb, append: 'a' });
        } catch (error) {
          expect((error as Error).message).toMatch(/^The device tree is/);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

describe('several harts', () => {
  it('each have their own software interrupt, timer and PLIC contexts', () => {
    const machine = withHarts(3);
    const { memory } = machine;
    const pending = () => cpusOf(machine).map((hart) => Number((hart as unknown as Hart).readCsr('mip')));
    machine.boot({ bios: SPIN });
    for (const [id, time] of [1000n, 10n, 20n].entries()) memory.write64(0x200_4000 + 8 * id, time);
    machine.run(1.5 * US);
    expect(pending()).toEqual([0, 0x80, 0]);
    memory.write(0x200_0008, 4, 1);
    memory.write(0xc00_0004, 4, 1);
    memory.write(0xc00_2000 + 3 * 0x80, 4, 2);
    machine.plic.source[1].drive(true);
    expect(pending()).toEqual([0, 0x280, 0x8]);
    memory.write64(0x200_bff8, 20n);
    expect(pending()).toEqual([0, 0x280, 0x88]);
  });

  it("are in the device tree, with their interrupts in QEMU's order", () => {
    const { properties } = handedTree(withHarts(2));
    const [a, b] = [0, 1].map((id) =>
      properties[`/cpus/cpu@${id}/interrupt-controller/phandle`].readUInt32BE(),
    );
    const interrupts = (node: string) =>
      [...Buffer.from(properties[`/soc/${node}/interrupts-extended`])].filter((_, i) => i % 4 === 3);
    expect(interrupts('clint@2000000')).toEqual([a, 3, a, 7, b, 3, b, 7]);
    expect(interrupts('plic@c000000')).toEqual([a, 11, a, 9, b, 11, b, 9]);
  });

  it('leave the bundled guest to hart 0', () => {
    const terminal = new RingbufChardev({ lossless: true });
    const machine = withHarts(8, terminal);
    machine.boot();
    terminal.feed('echo once\npoweroff\n');
    machine.run(100 * MS);
    expect([machine.status, terminal.readText().match(/^once/gm)]).toEqual(['shutdown', ['once']]);
  });

  it('must be as many as in a snapshot', () => {
    expect(() => loadSnapshot(withHarts(2), saveSnapshot(withHarts(1)))).toThrow(/different machine/);
    expect(() => withHarts(9)).toThrow(/smp.cpus/);
  });
});

it('a board with other addresses starts a kernel, whose firmware finds the console and the power switch', () => {
  const terminal = new RingbufChardev();
  const bases = { ramBase: 0x1_4000_0000, romBase: 0x2_0000, clintBase: 0x300_0000, plicBase: 0x400_0000 };
  using machine = new RiscvBoard({ ...bases, ramSize: 8 * MIB, 'smp.cpus': 2 });
  machine.realize();
  machine.plug(new SerialMm({ address: 0x900_0000, irqNumber: 3, regshift: 2, chardev: terminal }));
  machine.plug(new TestFinisher({ address: 0x901_0000 }));
  machine.boot({ kernel: PRINT_AND_POWER_OFF });
  machine.run(MS);
  expect([terminal.readText(), machine.status, machine.log]).toEqual(['!', 'shutdown', []]);
  expect(Buffer.from(buildDeviceTree(machine)).toString()).toMatch(
    /\/soc\/serial@9000000.*memory@140000000/s,
  );
});
