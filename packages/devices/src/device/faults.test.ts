import { inspect } from 'node:util';
import {
  defineDevice,
  Device,
  InputLine,
  IsaBridge,
  loadSnapshot,
  NullChardev,
  saveSnapshot,
  t,
  type ResetKind,
} from '@qom/devices';
import { IsaSerial } from '@qom/devices/chips';
import { mount } from '@qom/devices/testing';
import { AliasRegion, ContainerRegion, FAULT } from '@qom/ioport';
import { setProperty } from '@qom/properties';
import { describe, expect, it } from 'vitest';
import { isaMachine, Mailbox } from '../test/fixtures.js';

const about = { name: 'x', description: 'x' };

describe('an output', () => {
  class Pins extends defineDevice(Device, { ...about, outputs: { computed: 'x', late: 'x', event: 'x' } }) {
    protected override updateLines(): void {
      if (!this.computed.level) this.computed.raise();
    }
    override resetHold(kind: ResetKind): void {
      super.resetHold(kind);
      this.late.raise();
    }
  }
  function watched() {
    const rig = mount(Pins);
    const { computed, late, event } = rig.device;
    event.raise();
    const edges: string[] = [];
    for (const output of [computed, late, event]) {
      const input = new InputLine(`${output.name} input`);
      output.connect(input);
      for (const line of [output, input]) line.watch((level) => edges.push(`${line.name} ${level}`));
    }
    return { machine: rig.machine, edges };
  }

  it('makes no edge at a reset, unless it ends low', () => {
    const { machine, edges } = watched();
    machine.reset();
    expect(edges).toEqual(['event false', 'event input false']);
  });

  it('makes no edge at a load, unless it ends at another level', () => {
    const { machine, edges } = watched();
    const saved = saveSnapshot(machine);
    loadSnapshot(machine, saved);
    expect(edges).toEqual([]);
    machine.reset();
    loadSnapshot(machine, saved);
    expect(edges.slice(2)).toEqual(['event true', 'event input true']);
  });
});

it('an unplugged device cannot be reached through an alias or a container, old or new', () => {
  const { machine } = isaMachine();
  const serial = machine.plug(new IsaSerial());
  const { registers } = serial.serial;
  const alias = new AliasRegion(registers, { name: 'alias' });
  const container = new ContainerRegion({ name: 'container', size: 8 });
  container.space.map(0, registers);
  const regions = [alias, new AliasRegion(alias, { name: 'nested' }), container];
  regions.forEach((region, i) => machine.memory.map(8 * i, region));
  const read = (): number[] => [5, 13, 21].map((address) => machine.memory.read(address, 1));
  expect(read()).toEqual([0x60, 0x60, 0x60]);
  machine.unplug(serial);
  expect([read(), machine.memory.flatten()]).toEqual([[FAULT, FAULT, FAULT], []]);
  machine.memory.map(0, alias);
  expect(machine.memory.read(5, 1)).toBe(FAULT);
});

it('a device whose realize failed chooses its properties again', () => {
  const { machine } = isaMachine();
  const chardev = new NullChardev();
  class Picky extends IsaSerial {
    refuses = true;
    protected override onRealize(): void {
      if (this.refuses) throw new Error('Not yet');
    }
  }
  const serial = machine.peripheral.addChild('picky', new Picky({ chardev, irqNumber: 5 }));
  expect(() => serial.realize()).toThrow('Not yet');
  expect([serial.index, serial.iobase, serial.irqNumber]).toEqual([undefined, undefined, 5]);
  machine.plug(new IsaSerial());
  serial.refuses = false;
  serial.realize();
  expect([serial.index, serial.iobase, serial.irqNumber]).toEqual([1, 0x2f8, 5]);
});

it('setting a property of a finalized object is refused, watched or not', () => {
  const device = new (defineDevice(Device, {
    ...about,
    properties: { a: { type: t.bool, default: false, description: 'x' } },
  }))();
  device.dispose();
  expect(() => setProperty(device, 'a', true)).toThrow(expect.objectContaining({ code: 'finalized' }));
});

it('a chardev is fed any bytes, and refuses what is none', () => {
  const chardev = new NullChardev();
  const { buffer } = Uint8Array.of(1, 2, 3);
  for (const data of [buffer, new DataView(buffer, 1), new SharedArrayBuffer(1), [4]])
    chardev.feed(data as never);
  for (const data of [undefined, 7, {}, ['a'], new Blob([])])
    expect(() => chardev.feed(data as never)).toThrow(/is fed bytes or a string, not/);
  const received: number[] = [];
  chardev.connect({ receive: (byte) => received.push(byte) });
  chardev.pump();
  expect([received, chardev.pendingInput]).toEqual([[1, 2, 3, 2, 3, 0, 4], 0]);
});

it('objects and their parts print briefly', () => {
  const { machine, bridge } = isaMachine();
  const box = machine.plug(new Mailbox(), { id: 'box' });
  const owner = '/machine/peripheral/box';
  const parts = [box, box.irq, box.control, box.letters, box.registers];
  expect(JSON.parse(JSON.stringify(parts))).toEqual([
    { type: 'mailbox', path: owner },
    { name: 'irq', owner, level: false },
    { value: 0x80 },
    { capacity: 4, items: [] },
    { name: 'registers', size: 8, owner: `${owner} (mailbox)` },
  ]);
  expect(parts.map((part) => inspect(part, { breakLength: Infinity }))).toEqual([
    `<${owner} (mailbox)>`,
    `Line { name: 'irq', owner: '${owner}', level: false }`,
    'Register { value: 128 }',
    'Queue { capacity: 4, items: [] }',
    `<region 'registers' of ${owner} (mailbox)>`,
  ]);
  // Test runners copy and walk whatever looks like a plain object, to show a difference.
  for (const part of parts) expect(Object.prototype.toString.call(part)).not.toBe('[object Object]');
  expect(() => expect(box).toBe(bridge as unknown as IsaBridge)).toThrow(
    `expected <${owner} (mailbox)> to be <`,
  );
});
