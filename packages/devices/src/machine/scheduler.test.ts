import {
  Cpu,
  cpuClock,
  cpusOf,
  defineDevice,
  Device,
  EmptyMachine,
  holdTime,
  loadSnapshot,
  MS,
  pace,
  runAsync,
  runUntil,
  saveSnapshot,
  SECOND,
  stepCpu,
  stopRun,
  suspendCpu,
  t,
  timeHeld,
  US,
} from '@qom/devices';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';

/** Calls `program` for each instruction, and keeps a hash of the times that it has seen. */
class Core extends defineDevice(Device, {
  name: 'core',
  description: 'Counts',
  interfaces: [Cpu],
  properties: { period: { type: t.uint32, default: 10, description: 'Nanoseconds for an instruction' } },
  state: { count: { type: t.uint32 }, seen: { type: t.uint32 }, halted: { type: t.bool } },
}) {
  program = () => {};
  calls = 0;
  displaced = 0;
  onRealize() {
    this.own = cpuClock(this, () => this.displaced++);
  }
  execute(until) {
    this.calls++;
    for (this.preempted = false; this.own.now < until && !this.halted && !this.preempted;) {
      this.count++;
      this.seen = (Math.imul(this.seen, 31) + this.clock.now) >>> 0;
      this.program();
      this.own.advance(this.period);
    }
  }
  preempt() {
    this.preempted = true;
  }
}

function machineOf(...periods) {
  const machine = new EmptyMachine();
  machine.realize();
  return {
    machine,
    clock: machine.clock,
    cores: periods.map((period) => machine.plug(new Core({ period }))),
  };
}

const counts = (cores) => cores.map(({ count }) => count);

describe('several CPUs', () => {
  test.each([1, 2, 3, 8])('each get a whole millisecond of a millisecond, when there are %i', (count) => {
    const { machine, cores } = machineOf(...Array(count).fill(100));
    machine.run(MS);
    for (const core of cores) expect(Math.abs(core.count - 10_000)).toBeLessThanOrEqual(1);
    expect([cpusOf(machine).length, machine.cpu === cores[0]]).toEqual([count, true]);
  });

  test('keep their shares when an instruction is longer than a turn', () => {
    const { machine, cores } = machineOf(MS, 10 * US, 250 * US);
    machine.run(10 * MS - US);
    expect(counts(cores)).toEqual([10, 1000, 40]);
  });

  test('never see time go back, and timers fire at their deadlines', () => {
    const { machine, clock, cores } = machineOf(70, 30, 110);
    const times = [];
    for (const core of cores) core.program = () => times.push(clock.now);
    const fired = [];
    for (const deadline of [7, 33_333, 150_001])
      clock.timer(() => fired.push(clock.now) && times.push(clock.now)).startAt(deadline);
    machine.run(200 * US);
    expect([fired, times]).toEqual([[7, 33_333, 150_001], times.toSorted((a, b) => a - b)]);
  });

  test('run the same however the run is cut, and wherever it is saved and restored', () => {
    const holds = (periods, cuts) => {
      const whole = machineOf(...periods).machine;
      whole.run(MS);
      let { machine } = machineOf(...periods);
      for (const cut of cuts) {
        machine.run(cut);
        const snapshot = saveSnapshot(machine);
        loadSnapshot((machine = machineOf(...periods).machine), snapshot);
      }
      machine.run(MS - machine.clock.now);
      expect(Buffer.compare(saveSnapshot(machine), saveSnapshot(whole))).toBe(0);
    };
    const periods = fc.array(fc.integer({ min: 200, max: 120_000 }), { minLength: 2, maxLength: 5 });
    fc.assert(fc.property(periods, fc.array(fc.nat(90 * US), { maxLength: 5 }), holds), {
      seed: 1,
      numRuns: 30,
    });
  });

  test('cost nothing while they wait, and run within a round of being woken', () => {
    const { machine, clock, cores } = machineOf(10, 10, 10, 10);
    for (const core of cores) core.halted = true;
    clock.timer(() => (cores[2].halted = false)).startAt(3600 * SECOND);
    machine.run(3600 * SECOND + 100 * US);
    expect([cores.map(({ calls }) => calls), cores[2].count]).toEqual([[0, 0, 1, 0], 10_000]);
  });

  test('are told before another runs', () => {
    const { machine, cores } = machineOf(10, 10);
    machine.run(50 * US);
    expect(cores[0].displaced).toBe(0);
    machine.run(1);
    expect(cores[0].displaced).toBe(1);
  });

  test('can be stepped and suspended one at a time', () => {
    const { machine, cores } = machineOf(10, 10, 10);
    expect([stepCpu(cores[2]), stepCpu(cores[2]), counts(cores)]).toEqual([true, true, [0, 0, 2]]);
    const resume = suspendCpu(cores[0]);
    machine.run(MS);
    expect([stepCpu(cores[0]), cores[0].count, cores[1].count > 0]).toEqual([false, 0, true]);
    resume();
    resume();
    expect([stepCpu(cores[0]), cores[0].count]).toEqual([true, 1]);
  });

  test('leave the whole time to the last of them', () => {
    const { machine, cores } = machineOf(10, 10);
    machine.run(60 * US + 1);
    machine.unplug(cores[0]);
    const before = cores[1].count;
    machine.run(MS);
    expect([machine.cpu === cores[1], cores[1].count - before]).toEqual([true, 100_000]);
  });
});

describe('a run', () => {
  test.each(['prelaunch', 'paused', 'running'])('ends at a pause from a timer, when it is %s', (status) => {
    for (const { machine, clock } of [machineOf(), machineOf(10)]) {
      if (status !== 'prelaunch') machine.resume();
      if (status === 'paused') machine.pause();
      clock.timer(() => machine.pause()).startAt(500);
      machine.run(MS);
      expect(clock.now).toBe(500);
      machine.run(MS);
      expect(clock.now).toBe(MS + 500);
    }
  });

  test('ends after the instruction that stops it, in the same status', () => {
    const { machine, cores } = machineOf(10, 10);
    cores[1].program = () => cores[1].count === 3 && stopRun(machine);
    machine.resume();
    machine.run(MS);
    expect([cores[1].count, machine.status]).toEqual([3, 'running']);
  });

  test('until a condition ends at the very instruction or timer, or at its timeout', () => {
    const { machine, clock, cores } = machineOf(10);
    expect([runUntil(machine, () => cores[0].count === 7, MS), clock.now]).toEqual([true, 70]);
    expect([runUntil(machine, () => true, MS), clock.now]).toEqual([true, 70]);
    let rang = false;
    cores[0].halted = true;
    clock.timer(() => (rang = true)).startAt(1234);
    expect([runUntil(machine, () => rang, SECOND), clock.now]).toEqual([true, 1234]);
    expect([runUntil(machine, () => false, 6), clock.now]).toEqual([false, 1240]);
  });

  const Idle = defineDevice(Device, { name: 'idle', description: 'Forgets the clock', interfaces: [Cpu] });
  test.each([
    ['returns', function () {}],
    [
      'loops',
      function (until) {
        while (this.clock.now < until);
      },
    ],
  ])('throws if a CPU %s without advancing the clock', (_, execute) => {
    class Stuck extends Idle {
      halted = false;
      preempt() {}
    }
    Stuck.prototype.execute = execute;
    const { machine, clock } = machineOf();
    machine.plug(new Stuck(), { id: 'stuck' });
    expect(() => machine.run(MS)).toThrow(/stuck .* never advances the clock/);
    expect(clock.now).toBe(0);
  });
});

describe('time that is held', () => {
  function waiting() {
    const rig = machineOf(10);
    const [core] = rig.cores;
    const answers = [];
    core.program = () =>
      core.count % 5 === 0 && holdTime(rig.machine, new Promise((...settle) => answers.push(settle)));
    return { ...rig, core, answers };
  }

  test('stands still from the end of the instruction until every promise has settled', async () => {
    const { machine, clock, answers } = waiting();
    machine.run(MS);
    const held = timeHeld(machine);
    holdTime(machine, new Promise((...settle) => answers.push(settle)));
    answers[0][0]();
    await new Promise((resolve) => setImmediate(resolve));
    machine.run(MS);
    expect(clock.now).toBe(50);
    answers[1][1](new Error('The disk is full'));
    await held;
    machine.run(20);
    expect([clock.now, timeHeld(machine)]).toEqual([70, undefined]);
  });

  test('is waited out by runAsync, which a pause still ends', async () => {
    const { machine, clock, cores } = machineOf(10);
    const later = (action) => new Promise((resolve) => setImmediate(() => resolve(action())));
    cores[0].program = () =>
      holdTime(
        machine,
        later(() => clock.now === 130 && machine.pause()),
      );
    await runAsync(machine, 100);
    expect([clock.now, timeHeld(machine)]).toEqual([100, undefined]);
    await runAsync(machine, 100);
    expect(clock.now).toBe(130);
  });

  test('is waited out by pace', async () => {
    const { machine, core, answers } = waiting();
    machine.resume();
    const stop = pace(machine);
    await vi.waitUntil(() => answers.length === 1, { timeout: 60_000 });
    answers[0][0]();
    await vi.waitUntil(() => answers.length === 2, { timeout: 60_000 });
    stop();
    expect([core.count, machine.clock.now]).toEqual([10, 100]);
  });
});
