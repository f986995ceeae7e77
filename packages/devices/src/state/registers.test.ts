import {
  defineDevice,
  describeDevice,
  flags,
  loadSnapshot,
  saveSnapshot,
  stateOf,
  SysBusDevice,
  t,
  trace,
} from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { setProperties } from '@qom/properties';
import { describe, expect, it } from 'vitest';

const BASE = 0x1000_0000;
const about = { name: 'x', description: 'x' };

class Wide extends defineDevice(SysBusDevice, {
  ...about,
  registers: {
    source: { offset: 0, size: 8 },
    control: {
      offset: 8,
      size: 8,
      reset: 1n << 63n,
      fields: {
        go: 0,
        page: { bit: 12, width: 40 },
        tag: { bit: 52, width: 4 },
        done: { bit: 63, access: 'write-one-to-clear' },
      },
    },
    status: { offset: 16, size: 4, reset: 0x1122_3344 },
    small: { offset: 20 },
    priority: { offset: 24, size: 2, count: 3, stride: 4, reset: 7 },
  },
  regions: { registers: { size: 40 } },
  derived: ['calls'],
}) {
  calls: unknown[][] = [];
  onSourceWrite(value: bigint, previous: bigint): void {
    this.calls.push([value, previous]);
  }
  onPriorityWrite(value: number, previous: number, index: number): void {
    this.calls.push([value, previous, index]);
  }
}

it('whatever is assigned to a register is cut to its width, so that it can be saved', () => {
  const { device, machine } = mount(Wide);
  device.status.value |= 0x8000_0000;
  device.small.value = ~1;
  device.source.value = -2n;
  device.priority[1].value = 0x1_2345;
  loadSnapshot(machine, saveSnapshot(machine));
  expect(stateOf(device)).toMatchObject({
    status: 0x9122_3344,
    small: 0xfe,
    source: 2n ** 64n - 2n,
    priority: [7, 0x2345, 7],
  });
});

describe('a register of eight bytes', () => {
  it('takes one access whole, and gives its hook the bits of each half in their places', () => {
    const rig = mount(Wide);
    rig.machine.memory.write64(BASE, 0x1_0000_0002n);
    rig.write(4, 4, 0x8000_0000);
    expect(rig.device.calls).toEqual([
      [0x1_0000_0002n, 0n],
      [1n << 63n, 0x1_0000_0002n],
    ]);
    expect([rig.machine.memory.read64(BASE), rig.read(7, 1)]).toEqual([(1n << 63n) + 2n, 0x80]);
  });

  it('has fields of any width, anywhere', () => {
    const { device, machine } = mount(Wide);
    const { control } = device;
    expect(control.done).toBe(true);
    machine.memory.write64(BASE + 8, -1n);
    expect([control.go, control.page, control.tag, control.done]).toEqual([true, 2n ** 40n - 1n, 15, false]);
    Object.assign(control, { go: false, page: 2n ** 40n + 2n ** 39n, tag: 0x11, done: true });
    expect(control.value).toBe(0x8018_0000_0000_0000n);
  });

  it('leaves narrower neighbours to share an access of eight bytes', () => {
    const { device, machine } = mount(Wide);
    machine.memory.write64(BASE + 16, 0x55_0000_0066n);
    expect([device.status.value, device.small.value, machine.memory.read64(BASE + 16)]).toEqual([
      0x66,
      0x55,
      0x55_0000_0066n,
    ]);
  });
});

it('each of an array of registers has its offset, its name in traces and its index in hooks', () => {
  const rig = mount(Wide);
  const names: unknown[] = [];
  trace(rig.machine, (event) => event.type === 'access' && names.push(event.register));
  rig.write(32, 2, 5);
  rig.read(30, 2);
  expect([rig.device.calls, names]).toEqual([[[5, 7, 2]], ['priority[2]', 'registers+0x1e']]);
  expect(describeDevice(Wide).state.at(-1)).toMatchObject({
    offset: 24,
    count: 3,
    stride: 4,
    reset: [7, 7, 7],
  });
  expect(() => ((rig.device.priority as unknown as number[])[0] = 1)).toThrow(TypeError);
});

it.each(['little', 'big'] as const)(
  'any access to %s-endian registers is as to their bytes in memory',
  (endian) => {
    const places = [
      [0, 4],
      [4, 2],
      [6, 1],
      [7, 1],
      [8, 8],
      [16, 4],
      [20, 4],
    ];
    class Plain extends defineDevice(SysBusDevice, {
      ...about,
      registers: Object.fromEntries(places.map(([offset, size]) => [`r${offset}`, { offset, size }])),
      regions: { registers: { size: 24, endian } },
    }) {}
    const { device, machine } = mount(Plain);
    device.r0.value = 0x1122_3344;
    expect(machine.memory.read(BASE, 1)).toBe(endian === 'big' ? 0x11 : 0x44);
    const model = new Uint8Array(24);
    const view = new DataView(model.buffer);
    view.setUint32(0, 0x1122_3344, endian === 'little');
    let next = 0;
    for (const width of [1, 2, 4, 8]) {
      for (let offset = 0; offset + width <= 24; offset++) {
        const bytes = Uint8Array.from({ length: width }, () => (next += 37));
        machine.memory.writeBytes(BASE + offset, bytes);
        model.set(bytes, offset);
        const [all, part] = [new Uint8Array(24), new Uint8Array(width)];
        machine.memory.readBytes(BASE, all);
        machine.memory.readBytes(BASE + offset, part);
        expect([all, part]).toEqual([model, bytes]);
        expect([device.r4.value, device.r8.value]).toEqual([
          view.getUint16(4, endian === 'little'),
          view.getBigUint64(8, endian === 'little'),
        ]);
      }
    }
  },
);

class Channels extends defineDevice(SysBusDevice, {
  ...about,
  properties: { channels: { type: t.uint8.range(1, 4), default: 2, description: 'x' } },
  registers: { control: { region: 'channel', offset: 0, reset: 1, fields: flags(0, 'idle', 'go') } },
  regions: {
    channel: { size: 4, count: 'channels' },
    identity: { size: 1, count: 2 },
    buffer: { size: 4, count: 2, memory: 'ram' },
    all: { size: 0x100, contains: { channel: { offset: 0x10, stride: 0x10 }, identity: 0, buffer: 0x80 } },
  },
}) {
  onControlWrite(_value: number, _previous: number, index: number): void {
    this.control[index].idle = !this.control[index].go;
  }
  readIdentity(_offset: number, _width: number, index: number): number {
    return 0xa0 + index;
  }
}

describe('arrays of regions in a container', () => {
  it('are mapped with it, and each has registers and memory of its own', () => {
    const { device, machine } = mount(Channels);
    const { memory } = machine;
    memory.write(BASE + 0x20, 1, 2);
    memory.write(BASE + 0x84, 1, 9);
    const saved = saveSnapshot(machine);
    machine.reset();
    device.buffer[1].load([0]);
    loadSnapshot(machine, saved);
    expect([0, 1, 0x10, 0x20, 0x30, 0x80, 0x84].map((at) => memory.read(BASE + at, 1))).toEqual([
      0xa0, 0xa1, 1, 2, -1, 0, 9,
    ]);
  });

  it('follow the property that counts them, also when realized again', () => {
    const { device, machine } = mount(Channels);
    device.unrealize();
    setProperties(device, { channels: 3 });
    device.realize();
    expect([
      device.control.length,
      machine.memory.read(BASE + 0x30, 1),
      machine.memory.read(BASE, 1),
    ]).toEqual([3, 1, 0xa0]);
  });

  it('are described', () => {
    expect(describeDevice(Channels).regions).toMatchObject([
      { count: 'channels' },
      { count: 2 },
      { kind: 'ram' },
      {
        kind: 'container',
        contains: [{ name: 'channel', offset: 0x10, stride: 0x10 }, { name: 'identity', offset: 0 }, {}],
      },
    ]);
  });
});

it.each([Wide, Channels])('%o conforms', (type) => checkConformance(type, { steps: 60 }));
