import {
  buildDeviceTree,
  Bus,
  defineDevice,
  Device,
  EmptyMachine,
  InputLine,
  isDisplaced,
  largestVisible,
  OutputLine,
  placeYielding,
  SysBusDevice,
  t,
} from '@qom/devices';
import { Region } from '@qom/ioport';
import { resolve } from '@qom/kernel';
import { defineObject } from '@qom/properties';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { about } from '../test/snapshots.js';

const Socket = defineObject(Bus, about('socket'));
const Card = defineDevice(Device, { ...about('card'), bus: Socket });
const pins = { outputs: { irq: 'Its interrupt' }, regions: { ram: { size: 0x100, memory: 'ram' } } };
const Mine = defineDevice(SysBusDevice, { ...about('mine'), ...pins });
const Slot = defineDevice(SysBusDevice, {
  ...about('slot'),
  ...pins,
  properties: { socket: { type: t.child(Socket), description: 'Takes a card' } },
});

class Board extends EmptyMachine {
  inputs = [0, 1, 2, 3].map((index) => new InputLine('irq', undefined, index));
  window = new Region({ name: 'window', size: 64 });
  onRealize() {
    this.systemBus.routeInterrupts(this.inputs);
    this.slot = this.addDevice('slot', new Slot());
    const { ram, irq } = this.slot;
    placeYielding(this.slot, {
      registers: [[0x1000, ram]],
      windows: [[64, this.window]],
      interrupts: [[1, irq]],
    });
  }
  get interrupt() {
    return this.slot.irq.targets.map(({ index }) => index).join();
  }
}

function board() {
  const machine = new Board();
  machine.realize();
  return machine;
}

const nodesOf = (machine) =>
  Buffer.from(buildDeviceTree(machine))
    .toString('latin1')
    .match(/[a-z]+@\w+/g);

describe('a yielding part', () => {
  test("leaves the device tree while a user's device covers any of its registers", () => {
    const machine = board();
    const mine = machine.plug(new Mine({ address: 0x10f0 }));
    machine.memory.write(0x10f0, 1, 7);
    expect([isDisplaced(machine.slot), nodesOf(machine), mine.ram.bytes[0]]).toEqual([
      true,
      ['mine@10f0'],
      7,
    ]);
    machine.unplug(mine);
    machine.plug(new Mine({ address: 0x1100 }));
    expect([isDisplaced(machine.slot), nodesOf(machine)]).toEqual([false, ['mine@1100', 'slot@1000']]);
  });

  test('takes no device once it is displaced, and is not displaced once it has one', () => {
    const [covered, occupied] = [board(), board()];
    covered.plug(new Mine({ address: 0x1000 }), { id: 'mine' });
    expect(() => covered.plug(new Card())).toThrow(/socket.* cannot be used: .*mine/);
    occupied.plug(new Card(), { id: 'card' });
    expect(() => occupied.plug(new Mine({ address: 0x1000 }))).toThrow(/would lie over .*slot.*card/);
    expect(isDisplaced(occupied.slot)).toBe(false);
  });

  test('moves to the next free interrupt, shares its own if there is none, and comes back', () => {
    const machine = board();
    const seen = [];
    const devices = [1, 2, 3].map((irqNumber) => {
      seen.push(machine.interrupt);
      return machine.plug(new Mine({ address: irqNumber << 16, irqNumber }));
    });
    seen.push(machine.interrupt);
    machine.unplug(devices[1]);
    expect([...seen, machine.interrupt]).toEqual(['1', '2', '3', '1', '2']);
  });

  test('keeps its interrupt under a running guest until the next reset', () => {
    const machine = board();
    machine.run(1);
    new OutputLine('host').connect(machine.inputs[1]);
    machine.plug(new Card());
    expect(machine.interrupt).toBe('1');
    machine.reset();
    expect(machine.interrupt).toBe('2');
  });

  test('knows the longest piece of a window that is left', () => {
    const holds = (covers) => {
      const { memory, window } = board();
      covers.forEach(([at, size], priority) =>
        memory.map(at, new Region({ name: 'cover', size }), { priority }),
      );
      const pieces = memory.flatten().filter(({ region }) => region === window);
      const [longest] = pieces.sort((a, b) => b.end - b.start - (a.end - a.start));
      expect(largestVisible(window.mappings[0])).toEqual(
        longest && { address: longest.start, size: longest.end - longest.start },
      );
    };
    const cover = fc.tuple(fc.integer({ min: 30, max: 140 }), fc.integer({ min: 1, max: 70 }));
    fc.assert(fc.property(fc.array(cover, { maxLength: 4 }), holds), { seed: 1, numRuns: 60 });
  });

  test("loses its names to a user's", () => {
    const machine = board();
    expect(resolve(machine.root, 'socket')).toBe(machine.slot.socket);
    for (const id of ['slot', 'socket']) {
      const card = machine.plug(new Card(), { id });
      expect(resolve(machine.root, id)).toBe(card);
    }
  });
});
