import { EmptyMachine, loadSnapshot, saveSnapshot, trace } from '@qom/devices';
import { checkConformance } from '@qom/devices/testing';
import { Edu, GpexHost, PciHost, PciSerial } from '@qom/pci';
import { getProperty, readOptions } from '@qom/properties';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { board, Card, ECAM, enable, HIGH, LOW, PORTS } from './test/board.js';

describe("a device's address", () => {
  it('is the first empty slot unless it is given', () => {
    const { machine } = board();
    const addresses = ['2', undefined, undefined, '0x1f.7'].map(
      (addr) => machine.plug(new Edu({ addr })).addr,
    );
    expect(addresses).toEqual(['02.0', '01.0', '03.0', '1f.7']);
  });

  it('is a devfn in JSON, where text is taken too', () => {
    expect([17, '2.1'].map((addr) => readOptions(Edu, { addr }, 'json').addr)).toEqual(['02.1', '02.1']);
    expect(getProperty(new Edu({ addr: '2.1' }), 'addr', 'json')).toBe(17);
  });

  it.each(['20', '1.8', '', '1.', '-1', 'x', 3])('cannot be %j', (addr) => {
    expect(() => new Edu({ addr: addr as string })).toThrow(/'addr'.*SLOT\.FUNCTION in hex/);
  });

  it.each([
    [['0'], /gpex_root.* is there/],
    [['1', '1.1'], /function 0 of that slot.*needs multifunction=on/],
    [['1.1', '1'], /shares the slot.*needs multifunction=on/],
    [Array<undefined>(32).fill(undefined), /no slot left/],
  ])('is refused at the last of %j, and nothing changes', (addresses, message) => {
    const { machine, host } = board();
    for (const addr of addresses.slice(0, -1)) machine.plug(new Edu({ addr }));
    const before = host.pci.queryPci();
    expect(() => machine.plug(new Edu({ addr: addresses.at(-1) }))).toThrow(message);
    expect(host.pci.queryPci()).toEqual(before);
  });

  it('is chosen again when it is realized again', () => {
    const { machine } = board();
    const edu = machine.plug(new Edu());
    edu.unrealize();
    machine.plug(new Edu());
    edu.realize();
    expect(edu.addr).toBe('02.0');
  });
});

describe('a plain bus', () => {
  it('takes and gives up a device while the machine runs, with its BAR and its interrupt', () => {
    const machine = new EmptyMachine();
    machine.realize();
    const { pci, irqOut } = machine.plug(new PciHost());
    machine.resume();
    const card = machine.plug(new Card({ addr: '2' }));
    enable(card, LOW);
    pci.memory.space.write(LOW, 4, 1);
    expect([pci.configRead(16, 0, 2), irqOut[3].level]).toEqual([0x1234, true]);
    machine.unplug(card);
    expect([pci.configRead(16, 0, 2), irqOut[3].level, pci.memory.space.mappings]).toEqual([
      0xffff,
      false,
      [],
    ]);
  });
});

describe('the ECAM host', () => {
  it('refuses a device once the machine has started', () => {
    const { machine } = board();
    machine.resume();
    expect(() => machine.plug(new Edu())).toThrow("Bus 'pcie.0' does not support hotplugging");
  });

  it('answers all ones where no BAR is decoded, and says why', () => {
    const { memory, log } = board();
    expect([PORTS + 8, LOW, HIGH].map((address) => memory.read(address, 2))).toEqual([
      0xffff, 0xffff, 0xffff,
    ]);
    expect(log()[0]).toBe('Read of PCI I/O at 0x8, which no BAR decodes. Is decoding on?');
  });

  it('names the function and the register in a trace', () => {
    const { machine, memory } = board();
    const names: unknown[] = [];
    trace(machine, (event) => event.type === 'access' && names.push(event.register));
    for (const offset of [0x8004, 0x1_1014, 0x44]) memory.read(ECAM + offset, 2);
    expect(names).toEqual(['01.0:command', '02.1:bar1', '00.0:0x44']);
  });

  it('survives any configuration writes and accesses, and a snapshot then holds the same map', () => {
    const full = () => {
      const parts = board();
      parts.machine.plug(new Card({ multifunction: true }));
      parts.machine.plug(new Card({ addr: '1.1' }));
      parts.machine.plug(new Edu({ dmaMask: 2n ** 64n - 1n }));
      parts.machine.plug(new PciSerial());
      return parts;
    };
    const near = fc.tuple(fc.constantFrom(LOW, ECAM + 0x1_0000, PORTS, HIGH, 0), fc.nat(0x27));
    const value = fc.oneof(fc.nat(7), fc.constantFrom(0xffff_ffff, LOW, ECAM, 0x4_0000), fc.nat(2 ** 32 - 1));
    const config = fc
      .tuple(
        fc.constantFrom(0, 8, 9, 16, 24, 25),
        fc.oneof(fc.constantFrom(4, 0x10), fc.nat(0x28), fc.nat(0x104)),
      )
      .map(([devfn, offset]) => ECAM + (devfn << 12) + offset);
    const address = fc.oneof(
      { arbitrary: config, weight: 3 },
      near.map(([base, index]) => base + 4 * index),
    );
    const write = fc.tuple(address, fc.constantFrom(1 as const, 2 as const, 4 as const, 4 as const), value);
    const mapOf = ({ memory }: ReturnType<typeof board>): string[] =>
      memory.flatten().map(({ start, end, region }) => `${start} ${end} ${region}`);
    const survives = fc.property(fc.array(write, { minLength: 150, maxLength: 200 }), (writes) => {
      const [one, other] = [full(), full()];
      for (const [at, width, data] of writes) {
        one.memory.write(at, width, data);
        one.memory.read(at, width);
        one.machine.run(30_000_000);
      }
      loadSnapshot(other.machine, saveSnapshot(one.machine));
      expect(mapOf(other)).toEqual(mapOf(one));
      expect(other.levels()).toEqual(one.levels());
    });
    fc.assert(survives, { seed: 11, numRuns: 25 });
  });
});

it.each([
  ['the ECAM host', () => checkConformance(GpexHost, { options: { address: ECAM }, steps: 100 })],
  ['the plain host', () => checkConformance(PciHost, { steps: 60 })],
  ['pci-serial', () => checkConformance(PciSerial, { steps: 150 })],
])('%s is conformant', (_name, check) => check());
