import { defineDevice, Device, loadSnapshot, Machine, MS, saveSnapshot, t } from '@qom/devices';
import { setProperties } from '@qom/properties';
import { assertReset, isInReset, releaseReset } from '@qom/resettable';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isaMachine, Mailbox, Watchdog } from '../test/fixtures.js';
import { about, alone, coded, edit } from '../test/snapshots.js';

function sample({ ramSize = 2 ** 20 + 5, period = 10 } = {}) {
  const rig = isaMachine({ ramSize });
  const dog = rig.machine.plug(new Watchdog({ iobase: 1, irqNumber: 3, period }), { id: 'dog' });
  return { ...rig, dog, box: rig.machine.plug(new Mailbox(), { id: 'box' }) };
}

function busy() {
  const rig = sample();
  rig.machine.ram.bytes.set([1, 2], 4095);
  rig.machine.ram.bytes[2 ** 20 + 4] = 3;
  rig.clock.advance(MS);
  rig.ports.write(1, 1, 0);
  rig.ports.write(0x201, 1, 1);
  rig.box.knock[1].drive(true);
  rig.box.serial = 2n ** 64n - 1n;
  return rig;
}

describe('a snapshot', () => {
  test('holds registers, queues, lines, timers, the clock and RAM', () => {
    const source = busy();
    source.clock.epoch = 1234;
    const snapshot = saveSnapshot(source.machine);
    const { machine, ports, clock, bridge, box, dog } = sample();
    machine.ram.bytes[50_000] = 9;
    const told = [];
    bridge.irqOut[3].watch((level) => told.push(level));
    loadSnapshot(machine, snapshot);
    expect(saveSnapshot(machine)).toEqual(snapshot);
    expect([clock.now, clock.epoch, dog.deadline.deadline, box.serial]).toEqual([
      MS,
      1234,
      11 * MS,
      2n ** 64n - 1n,
    ]);
    expect([4095, 4096, 50_000, 2 ** 20 + 4].map((at) => machine.ram.bytes[at])).toEqual([1, 2, 0, 3]);
    expect([[...box.letters], box.knock[1].level, told]).toEqual([[1], true, [true]]);
    ports.write(0x202, 1, 1);
    expect(told).toEqual([true, false]);
  });

  test('takes no room for zero pages', () => {
    expect(saveSnapshot(sample({ ramSize: 2 ** 26 }).machine).length).toBeLessThan(4096);
  });

  test('keeps the order of timers with equal deadlines', () => {
    const build = () => {
      const { machine } = isaMachine();
      return [machine, [1, 2, 3].map((iobase) => machine.plug(new Watchdog({ iobase })))];
    };
    const [[source, dogs], [copy, copies]] = [build(), build()];
    for (const i of [1, 2, 0]) dogs[i].write();
    loadSnapshot(copy, saveSnapshot(source));
    const order = [];
    copies.forEach((dog, i) => dog.irq.watch(() => order.push(i)));
    copy.run(2000 * MS);
    expect(order).toEqual([1, 2, 0]);
  });

  test('holds the devices that are held in reset, and only those', () => {
    const source = sample();
    assertReset(source.bridge.isa, 'warm');
    const { machine, bridge, dog } = sample();
    assertReset(dog);
    loadSnapshot(machine, saveSnapshot(source.machine));
    expect([isInReset(dog), isInReset(machine)]).toEqual([true, false]);
    releaseReset(bridge.isa);
    expect(isInReset(dog)).toBe(false);
  });

  test('restores writable properties and device memory, and runs the hooks', () => {
    class Card extends defineDevice(Device, {
      ...about('card'),
      properties: { volume: { type: t.uint8, default: 1, access: 'writable', description: 'Volume' } },
      state: { saved: { type: t.uint8 } },
      regions: { vram: { size: 16, memory: 'ram' } },
    }) {
      cached = 0;
      beforeSave() {
        this.saved = this.cached;
      }
      afterLoad() {
        this.cached = this.saved;
      }
    }
    const [source, copy] = [new Card(), new Card()];
    const machines = [source, copy].map(alone);
    setProperties(source, { volume: 11 });
    source.cached = source.vram.bytes[15] = 4;
    loadSnapshot(machines[1], saveSnapshot(machines[0]));
    expect([copy.volume, copy.cached, copy.vram.bytes[15]]).toEqual([11, 4, 4]);
  });

  test('is not saved with state that could not be loaded, or in the middle of something', () => {
    const { machine, dog, clock } = sample();
    clock.timer(() => saveSnapshot(machine)).startIn(1);
    expect(() => clock.advance(1)).toThrow(coded('machine-busy'));
    dog.expired = 1;
    expect(() => saveSnapshot(machine)).toThrow(coded('bad-state', /dog.*'expired'/));
  });
});

describe('a later version of a device', () => {
  const First = defineDevice(Device, { ...about('meter'), state: { seconds: { type: t.uint32 } } });
  const Third = defineDevice(Device, {
    ...about('meter'),
    state: { micros: { type: t.uint32 }, added: { type: t.uint8, reset: 7, survives: 'any' } },
    version: 3,
    migrations: {
      1: ({ seconds }) => ({ millis: seconds * 1000 }),
      2: ({ millis }) => ({ micros: millis * 1000 }),
    },
  });

  test('migrates old state, and gives an added field its reset value', () => {
    const [old, current] = [new First(), new Third()];
    const machines = [old, current].map(alone);
    old.seconds = current.added = 2;
    loadSnapshot(machines[1], saveSnapshot(machines[0]));
    expect([current.micros, current.added]).toEqual([2_000_000, 7]);
  });

  test('is refused by an earlier one', () => {
    const snapshot = saveSnapshot(alone(new Third()));
    expect(() => loadSnapshot(alone(new First()), snapshot)).toThrow(
      coded('snapshot-too-new', /'meter' is version 3/),
    );
  });
});

describe('a bad snapshot is refused, and the machine is untouched', () => {
  const good = saveSnapshot(busy().machine);

  function refuses(snapshot, error, { machine, bridge } = sample()) {
    machine.ram.bytes[9] = 9;
    bridge.irq[7].drive(true);
    const before = saveSnapshot(machine);
    expect(() => loadSnapshot(machine, snapshot)).toThrow(error);
    expect(Buffer.compare(saveSnapshot(machine), before)).toBe(0);
  }

  test('when it is cut short or has a bit flipped anywhere', () => {
    const rig = sample();
    const holds = (at, bit) => {
      refuses(good.subarray(0, at), coded(at ? 'snapshot-truncated' : 'not-a-snapshot'), rig);
      refuses(good.with(at, good[at] ^ (1 << bit)), /snapshot/, rig);
    };
    fc.assert(fc.property(fc.oneof(fc.nat(30), fc.nat(good.length - 1)), fc.nat(7), holds), {
      seed: 1,
      numRuns: 60,
    });
  });

  test('when it is something else, or newer', () => {
    refuses(new TextEncoder().encode('QEVM'), coded('not-a-snapshot'));
    refuses(good.with(8, 99), coded('snapshot-too-new', /version 99/));
  });

  test('when it is of another board, or of other devices, properties or sizes', () => {
    const other = new (defineDevice(Machine, about('other')))();
    other.realize();
    refuses(saveSnapshot(other), coded('snapshot-mismatch', /'other', not 'none-machine'/));
    refuses(
      good,
      coded('snapshot-mismatch', /'period' of .*dog.* is 10 there, and 11 here/),
      sample({ period: 11 }),
    );
    refuses(good, coded('snapshot-mismatch', /'ram-size'/), sample({ ramSize: 4096 }));
    const [fewer, more] = [sample(), sample()];
    fewer.machine.unplug(fewer.dog);
    more.machine.plug(new Watchdog({ iobase: 9 }), { id: 'extra' });
    refuses(good, coded('snapshot-mismatch', /it has \/machine\/peripheral\/dog/), fewer);
    refuses(good, coded('snapshot-mismatch', /this machine has \/machine\/peripheral\/extra/), more);
  });

  test.each([
    [(_, device) => (device('dog').state.expired = 1), /dog.*'expired' must be/],
    [(_, device) => (device('box').state.letters = [1, 2, 3, 4, 5]), /at most 4/],
    [(_, device) => (device('box').state.knock = [true, true, true]), /Line 'knock'/],
    [(_, device) => (device('dog').state.deadline.deadline = -1), /Timer 'deadline'/],
    [(_, device) => (device('dog').state.extra = 1), /no state 'extra'/],
    [(_, device) => (device('dog').state = []), /must be an object/],
    [(_, device) => (device('dog').type = 'mailbox'), /of type 'mailbox' there/],
    [(index) => (index.memories[0].size = 2 ** 50), /bytes there/],
    [(index) => (index.memories[0].runs[0].length = 2 ** 50), /outside/],
    [(index) => index.memories[0].runs.pop(), /but holds/],
    [(index) => index.resets.push({ path: '/nope', holds: ['cold'] }), /holds \/nope in reset/],
    [(index) => (index.time = 0.5), /'time'/],
  ])('when its checksum is right but its contents are not: %#', (change, message) => {
    refuses(edit(good, change), message);
  });

  test('when a device finds its state inconsistent', () => {
    class Picky extends defineDevice(Device, {
      ...about('picky'),
      state: { at: { type: t.uint8 }, items: { type: t.bytes() } },
    }) {
      checkState() {
        if (this.at > this.items.length) throw new Error('The cursor is past the end.');
      }
    }
    const rig = sample();
    rig.machine.plug(new Picky(), { id: 'picky' });
    const bad = edit(saveSnapshot(rig.machine), (_, device) => (device('picky').state.at = 1));
    refuses(bad, coded('snapshot-invalid', /picky.*past the end/), rig);
  });
});
