import { containerOf } from '@qom/embed';
import { Registry, resolve } from '@qom/kernel';
import { getProperty, setProperties } from '@qom/properties';
import { assertReset, isInReset, reset } from '@qom/resettable';
import {
  Bus,
  defineDevice,
  Device,
  InputLine,
  IsaBridge,
  IsaDevice,
  MS,
  partsOf,
  stateOf,
  SysBusDevice,
  t,
} from '@qom/devices';
import { defineObject } from '@qom/properties';
import { describe, expect, test } from 'vitest';
import { isaMachine, Mailbox, Watchdog } from '../test/fixtures.js';

const about = (name) => ({ name, description: name });

describe('a declared device', () => {
  test('answers on its port, runs its timer and raises its interrupt', () => {
    const { machine, bridge, ports, clock } = isaMachine();
    machine.plug(new Watchdog({ iobase: 0x443, irqNumber: 5, period: 10 }));
    ports.write(0x443, 1, 0);
    clock.advance(10 * MS - 1);
    expect([ports.read(0x443, 1), bridge.irqOut[5].level]).toEqual([0, false]);
    clock.advance(1);
    expect([ports.read(0x443, 1), bridge.irqOut[5].level]).toEqual([1, true]);
  });

  test('is reset with no code of its own', () => {
    const { machine, bridge, ports, clock } = isaMachine();
    const [fired, running] = [5, 6].map((n) =>
      machine.plug(new Watchdog({ iobase: n, irqNumber: n, period: n })),
    );
    ports.write(5, 2, 0);
    clock.advance(5 * MS);
    machine.reset();
    expect([fired.expired, bridge.irqOut[5].level, running.deadline.pending]).toEqual([false, false, false]);
  });

  test('keeps the state that survives a warm reset, or any', () => {
    const { machine } = isaMachine();
    const box = machine.plug(new Mailbox());
    const { notes } = box;
    box.serial = 9n;
    notes[0] = 1;
    box.letters.push(1);
    machine.reset('warm');
    expect([box.serial, box.notes[0], box.letters.length]).toEqual([9n, 1, 0]);
    machine.reset();
    expect([box.serial, box.notes[0]]).toEqual([7n, 1]);
    expect(box.notes).toBe(notes);
  });

  test('shares no state with another of its class', () => {
    const Table = defineDevice(Device, {
      ...about('table'),
      state: { rows: { type: t.array(t.uint8, { length: 2 }) } },
    });
    const [a, b] = [new Table(), new Table()];
    a.rows[0] = 5;
    expect(b.rows).toEqual([0, 0]);
  });

  test('is found from its region, line or timer', () => {
    const dog = new Watchdog();
    expect(containerOf(dog.registers, Watchdog, 'registers')).toBe(dog);
    expect(containerOf(dog.irq, Watchdog, 'irq')).toBe(dog);
    expect(containerOf(dog.deadline, Watchdog, 'deadline')).toBe(dog);
  });

  test('can be subclassed, with super and more declarations', () => {
    class Counting extends defineDevice(Watchdog, {
      ...about('counting'),
      defaults: { iobase: 0x10, period: 1 },
      state: { bites: { type: t.uint8 } },
    }) {
      override onDeadline() {
        super.onDeadline();
        this.bites++;
      }
      override read() {
        return super.read() | (this.bites << 1);
      }
    }
    const { machine, ports, clock } = isaMachine();
    const dog = machine.plug(new Counting());
    ports.write(0x10, 1, 0);
    clock.advance(MS);
    expect(ports.read(0x10, 1)).toBe(3);
    machine.reset();
    expect(stateOf(dog)).toEqual({ expired: false, bites: 0 });
  });

  test('sizes its lines and regions from properties, as they are when it is realized', () => {
    const Sized = defineDevice(SysBusDevice, {
      ...about('sized'),
      properties: { pins: { type: t.uint8, default: 2, description: 'Pins' } },
      inputs: { pin: { count: 'pins', description: 'Pins' } },
      regions: { buffer: { size: 'pins', memory: 'ram' } },
    });
    const { machine } = isaMachine();
    const device = new Sized({ address: 0x1000 });
    setProperties(device, { pins: 4 });
    machine.plug(device);
    machine.memory.write(0x1003, 1, 9);
    expect([device.pin.length, partsOf(device).inputs.length, device.buffer.bytes[3]]).toEqual([4, 4, 9]);
  });

  test('refuses a property change once realized', () => {
    const dog = isaMachine().machine.plug(new Watchdog({ iobase: 1 }), { id: 'dog' });
    expect(() => setProperties(dog, { period: 1 })).toThrow(
      /\/machine\/peripheral\/dog.*'period'.*before it is realized/,
    );
    expect(getProperty(dog, 'realized')).toBe(true);
    expect(getProperty(dog, 'parent_bus', 'json')).toBe('/machine/peripheral/bridge/isa.0');
  });
});

describe('a faulty declaration', () => {
  test.each([
    [{ output: {} }, /unknown key 'output'. Did you mean 'outputs'/],
    [{ state: { a: { type: t.uint8, reset: 256 } } }, /State 'a'.*0 to 255/],
    [{ state: { a: { type: t.uint8, rest: 1 } } }, /Did you mean 'reset'/],
    [{ state: { a: { type: t.link(Device) } } }, /cannot be a link/],
    [{ state: { a: { type: t.bool } }, outputs: { a: 'A' } }, /name of another member/],
    [{ state: { realize: { type: t.bool } } }, /name of another member/],
    [{ registers: { r: { fields: { a: { bit: 0, width: 2 }, b: 1 } } } }, /overlapping fields 'a' and 'b'/],
    [{ registers: { r: { fields: { a: 8 } } } }, /outside its 8 bits/],
    [{ registers: { r: { offset: 0 } } }, /needs a region named 'registers'/],
    [
      { registers: { r: { offset: 0, size: 2 }, s: { offset: 1 } }, regions: { registers: { size: 4 } } },
      /overlaps 'r'/,
    ],
    [{ inputs: { a: { count: 'nope', description: 'A' } } }, /count/],
    [{ version: 3, migrations: { 1: (saved) => saved } }, /migrations\[2]/],
  ])('is refused: %j', (fault, message) => {
    expect(() => defineDevice(Device, { ...about('faulty'), ...fault })).toThrow(message);
  });

  test('that lacks a handler is refused', () => {
    const Deaf = defineDevice(Device, { ...about('deaf'), timers: ['tick'] });
    expect(() => new Registry([Deaf])).toThrow(/lacks 'onTick'/);
    const Mute = defineDevice(Device, { ...about('mute'), regions: { extra: { size: 1 } } });
    expect(() => new Mute()).toThrow(/'readExtra' or 'writeExtra'/);
  });
});

describe('realize', () => {
  class Pair extends defineDevice(IsaDevice, {
    ...about('pair'),
    properties: {
      dog: { type: t.child(Watchdog), options: { iobase: 0x20, irqNumber: 4 }, description: 'A part' },
      fail: { type: t.bool, default: false, description: 'Refuses to be realized' },
    },
    families: { 'extra[*]': { type: Mailbox, description: 'More parts' } },
  }) {
    steps = [];
    protected override onRealize() {
      this.untilUnrealize(() => this.steps.push('first'));
      this.addDevice('extra[*]', new Mailbox());
      this.untilUnrealize(() => this.steps.push('second'));
      this.dog.deadline.startIn(5);
      if (this.fail) throw new Error('No');
    }
    protected override onUnrealize() {
      this.steps.push('unrealize');
    }
  }
  const footprint = ({ machine, bridge }) => ({
    devices: machine.devices.size,
    onBus: bridge.isa.devices.size,
    children: machine.peripheral.children.size + machine.peripheralAnon.children.size,
    ports: machine.ports.mappings.length,
    timers: machine.clock.pendingTimers,
    wires: bridge.irq.flatMap((line) => line.sources).length,
  });

  test('that fails undoes everything, newest first', () => {
    const rig = isaMachine();
    const before = footprint(rig);
    const pair = new Pair({ fail: true });
    expect(() => rig.machine.plug(pair, { id: 'pair' })).toThrow('No');
    expect(footprint(rig)).toEqual(before);
    expect([pair.steps, pair.finalized]).toEqual([['second', 'first'], true]);
  });

  test('that fails keeps the earlier wires, and can be tried again', () => {
    const { machine } = isaMachine();
    const pair = machine.peripheral.addChild('pair', new Pair({ fail: true }));
    const probe = new InputLine('probe');
    const dog = machine.peripheral.addChild('dog', new Watchdog());
    dog.irq.connect(probe);
    expect(() => dog.realize()).toThrow(/'iobase' is required/);
    expect(dog.irq.targets).toEqual([probe]);
    expect(() => pair.realize()).toThrow('No');
    setProperties(pair, { fail: false });
    pair.realize();
    expect(resolve(machine, 'pair/extra[0]', Mailbox).realized).toBe(true);
  });

  test('refuses an overlap, naming both owners', () => {
    const { machine } = isaMachine();
    machine.plug(new Mailbox(), { id: 'one' });
    expect(() => machine.plug(new Watchdog({ iobase: 0x207 }), { id: 'two' })).toThrow(
      /peripheral\/two.*peripheral\/one/,
    );
  });

  test('is undone by unplugging, which lets a raised line fall', () => {
    const rig = isaMachine();
    const before = footprint(rig);
    const events = [];
    rig.machine.on('unplug', (event) => events.push(event));
    rig.machine.resume();
    const pair = rig.machine.plug(new Pair(), { id: 'pair' });
    pair.dog.onDeadline();
    pair.dog.deadline.startIn(5);
    rig.machine.unplug(pair);
    expect(footprint(rig)).toEqual(before);
    expect(rig.bridge.irqOut[4].level).toBe(false);
    expect(pair.steps).toEqual(['unrealize', 'second', 'first']);
    expect(events).toEqual([{ id: 'pair', path: '/machine/peripheral/pair' }]);
  });

  test('needs a bus of the right type', () => {
    class OtherBus extends defineObject(Bus, about('other-bus')) {}
    const Card = defineDevice(Device, { ...about('card'), bus: OtherBus });
    const { machine, bridge } = isaMachine();
    expect(() => machine.plug(new Card())).toThrow(/needs a bus of type 'other-bus'/);
    expect(() => machine.plug(new Card(), { bus: bridge.isa })).toThrow(/takes a bus of type 'other-bus'/);
    expect(() => machine.plug(new Mailbox(), { bus: isaMachine().bridge.isa })).toThrow(/not a working bus/);
    expect(() => new Mailbox().realize()).toThrow(/must be in a realized machine/);
  });

  test('ends for the devices on a bus that is unplugged', () => {
    const { machine, bridge } = isaMachine();
    const box = machine.plug(new Mailbox());
    machine.unplug(bridge);
    expect([box.finalized, machine.devices.size, machine.ports.mappings]).toEqual([true, 0, []]);
  });

  test('on the system bus is refused once the machine has started', () => {
    const { machine, bridge } = isaMachine();
    machine.resume();
    expect(() => machine.plug(new IsaBridge())).toThrow(/cannot be changed once/);
    expect(() => machine.unplug(bridge)).toThrow(/cannot be changed once/);
    expect(bridge).toMatchObject({ hotpluggable: false, hotplugged: false });
    expect(machine.plug(new Mailbox())).toMatchObject({ hotpluggable: true, hotplugged: true });
  });
});

describe('reset', () => {
  test('reaches a device that is on no bus', () => {
    const { machine } = isaMachine();
    const loose = machine.plug(
      new (defineDevice(Device, { ...about('loose'), state: { n: { type: t.int8, reset: -1 } } }))(),
    );
    loose.n = 3;
    machine.reset();
    expect(loose.n).toBe(-1);
  });

  test('of a bus covers its devices and no others', () => {
    const { machine, bridge } = isaMachine();
    const other = machine.plug(new IsaBridge());
    const near = machine.plug(new Watchdog({ iobase: 1 }));
    const far = machine.plug(new Watchdog({ iobase: 2 }), { bus: other.isa });
    near.expired = far.expired = true;
    reset(bridge.isa);
    expect([near.expired, far.expired]).toEqual([false, true]);
  });

  test('that is held covers a device that is plugged in meanwhile', () => {
    const { machine, bridge } = isaMachine();
    const held = assertReset(bridge.isa);
    const box = machine.plug(new Mailbox());
    expect(isInReset(box)).toBe(true);
    held.release();
    expect(isInReset(box)).toBe(false);
  });

  test('refuses a line that is driven in the enter phase', () => {
    class Rude extends defineDevice(Watchdog, about('rude')) {
      override resetEnter(kind) {
        super.resetEnter(kind);
        this.irq.lower();
      }
    }
    const { machine } = isaMachine();
    expect(() => machine.plug(new Rude({ iobase: 1 }))).toThrow(/Cannot drive line 'irq'.*enter phase/);
    expect(machine.ports.mappings).toEqual([]);
  });
});

describe('declared registers', () => {
  const setUp = () => {
    const rig = isaMachine();
    return { ...rig, box: rig.machine.plug(new Mailbox(), { id: 'box' }) };
  };

  test('store their fields and keep the other bits', () => {
    const { ports, box } = setUp();
    ports.write(0x201, 1, 0x75);
    expect([ports.read(0x201, 1), box.control.enable, box.control.mode]).toEqual([0x85, true, 2]);
    box.control.mode = 1;
    expect(box.control.value).toBe(0x83);
  });

  test('follow read-only, write-one-to-clear and clear-on-read, a byte at a time', () => {
    const { ports, box } = setUp();
    ports.write(0x201, 1, 1);
    for (let n = 0; n < 5; n++) ports.write(0x200, 1, 0x40 + n);
    expect(ports.read(0x203, 1)).toBe(4);
    expect([ports.read(0x202, 2), ports.read(0x202, 2), box.irq.level]).toEqual([0x403, 0x401, true]);
    ports.write(0x202, 2, 0xff00);
    expect(box.status.value).toBe(0x401);
    ports.write(0x202, 1, 1);
    expect([box.status.value, box.irq.level]).toEqual([0x400, false]);
    expect(ports.read(0x200, 4)).toBe(0x0400_8140);
  });

  test('log a stray offset and an unmodelled field, within bounds', () => {
    const { ports, machine } = setUp();
    ports.write(0x201, 1, 8);
    expect(ports.read(0x206, 1)).toBe(0);
    expect(machine.log).toEqual([
      { kind: 'unimplemented', time: 0, path: '/machine/peripheral/box', message: 'control.dma' },
      {
        kind: 'guest-error',
        time: 0,
        path: '/machine/peripheral/box',
        message: 'Read of 0x6, which has no register',
      },
    ]);
    for (let n = 0; n < 1000; n++) ports.write(0x207, 1, n);
    expect(machine.log).toHaveLength(256);
  });

  test("can be added by a subclass, beside its base's", () => {
    const Wider = defineDevice(Mailbox, {
      ...about('wider'),
      registers: { id: { offset: 5, reset: 0x42, access: 'read-only' } },
    });
    const { machine, ports } = isaMachine();
    machine.plug(new Wider());
    ports.write(0x205, 1, 0);
    expect([ports.read(0x205, 1), ports.read(0x201, 1)]).toEqual([0x42, 0x80]);
  });
});
