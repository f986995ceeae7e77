import { defineDevice, Device, loadSnapshot, saveSnapshot, SysBusDevice, type Machine } from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { expect, it } from 'vitest';

const about = { name: 'x', description: 'x' };

class Card extends defineDevice(SysBusDevice, {
  ...about,
  registers: { base: { offset: 0, size: 8 } },
  regions: { registers: { size: 8 }, buffer: { size: 16, memory: 'ram' } },
  mappings: { window: { region: 'buffer' } },
}) {
  onBaseWrite(): void {
    this.window.moveTo(this.base.value || undefined);
  }
}

const messages = ({ log }: Machine): string[] => log.map(({ message }) => message);

it('a mapping is moved, saved, reset and released with no hooks', () => {
  const rig = mount(Card);
  const { device, machine } = rig;
  device.buffer.load([42]);
  rig.write(0, 4, 0x100);
  const saved = saveSnapshot(machine);
  const seen = (): number[] => [0x100, 0x200].map((address) => machine.memory.read(address, 1));
  rig.write(0, 4, 0x200);
  expect(seen()).toEqual([-1, 42]);
  machine.reset();
  expect([seen(), device.window.address, device.window.mapped]).toEqual([[-1, -1], undefined, false]);
  loadSnapshot(machine, saved);
  expect([seen(), device.window.address, device.window.mapped]).toEqual([[42, -1], 0x100, true]);
  machine.unplug(device);
  expect([seen(), messages(machine)]).toEqual([[-1, -1], []]);
});

it("a guest's bad address is logged, and hides no fixed mapping", () => {
  const { device, machine } = mount(Card);
  machine.memory.map(0, machine.ram);
  device.buffer.bytes.fill(1);
  device.window.moveTo(0xfff8);
  expect([machine.memory.read(0xffff, 1), machine.memory.read(0x1_0000, 1)]).toEqual([0, 1]);
  for (const address of [2 ** 53 - 8, 2n ** 63n, -16]) device.window.moveTo(address);
  expect(device.window.mapped).toBe(false);
  expect(messages(machine)).toEqual([
    expect.stringMatching(/^'buffer' at 0xfff8 overlaps 'ram'/),
    ...new Array(3).fill(expect.stringMatching(/does not fit in address space 'memory'$/)),
  ]);
});

it('who is seen in an overlap follows from the addresses, whatever the order of plugging and moving', () => {
  function build(ids: string[]): Card[] {
    const { machine } = mount(defineDevice(Device, about));
    const cards = ids.map((id) => machine.plug(new Card({ address: 0x1000 * id.charCodeAt(0) }), { id }));
    return cards.sort((a, b) => a.address! - b.address!);
  }
  const view = ([{ machine }]: Card[]): string[] =>
    machine.memory.flatten().map(({ start, end, region }) => `${start} ${end} ${region}`);
  const moved = build(['a', 'b', 'c']);
  for (let step = 1, bits = 1; step < 60; step++) {
    bits = (bits * 48_271) % 0x7fff_ffff;
    moved[bits % 3].window.moveTo(bits % 7 ? 4 * (bits % 11) : undefined);
    const fresh = build(['c', 'a', 'b']);
    for (const i of [2, 1, 0]) fresh[i].window.moveTo(moved[i].window.address);
    expect(view(fresh)).toEqual(view(moved));
  }
});

it('mappings may start at an address, be in port space, lie over RAM and be bound by their device', () => {
  class Banked extends defineDevice(Device, {
    ...about,
    regions: { rom: { size: 4, memory: 'rom' }, bank: { size: 4, count: 2, memory: 'ram' } },
    mappings: { banks: { region: 'bank', count: 2, space: 'ports' }, overlay: { reset: 0, priority: 1 } },
  }) {
    protected override attach(): void {
      this.machine.memory.map(0, this.machine.ram);
      this.overlay.bind(this.rom, this.machine.memory);
    }
  }
  const { device, machine } = mount(Banked);
  device.rom.load([5]);
  device.bank[1].load([6]);
  expect(machine.memory.read(0, 1)).toBe(5);
  device.overlay.moveTo(4);
  device.banks[1].moveTo(0x300);
  expect([machine.memory.read(0, 1), machine.ports.read(0x300, 1), messages(machine)]).toEqual([0, 6, []]);
});

it('such a device conforms', () => checkConformance(Card, { steps: 90 }));
