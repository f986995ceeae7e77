import { Bus, defineBus, defineDevice, Device, IsaBridge, Machine, MS, SysBusDevice, t } from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { Region } from '@qom/ioport';
import { defineObject, setProperties } from '@qom/properties';
import { describe, expect, test } from 'vitest';
import { Mailbox, Watchdog } from '../test/fixtures.js';

const about = { name: 'faulty', description: 'Breaks one rule' };

describe('mount', () => {
  test('gives a device a bus, an address, a manual clock and probes', () => {
    const rig = mount(Watchdog, { period: 2 });
    const irq = rig.probe(rig.device.irq);
    rig.write(0, 1, 0);
    rig.clock.advance(5 * MS);
    expect([rig.read(0), irq.level, irq.changes]).toEqual([1, true, [{ time: 2 * MS, level: true }]]);
  });

  test.each([Device, SysBusDevice])('reaches each region of a subclass of %o', (base) => {
    const regions = { low: { size: 4, memory: 'ram' }, high: { size: 4, memory: 'ram' } };
    const rig = mount(defineDevice(base, { ...about, regions }));
    rig.write(0, 2, 0x1234, rig.device.high);
    expect([rig.read(0, 2), rig.read(1, 1, rig.device.high)]).toEqual([0, 0x12]);
  });
});

describe('the conformance check', () => {
  test.each([Watchdog, Mailbox, IsaBridge])('passes %o', (type) => {
    expect(() => checkConformance(type)).not.toThrow();
  });

  test('finds a handler that throws', () => {
    class Faulty extends defineDevice(Mailbox, about) {
      override onDataWrite(value) {
        if (value === 0xff) throw new Error('Too large');
      }
    }
    expect(() => checkConformance(Faulty)).toThrow(/never throw: Too large\n {2}Last steps: .*write/);
  });

  test('finds a field that is not declared, however deep', () => {
    class Faulty extends defineDevice(Watchdog, about) {
      stats = { feeds: new Uint8Array(1) };
      override write() {
        this.stats.feeds[0]++;
      }
    }
    expect(() => checkConformance(Faulty)).toThrow(/declared state: 'stats' of .* changed/);
  });

  test('finds a private field that reset and snapshots miss', () => {
    class Faulty extends defineDevice(Watchdog, about) {
      #reads = 0;
      override read() {
        return this.#reads++;
      }
    }
    expect(() => checkConformance(Faulty)).toThrow(/fresh device: The answers.*restoring at any point/s);
  });

  test('finds a reset hook that forgets super', () => {
    class Faulty extends defineDevice(Mailbox, about) {
      override resetEnter() {}
    }
    expect(() => checkConformance(Faulty)).toThrow(/a cold reset equals a fresh device: '\w+' of/);
  });

  test('finds state that leaves its declared type', () => {
    class Faulty extends defineDevice(Watchdog, {
      ...about,
      state: { count: { type: t.uint8.range(0, 3) } },
    }) {
      override write() {
        this.count++;
      }
    }
    expect(() => checkConformance(Faulty)).toThrow(/State 'count' must be an integer from 0 to 3/);
  });

  test.each([
    ['port mappings', (machine) => machine.ports.map(0x80, new Region({ name: 'stray', size: 1 }))],
    ['timers', (machine) => machine.clock.timer(() => {}).startAt(2 ** 52)],
  ])('finds %s that are left behind', (what, leak) => {
    class Faulty extends defineDevice(Watchdog, about) {
      override onRealize() {
        leak(this.machine);
      }
    }
    expect(() => checkConformance(Faulty)).toThrow(`The machine had 0 ${what}, and now has 1`);
  });

  describe('with a region that the guest moves', () => {
    class Forgetful extends defineDevice(SysBusDevice, {
      ...about,
      registers: { page: { offset: 0 } },
      regions: { registers: { size: 1 }, window: { size: 0x100, memory: 'ram' } },
    }) {
      updateLines() {
        this.window.unmap();
        if (this.page.value) this.machine.memory.map(this.page.value * 0x100, this.window);
      }
    }

    test('finds that it is not mapped again after a load', () => {
      expect(() => checkConformance(Forgetful)).toThrow(
        /any point.*'window' .* is at memory 0x\w+, not no address/,
      );
    });

    test('passes one that is', () => {
      class Movable extends Forgetful {
        override afterLoad() {
          this.updateLines();
        }
      }
      expect(() => checkConformance(Movable)).not.toThrow();
    });
  });

  test('passes a device that reads and writes the RAM', () => {
    class Master extends defineDevice(Watchdog, about) {
      override read() {
        const { memory } = this.machine;
        memory.write(0, 1, memory.read(0, 1) + 1);
        return memory.read(0, 1);
      }
    }
    const options = ({ memory, ram }) => (memory.map(0, ram), {});
    expect(() => checkConformance(Master, { options })).not.toThrow();
  });

  test.each([
    ['onCtlWrite', /Did you mean 'onControlWrite'/],
    ['onWriteControl', /Did you mean 'onControlWrite'/],
    ['onModeRead', /Did you mean|No register/],
    ['onDoorbellWrite', /Did you mean|No register/],
    ['reset', /override 'resetEnter'/],
    ['afterload', /Did you mean 'afterLoad'/],
    ['onRealise', /Did you mean 'onRealize'/],
    ['postLoad', /Did you mean 'afterLoad'/],
  ])('finds a method %s that nothing calls', (name, advice) => {
    class Faulty extends defineDevice(Mailbox, about) {}
    Faulty.prototype[name] = () => {};
    const check = () => checkConformance(Faulty, { steps: 10 });
    expect(check).toThrow(`Nothing calls '${name}'`);
    expect(check).toThrow(advice);
  });

  test('passes methods that the device, its actions or its host calls', () => {
    class Sound extends defineDevice(Mailbox, about) {
      onStatusWrite(value) {
        if (value === 0x1234) this.reset();
      }
      reset() {}
      onPortWrite() {}
      onKeyPress() {}
      resetAll() {}
    }
    checkConformance(Sound, { steps: 40, actions: [({ device }) => device.onPortWrite()] });
  });

  test('passes a writable property that drives a line', () => {
    class Button extends defineDevice(Device, {
      ...about,
      properties: { pressed: { type: t.bool, default: false, access: 'writable', description: 'Held down' } },
      outputs: { out: 'High while it is pressed' },
    }) {
      onPropertyChange() {
        this.updateLines();
      }
      updateLines() {
        this.out.set(this.pressed);
      }
    }
    checkConformance(Button, {
      actions: [({ device }, random) => setProperties(device, { pressed: random(4) > 0 })],
    });
  });

  describe('with state on a bus', () => {
    function trials(BusClass) {
      const Controller = defineDevice(Device, {
        name: 'controller',
        description: 'Has the bus',
        properties: { wires: { type: t.child(BusClass), description: 'The bus' } },
      });
      const Target = defineDevice(Device, { ...about, bus: BusClass });
      const options = (machine) => (machine.plug(new Controller()), {});
      const select = (bus, random) => (bus.selected = 1 + random(9));
      return [
        () =>
          checkConformance(Controller, { steps: 40, actions: [({ device }, r) => select(device.wires, r)] }),
        () =>
          checkConformance(Target, {
            steps: 40,
            options,
            actions: [({ device }, r) => select(device.bus, r)],
          }),
      ];
    }
    const wires = { name: 'wires', description: 'Selects a target' };

    test('finds a field that is not declared, from the controller or from a target', () => {
      class Faulty extends defineObject(Bus, wires) {
        selected = 0;
      }
      for (const trial of trials(Faulty)) expect(trial).toThrow(/'selected' of .*wires.* changed/);
    });

    test('passes one that is', () => {
      for (const trial of trials(defineBus(Bus, { ...wires, state: { selected: { type: t.uint8 } } })))
        expect(trial).not.toThrow();
    });
  });

  test('passes a board, and finds the faults of one', () => {
    class Board extends defineDevice(Machine, { name: 'board', description: 'Has parts' }) {
      onRealize() {
        this.addDevice('isa', this.create(IsaBridge));
        this.addDevice('dog', this.create(Watchdog, { iobase: 1 })).irq.connect(this.resetRequest);
        this.addDevice('box', this.create(Mailbox));
      }
    }
    class Faulty extends Board {
      resets = 0;
      resetExit() {
        this.resets++;
      }
    }
    checkConformance(Board, { steps: 100, options: { ramSize: 4096 } });
    const actions = [({ machine }) => machine.reset()];
    expect(() => checkConformance(Faulty, { steps: 30, actions })).toThrow(/'resets' of .machine/);
  });

  test('takes the actions that it is given', () => {
    class Faulty extends defineDevice(Watchdog, about) {
      presses = 0;
    }
    expect(() => checkConformance(Faulty)).not.toThrow();
    expect(() => checkConformance(Faulty, { actions: [({ device }) => device.presses++] })).toThrow(
      /'presses'/,
    );
  });
});
