import { defineDevice, describeDevice, loadSnapshot, saveSnapshot } from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { PciDevice, type PciDeclaration } from '@qom/pci';
import { describe, expect, it } from 'vitest';
import { BAR0, board, Card, COMMAND, enable, HIGH, LOW, PORTS, STATUS } from './test/board.js';

function plugged() {
  const parts = board();
  return { ...parts, card: parts.machine.plug(new Card(), { id: 'card' }) };
}

describe('a BAR', () => {
  it('gives its size and kind when all ones are written, and is not decoded there', () => {
    const { card, log } = plugged();
    card.configWrite(COMMAND, 2, 3);
    card.configWrite(COMMAND, 2, 0);
    const sized = [0, 1, 2, 3, 4, 5].map((index) => {
      card.configWrite(BAR0 + 4 * index, 4, 0xffff_ffff);
      return card.configRead(BAR0 + 4 * index, 4);
    });
    expect(sized).toEqual([0xffff_ffe0, 0xffff_fffd, 0, 0, 0xffff_c00c, 0xffff_ffff]);
    const before = log().length;
    card.configWrite(COMMAND, 2, 3);
    expect(card.bus.queryPci()[1].regions.map(({ address }) => address)).toEqual([-1, -1, -1]);
    expect(log().length).toBe(before);
  });

  it('is decoded only while the command register enables its space', () => {
    const { card, memory } = plugged();
    card.scratch.value = 0x11;
    card.request.value = 0x22;
    card.configWrite(BAR0, 4, LOW);
    card.configWrite(BAR0 + 4, 4, 0x100);
    const seen = [0, 1, 2, 3].map((command) => {
      card.configWrite(COMMAND, 2, command);
      return [memory.read(PORTS + 0x100, 1), memory.read(LOW, 1)];
    });
    expect(seen).toEqual([
      [0xff, 0xff],
      [0x11, 0xff],
      [0xff, 0x22],
      [0x11, 0x22],
    ]);
  });

  it('of 64 bits shows a container above 4 GiB, with its RAM direct and its holes all ones', () => {
    const { card, memory } = plugged();
    card.configWrite(BAR0 + 20, 4, HIGH / 2 ** 32);
    enable(card, LOW);
    memory.write(HIGH + 0x1004, 4, 0x1234_5678);
    expect(card.buffer.bytes[4]).toBe(0x78);
    expect(memory.directAt(HIGH + 0x1004)?.region).toBe(card.buffer);
    expect(memory.read(HIGH, 4)).toBe(0xffff_ffff);
  });

  it('may overlap another, which is logged, and shows again once that has gone', () => {
    const { machine, card, memory, log } = plugged();
    const other = machine.plug(new Card(), { id: 'other' });
    [card.vector.value, other.vector.value] = [1, 2];
    enable(other, LOW);
    enable(card, LOW);
    expect(log()).toContainEqual(expect.stringContaining("'registers' at 0x40000000 overlaps"));
    expect(memory.read(LOW + 4, 4)).toBe(1);
    card.configWrite(BAR0, 4, LOW + 0x100);
    expect([memory.read(LOW + 4, 4), memory.read(LOW + 0x104, 4)]).toEqual([2, 1]);
  });

  it('goes with a reset, and comes back with a snapshot', () => {
    const { machine, card, memory, levels } = plugged();
    enable(card, LOW);
    memory.write(LOW, 4, 9);
    const snapshot = saveSnapshot(machine);
    machine.reset();
    expect([card.configRead(BAR0, 4), memory.read(LOW, 4), levels()]).toEqual([0, 0xffff_ffff, [0, 0, 0, 0]]);
    const fresh = plugged();
    loadSnapshot(fresh.machine, snapshot);
    expect([fresh.memory.read(LOW, 4), fresh.levels()]).toEqual([9, [0, 0, 1, 0]]);
  });
});

describe('capabilities', () => {
  it('are chained in order after MSI, each where it asks or first fits', () => {
    const { card } = plugged();
    const found = [];
    for (let at = card.configRead(0x34, 1); at; at = card.configRead(at + 1, 1))
      found.push([at, card.configRead(at, 1)]);
    expect(found).toEqual([
      [0x40, 5],
      [0x50, 9],
      [0x80, 1],
    ]);
    card.configWrite(0x50, 4, 0);
    expect([card.configRead(0x50, 4), card.configRead(STATUS, 2)]).toEqual([0xaa04_8009, 0x10]);
  });

  it("may be served by the device's registers, as may bytes outside them", () => {
    const { card } = plugged();
    card.configWrite(0x84, 4, 0x1122_3344);
    card.configWrite(0x80, 2, 0xffff);
    expect([card.sleep.value, card.configRead(0x80, 2), card.configRead(0x87, 2)]).toEqual([
      0x1122_3344, 1, 0x11,
    ]);
    expect(card.configRead(0xef, 4)).toBe(0xbe_ef00);
  });
});

describe('an interrupt', () => {
  it('shows in the status register, masked or not, and reaches the pin only unmasked', () => {
    const { card, memory, levels } = plugged();
    enable(card, LOW);
    memory.write(LOW, 4, 1);
    expect([card.configRead(STATUS, 1) & 8, levels()]).toEqual([8, [0, 0, 1, 0]]);
    card.configWrite(COMMAND, 2, 0x407);
    expect([card.configRead(STATUS, 1) & 8, levels()]).toEqual([8, [0, 0, 0, 0]]);
  });

  it('stays high until every device that shares it has let go', () => {
    const { machine, card, levels } = plugged();
    const other = machine.plug(new Card({ addr: '5' }));
    card.irq.raise();
    other.irq.raise();
    card.irq.lower();
    expect(levels()).toEqual([0, 0, 1, 0]);
    other.irq.lower();
    expect(levels()).toEqual([0, 0, 0, 0]);
  });

  it('becomes a message with as many vectors as the guest grants, once MSI is on', () => {
    const { card, memory, levels } = plugged();
    enable(card, LOW);
    card.configWrite(0x44, 4, 0x100);
    card.configWrite(0x4c, 2, 0x1230);
    const send = (control: number): number => {
      card.configWrite(0x42, 2, control);
      memory.write(LOW + 4, 4, 7);
      return memory.read(0x100, 4);
    };
    expect([0x00, 0x01, 0x11, 0x71].map(send)).toEqual([0, 0x1230, 0x1231, 0x1233]);
    memory.write(LOW, 4, 1);
    expect(levels()).toEqual([0, 0, 0, 0]);
  });
});

describe('DMA', () => {
  it('is refused and logged until the guest turns bus mastering on', () => {
    const { card, log } = plugged();
    expect(card.dma.write(0, 1, 5)).toBe(false);
    expect(log()).toEqual([expect.stringContaining('bus mastering is off')]);
    card.configWrite(COMMAND, 2, 4);
    expect([card.dma.write(0, 1, 5), card.dma.read(0, 1)]).toEqual([true, 5]);
  });

  it("reaches another device's BAR", () => {
    const { machine, card } = plugged();
    const peer = machine.plug(new Card());
    enable(peer, LOW);
    card.configWrite(COMMAND, 2, 4);
    card.dma.write(LOW, 4, 3);
    expect(peer.request.value).toBe(3);
  });
});

describe('a declaration', () => {
  const define = (pci: Partial<PciDeclaration>) =>
    defineDevice(PciDevice, {
      name: 'odd',
      description: 'Is declared wrongly',
      pci: { vendor: 1, device: 2, ...pci },
      regions: { one: { size: 0x20, memory: 'ram' }, huge: { size: 0x2_0000, memory: 'ram' } },
    });

  it.each<[Partial<PciDeclaration>, string]>([
    [{ vendor: 0xffff }, 'vendor'],
    [{ bars: [{ region: 'onr' }] }, "no region 'onr'. Did you mean 'one'?"],
    [{ bars: [{ region: 'child.one' }] }, "has no region 'child.one'"],
    [{ bars: [{ region: 'one', type: 'memory64', index: 5 }] }, "no BAR left for 'one'"],
    [
      {
        bars: [
          { region: 'one', type: 'memory64' },
          { region: 'huge', index: 1 },
        ],
      },
      "both 'one' and 'huge' in BAR 1",
    ],
    [{ bars: [{ region: 'huge', type: 'io' }] }, 'holds 65536 bytes'],
    [{ bars: [{ region: 'one', type: 'io', prefetchable: true }] }, 'prefetchable'],
    [{ pin: 'A' }, "needs an output named 'irq'"],
    [{ msi: 3 }, 'power of two'],
    [{ capabilities: [{ id: 9 }] }, "either 'data' or a 'region'"],
    [{ capabilities: [{ id: 9, data: [], offset: 0x42 }] }, 'multiple of 4'],
    [{ capabilities: [{ id: 9, region: 'huge' }] }, 'no room for the 131072 bytes'],
    [{ config: [{ offset: 0xf0, region: 'one' }] }, 'no room for the 32 bytes'],
  ])('of %j is refused', (pci, message) => {
    expect(() => mount(define(pci))).toThrow(message);
  });

  it('is inherited key by key, and described', () => {
    const Later = defineDevice(Card, { name: 'later', description: 'A later card', pci: { revision: 2 } });
    expect(mount(Later).device.configRead(8, 4)).toBe(0x0200_0102);
    expect(describeDevice(Later).keys).toMatchObject({ pci: { vendor: 0x1234, revision: 2 } });
  });
});

describe('the test kit', () => {
  it('mounts a device ready for use, and reaches its regions wherever they are', () => {
    const rig = mount(Card);
    rig.write(0, 1, 5, rig.device.ports);
    expect([rig.machine.ports.read(0x1000, 1), rig.device.dma.write(0, 1, 1)]).toEqual([5, true]);
    rig.device.configWrite(COMMAND, 2, 0);
    expect(rig.read(0, 1, rig.device.ports)).toBe(5);
    expect(rig.machine.log).toEqual([]);
  });

  it('finds a device with one of everything conformant', () => checkConformance(Card));

  it('reaches the registers in configuration space', () => {
    class Forgetful extends Card {
      writes = 0;
      override configWrite(offset: number, width: 1 | 2 | 4, value: number): void {
        if (offset >= 0x40) this.writes++;
        super.configWrite(offset, width, value);
      }
    }
    expect(() => checkConformance(Forgetful, { steps: 60 })).toThrow("'writes'");
  });
});
