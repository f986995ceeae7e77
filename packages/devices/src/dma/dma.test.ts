import {
  Bus,
  defineDevice,
  defineStruct,
  Device,
  DmaBus,
  SysBusDevice,
  t,
  type DmaSpace,
} from '@qom/devices';
import { checkConformance, mount, type Rig } from '@qom/devices/testing';
import { defineObject } from '@qom/properties';
import { describe, expect, it } from 'vitest';

const BASE = 0x1000_0000;
const about = { name: 'x', description: 'x' };
const messages = ({ machine }: Rig): string[] => machine.log.map(({ message }) => message);

class Engine extends defineDevice(SysBusDevice, {
  name: 'engine',
  description: 'Writes a word wherever its doorbell says',
  masters: { dma: 'Writes the word' },
  registers: { doorbell: { offset: 0, size: 4 } },
  state: { rings: { type: t.uint32 } },
  outputs: { irq: 'Pulses at each ring' },
  regions: { registers: { size: 4 } },
}) {
  onDoorbellWrite(): void {
    this.rings++;
    this.store(this.doorbell.value);
    this.irq.pulse();
  }
  store(address: number): void {
    this.dma.write(address, 4, address);
  }
}

function withRam<D extends Device>(rig: Rig<D>): Rig<D> {
  rig.machine.memory.map(0, rig.machine.ram);
  return rig;
}

describe('a master', () => {
  it('moves values and bytes', () => {
    const { dma } = withRam(mount(Engine)).device;
    expect(dma.write64(8n, 0x8877_6655_4433_2211n)).toBe(true);
    expect([dma.read(12, 4), dma.read(8, 1), dma.read(9, 2)]).toEqual([0x8877_6655, 0x11, 0x3322]);
    dma.write(8, 2, -1);
    expect(dma.read64(8)).toBe(0x8877_6655_4433_ffffn);
    const bytes = new Uint8Array(3);
    expect([dma.writeBytes(1, Uint8Array.of(1, 2)), dma.readBytes(0, bytes), ...bytes]).toEqual([
      true,
      true,
      0,
      1,
      2,
    ]);
    expect([dma.isMemory(0, 0x1_0000), dma.isMemory(1, 0x1_0000), dma.isMemory(BASE, 1)]).toEqual([
      true,
      false,
      false,
    ]);
  });

  it.each([0xffff, 0x2_0000, -4, 1.5, NaN, 2 ** 53 - 1, 2n ** 64n - 1n])(
    'learns of a fault at %s as a value',
    (address) => {
      const rig = withRam(mount(Engine));
      const { dma } = rig.device;
      const bytes = Uint8Array.of(1, 2);
      const answers = [
        dma.read(address, 4),
        dma.write(address, 4, 1),
        dma.read64(address),
        dma.readBytes(address, bytes),
      ];
      expect([...answers, ...bytes]).toEqual([undefined, false, undefined, false, 0, 0]);
      expect(messages(rig)).toEqual(
        new Array(4).fill(expect.stringMatching(/^DMA \w+ of \d bytes at .* failed/)),
      );
    },
  );

  it("refuses its author's slips", () => {
    const { dma, doorbell } = mount(Engine).device;
    expect(() => dma.read(0, 8 as never)).toThrow(/use read64/);
    expect(() => dma.read(doorbell as never, 4)).toThrow(/a register's value/);
  });

  it('conforms', () => checkConformance(Engine, { steps: 60 }));
});

describe('a structure', () => {
  const Descriptor = defineStruct({
    address: t.uint64,
    delta: t.int16,
    id: t.bytes(2),
    words: t.array(t.uint16, { length: 2 }),
  });

  it('is packed, and written only where members are given', () => {
    const { device, machine } = withRam(mount(Engine));
    machine.ram.bytes.fill(0xee, 0, 20);
    expect(device.dma.writeStruct(2, Descriptor, { delta: -2, words: [0x1_0201, 3] })).toBe(true);
    expect([Descriptor.size, Descriptor.offsetOf('id')]).toEqual([16, 10]);
    expect([...machine.ram.subarray(9, 10)]).toEqual([0xee, 0xfe, 0xff, 0xee, 0xee, 1, 2, 3, 0, 0xee]);
    expect(device.dma.readStruct(2, Descriptor)).toEqual({
      address: 0xeeee_eeee_eeee_eeeen,
      delta: -2,
      id: Uint8Array.of(0xee, 0xee),
      words: [0x201, 3],
    });
    expect(device.dma.readStruct(0xfff8, Descriptor)).toBeUndefined();
  });

  it('may be big-endian', () => {
    const Header = defineStruct({ kind: t.uint8, length: t.uint32 }, { endian: 'big' });
    expect([...Header.encode({ length: 0x102 })]).toEqual([0, 0, 0, 1, 2]);
    expect(Header.decode(Uint8Array.of(9, 7, 0, 0, 1, 2), 1)).toEqual({ kind: 7, length: 0x102 });
  });

  it('refuses what has no fixed length, an unknown member and too few bytes', () => {
    expect(() => defineStruct({ name: t.string })).toThrow(/Member 'name' needs an integer type/);
    expect(() => Descriptor.encode({ detla: 1 } as never)).toThrow("Did you mean 'delta'?");
    expect(() => Descriptor.decode(new Uint8Array(15))).toThrow(/16 bytes at 0 does not fit in 15/);
  });
});

it('a bus stands between its devices and memory, and so for those on the buses below it', () => {
  class Gate extends defineObject(Bus, { ...about, interfaces: [DmaBus] }) {
    open = false;
    dmaSpace({ machine: { memory } }: Device): DmaSpace | string {
      if (!this.open) return 'bus mastering is off';
      return {
        readBytes: (address, into) => memory.readBytes(address + 0x100, into),
        writeBytes: (address, data) => memory.writeBytes(address + 0x100, data),
      };
    }
  }
  class Plain extends defineObject(Bus, about) {}
  const Host = defineDevice(Device, {
    ...about,
    properties: { gate: { type: t.child(Gate), description: 'x' } },
  });
  const Bridge = defineDevice(Device, {
    ...about,
    bus: Gate,
    properties: { plain: { type: t.child(Plain), description: 'x' } },
  });
  const Card = defineDevice(Device, { ...about, bus: Plain, masters: { dma: 'x' } });
  const rig = withRam(mount(Host));
  rig.machine.plug(new Bridge());
  const { dma } = rig.machine.plug(new Card());
  expect(dma.write(4, 1, 7)).toBe(false);
  expect(messages(rig)).toEqual(['DMA write of 1 bytes at 0x4 failed: bus mastering is off']);
  rig.device.gate.open = true;
  expect([dma.write(4, 1, 7), rig.machine.memory.read(0x104, 1)]).toEqual([true, 7]);
});

describe('DMA that comes back to a busy device', () => {
  class Released extends Engine {
    override store(address: number): void {
      this.machine.memory.write(address, 4, address);
    }
  }
  class Bulk extends Engine {
    override store(address: number): void {
      this.machine.memory.writeBytes(address, Uint8Array.of(0, 0, 0, 0x10));
    }
  }

  it.each([Engine, Released, Bulk])('is refused and logged for %o, each time', (type) => {
    const rig = mount(type);
    rig.write(0, 4, BASE);
    rig.write(0, 4, BASE);
    expect(rig.device.rings).toBe(2);
    expect(messages(rig).filter((text) => /A write to registers\+0x0 came back/.test(text))).toHaveLength(2);
  });

  it('is refused when it comes by way of another device, or from outside any handler', () => {
    class Relay extends Released {
      override store(): void {
        super.store(BASE);
      }
    }
    const rig = mount(Engine);
    const relay = rig.machine.plug(new Relay({ address: 0x100 }));
    rig.write(0, 4, 0x100);
    rig.device.store(BASE);
    expect([rig.device.rings, relay.rings]).toEqual([1, 1]);
  });

  it("does not keep an interrupt's listener out", () => {
    const rig = withRam(mount(Released));
    const seen: number[] = [];
    rig.device.irq.watch((level) => level && seen.push(rig.read(0, 4)));
    rig.write(0, 4, 8);
    expect([seen, messages(rig)]).toEqual([[8], []]);
  });

  it('ends even if it goes round through a line and branches', () => {
    class Echo extends defineDevice(Device, { ...about, inputs: { request: 'x' } }) {
      onRequest(): void {
        for (let i = 0; i < 2; i++) this.machine.memory.write(BASE, 4, 0);
      }
    }
    const rig = withRam(mount(Released));
    rig.device.irq.connect(rig.machine.plug(new Echo()).request);
    rig.write(0, 4, 0);
    expect(messages(rig)).toEqual([expect.stringMatching(/came back to the device/)]);
  });

  it('leaves the device usable after a handler has thrown', () => {
    const rig = withRam(mount(Engine));
    const stop = rig.device.irq.watch(() => expect.unreachable());
    expect(() => rig.write(0, 4, 4)).toThrow();
    stop();
    expect(rig.read(0, 4)).toBe(4);
  });
});
