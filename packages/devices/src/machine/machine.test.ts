import {
  Cpu,
  defineDevice,
  describeDevice,
  Device,
  EmptyMachine,
  IsaBridge,
  Machine,
  MS,
  NullChardev,
  pace,
  RamBackend,
  SECOND,
  t,
  trace,
} from '@qom/devices';
import { descendants } from '@qom/kernel';
import { setProperties } from '@qom/properties';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { isaMachine, Mailbox, Watchdog } from '../test/fixtures.js';

const about = (name) => ({ name, description: name });

class Board extends defineDevice(Machine, { ...about('board'), defaults: { ramSize: 4096 } }) {
  onRealize() {
    this.memory.map(0, this.ram);
    this.addDevice('isa', this.create(IsaBridge));
    this.dog = this.addDevice('dog', this.create(Watchdog, { iobase: 0x10 }));
    this.dog.irq.connect(this.resetRequest);
    this.addDevice('box', this.create(Mailbox));
  }
}

/** Takes 10 ns for each instruction, and calls `program` with each one's number. */
class Stepper extends defineDevice(Device, {
  ...about('stepper'),
  interfaces: [Cpu],
  state: { pc: { type: t.uint32 }, halted: { type: t.bool } },
}) {
  program = () => {};
  execute(until) {
    for (this.preempted = false; this.clock.now < until && !this.halted && !this.preempted; this.pc++) {
      this.clock.advance(10);
      this.program(this.pc);
    }
  }
  preempt() {
    this.preempted = true;
  }
}

function realized(machine) {
  machine.realize();
  return machine;
}

function hear(machine, ...names) {
  const events = [];
  for (const name of names) machine.on(name, (detail) => events.push(detail ?? name));
  return events;
}

describe('a machine', () => {
  test('shares nothing with another', () => {
    const [a, b] = [realized(new Board()), realized(new Board())];
    a.memory.write(0, 1, 5);
    a.ports.write(0x201, 1, 1);
    a.run(MS);
    expect([b.memory.read(0, 1), b.ports.read(0x201, 1), b.clock.now]).toEqual([0, 0x80, 0]);
  });

  test('applies defaults and substitutes to the parts of its board', () => {
    class Double extends Watchdog {}
    const board = new Board();
    board.types.register(Watchdog);
    board.types.substitute('watchdog', Double);
    board.defaults.set(Watchdog, { period: 3 });
    expect([realized(board).dog instanceof Double, board.dog.period]).toEqual([true, 3]);
  });

  test('is as it was when its realize fails', () => {
    const board = new Board();
    const paths = () => [...descendants(board.root)].map(({ path }) => path);
    const before = paths();
    board.defaults.set(Mailbox, { iobase: 0x10 });
    expect(() => board.realize()).toThrow(/overlap/);
    expect([paths(), board.memory.mappings, board.ports.mappings, board.memoryBackend]).toEqual([
      before,
      [],
      [],
      undefined,
    ]);
    board.defaults.set(Mailbox, { iobase: 0x20 });
    expect(realized(board).ports.read(0x21, 1)).toBe(0x80);
  });

  test('takes its RAM from a backend, which is then in use', () => {
    const board = new Board();
    const backend = board.addObject('m', new RamBackend({ size: 8192 }));
    setProperties(board, { memoryBackend: backend });
    expect([realized(board).ram === backend.ram, board.ramSize]).toEqual([true, 8192]);
    expect(() => board.removeObject('m')).toThrow(/in use/);
  });

  test('releases its whole tree when it is disposed', () => {
    const board = realized(new Board());
    board.addChardev('c', new NullChardev());
    board.plug(new Watchdog({ iobase: 1 })).write();
    const objects = [...descendants(board.root)];
    board.dispose();
    expect(objects.filter(({ finalized }) => !finalized)).toEqual([]);
    expect([board.ports.mappings, board.clock.pendingTimers]).toEqual([[], 0]);
  });

  test('takes ordinary ids of any length, and releases what it refuses', () => {
    const { machine } = isaMachine();
    for (const id of ['constructor', 'a'.repeat(5000)])
      expect(machine.addChardev(id, new NullChardev()).childName).toBe(id);
    for (const id of ['__proto__', 'type', 'bridge', '', 'a/b', 'a[*]']) {
      const box = new Mailbox();
      expect(() => machine.plug(box, { id })).toThrow(`'${id}'`);
      expect(box.finalized).toBe(true);
    }
    expect(() => machine.removeChardev('constuctor')).toThrow("Did you mean 'constructor'");
  });

  test('is reset by its guest through a line, which the reset lowers', () => {
    const board = realized(new Board());
    const events = hear(board, 'reset');
    board.ports.write(0x10, 1, 0);
    board.run(2 * SECOND);
    expect([events, board.dog.irq.level]).toEqual([[{ guest: true, kind: 'warm' }], false]);
  });

  test('tells of each change of status once', () => {
    const { machine } = isaMachine();
    const events = hear(machine, 'pause', 'resume', 'shutdown');
    for (const verb of ['pause', 'resume', 'resume', 'pause', 'pause', 'requestShutdown']) machine[verb]();
    expect(events).toEqual(['resume', 'pause', { status: 0 }]);
    expect(() => machine.resume()).toThrow(/Reset it first/);
    machine.reset();
    expect(machine.status).toBe('paused');
  });
});

describe('a CPU', () => {
  function withCpu(program) {
    const machine = realized(new EmptyMachine());
    const cpu = machine.plug(new Stepper());
    cpu.program = (pc) => program(pc, machine, cpu);
    return { machine, cpu };
  }

  test("completes its instruction before a guest's reset", () => {
    const { machine, cpu } = withCpu((pc, { clock }) => clock.now === 30 && machine.requestReset());
    machine.run(50);
    expect(cpu.pc).toBe(2);
  });

  test("powers off, with its state kept, at a guest's reset that the host does not allow", () => {
    const { machine, cpu } = withCpu((pc) => pc === 4 && machine.requestReset());
    const ends: unknown[] = [];
    machine.reboots = false;
    machine.on('shutdown', (detail) => ends.push(detail));
    machine.run(Infinity);
    expect([cpu.pc, machine.status, ends]).toEqual([5, 'shutdown', [{ status: 0, cause: 'reset' }]]);
  });

  test('stops at a power-off', () => {
    const { machine } = withCpu((pc) => pc === 4 && machine.requestShutdown(3));
    machine.run(Infinity);
    expect([machine.clock.now, machine.status]).toEqual([50, 'shutdown']);
  });

  test('skips to the next timer while it is halted', () => {
    const { machine, cpu } = withCpu(() => (cpu.halted = true));
    machine.clock.timer(() => (cpu.halted = false)).startAt(3600 * SECOND);
    machine.run(7200 * SECOND);
    expect([cpu.pc, machine.clock.now]).toEqual([2, 7200 * SECOND]);
  });

  test('is alone in its machine', () => {
    const { machine, cpu } = withCpu(() => {});
    expect(() => machine.plug(new Stepper())).toThrow(/one CPU/);
    expect(machine.cpu).toBe(cpu);
  });

  describe('paced', () => {
    const DAY = 86_400 * SECOND;
    afterEach(() => {
      vi.restoreAllMocks();
      vi.useRealTimers();
    });

    test("follows the host's clock while the machine runs, and not while it is paused", () => {
      vi.useFakeTimers();
      const { machine } = isaMachine();
      const stop = pace(machine);
      for (const change of [
        () => {},
        () => machine.resume(),
        () => machine.pause(),
        () => machine.resume(),
        stop,
      ]) {
        change();
        vi.advanceTimersByTime(100);
      }
      expect(machine.clock.now).toBe(200 * MS);
    });

    test.each([
      [undefined, 2],
      [Infinity, 1],
    ])('with maxIdle %s has run %i instructions a second into a long sleep', (maxIdle, count) => {
      vi.useFakeTimers();
      const { machine, cpu } = withCpu(() => (cpu.halted = true));
      machine.clock.timer(() => (cpu.halted = false)).startAt(3600 * SECOND);
      machine.resume();
      const stop = pace(machine, { maxIdle });
      vi.advanceTimersByTime(1000);
      stop();
      expect(cpu.pc).toBe(count);
    });

    test('does not let a guest use up the clock by sleeping', () => {
      vi.useFakeTimers();
      const { machine, cpu } = withCpu(() => {
        cpu.halted = true;
        alarm.startIn(DAY);
      });
      const alarm = machine.clock.timer(() => (cpu.halted = false));
      machine.resume();
      const stop = pace(machine);
      vi.advanceTimersByTime(2000);
      stop();
      expect([Math.floor(machine.clock.now / DAY), machine.status]).toEqual([52, 'running']);
    });

    test('gives the host a turn between resets that take it long', () => {
      vi.useFakeTimers();
      const { machine } = withCpu(() => machine.requestReset());
      let resets = 0;
      machine.on('reset', () => resets++);
      vi.spyOn(performance, 'now').mockImplementation(() => 5 * resets);
      machine.resume();
      const stop = pace(machine);
      vi.advanceTimersToNextTimer();
      stop();
      expect(resets).toBeGreaterThan(0);
      expect(resets).toBeLessThan(5);
    });

    test('gives the host a turn when a CPU wakes early in a long sleep', () => {
      vi.useFakeTimers();
      const { machine, cpu } = withCpu(() => hostTime++);
      let hostTime = 0;
      vi.spyOn(performance, 'now').mockImplementation(() => hostTime);
      cpu.halted = true;
      machine.clock.timer(() => (cpu.halted = false)).startAt(MS);
      machine.resume();
      const stop = pace(machine, { maxIdle: Infinity });
      hostTime = 100;
      setTimeout(stop, 1);
      vi.advanceTimersByTime(1);
      expect(machine.clock.now).toBeGreaterThan(MS);
      expect(machine.clock.now).toBeLessThan(2 * MS);
    });

    test("pauses at a device's error", async () => {
      const { machine } = withCpu(() => JSON.parse('{'));
      machine.resume();
      const error = await new Promise((onError) => pace(machine, { onError }));
      expect([error.name, machine.status]).toEqual(['SyntaxError', 'paused']);
    });
  });
});

describe('a trace', () => {
  test('shows accesses by register, unmapped ones, lines and reset phases, until it is stopped', () => {
    const { machine, ports, clock } = isaMachine();
    const events = [];
    const stop = trace(machine, (event) => events.push(event));
    const box = machine.plug(new Mailbox(), { id: 'box' });
    const path = '/machine/peripheral/box';
    expect(events.splice(0)).toEqual(
      ['enter', 'hold', 'exit'].map((phase) => ({ type: 'reset', time: 0, path, phase, kind: 'cold' })),
    );
    clock.advance(5);
    box.status.arrived = true;
    ports.write(0x201, 1, 1);
    ports.read(0x80, 1);
    stop();
    ports.write(0x202, 1, 1);
    expect(events).toMatchObject([
      {
        type: 'access',
        time: 5,
        path,
        space: 'ports',
        direction: 'write',
        address: 0x201,
        register: 'control',
        value: 1,
      },
      { type: 'line', path, line: { label: 'irq' }, level: true },
      { type: 'line', line: { label: 'irq[3]' }, level: true },
      { type: 'line', line: { label: 'irqOut[3]' }, level: true },
      { type: 'unmapped', path: '/machine', direction: 'read', address: 0x80 },
    ]);
  });

  test('can be limited to some types', () => {
    const { machine, ports } = isaMachine();
    const types = [];
    trace(machine, ({ type }) => types.push(type), { types: ['unmapped'] });
    machine.plug(new Mailbox());
    ports.read(0x207, 2);
    expect(types).toEqual(['unmapped']);
  });
});

test("a device's schema has its bus, lines, regions, state and timers", () => {
  expect(describeDevice(Watchdog)).toMatchObject({
    parent: 'isa-device',
    interfaces: ['resettable'],
    bus: 'ISA',
    version: 1,
    lines: [{ name: 'irq', direction: 'output', description: 'High once the period has run out' }],
    regions: [{ name: 'registers', kind: 'io', size: 1 }],
    state: [{ name: 'expired', type: 'bool', reset: false }],
    timers: [{ name: 'deadline' }],
  });
  const status = describeDevice(Mailbox).state.find(({ name }) => name === 'status');
  expect(status.fields[2]).toEqual({ name: 'count', bit: 8, width: 4, access: 'read-only' });
  expect(describeDevice(Cpu)).toMatchObject({ kind: 'interface', lines: [], state: [] });
});
