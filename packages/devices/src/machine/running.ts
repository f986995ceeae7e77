// Ways to steer a machine's time. They are functions, since a new member of Machine might take a board's name.
import { cast, QomError } from '@qom/kernel';
import type { Device } from '../device/device.js';
import { checkInstance } from '../support/arguments.js';
import { Cpu, type CpuClock } from './cpu.js';
import { Machine } from './machine.js';
import { SCHEDULER, type Scheduler } from './scheduler.js';
import type { Seat } from './seat.js';

function schedulerOf(machine: Machine, user: string): Scheduler {
  checkInstance(machine, Machine, user);
  return machine[SCHEDULER];
}

function seatOf(cpu: Cpu & Device): Seat {
  const seat = cast(cpu, Cpu) && cpu.machine[SCHEDULER].seats.find((each) => each.cpu === cpu);
  if (seat) return seat;
  throw new QomError('not-realized', `${cpu} is not realized.`);
}

/** A machine's CPUs, in the order that they were realized and take turns. */
export function cpusOf(machine: Machine): (Cpu & Device)[] {
  return schedulerOf(machine, 'cpusOf').seats.map(({ cpu }) => cpu);
}

/**
 * Gives a CPU, in its `onRealize`, the clock for `execute` to count on, which lets it share a machine with
 * others that do the same. They take turns, and a second of virtual time is a second for each of them.
 * `onOtherCpu` runs at least once before another CPU does: the place to drop a reservation.
 */
export function cpuClock(cpu: Cpu & Device, onOtherCpu?: () => void): CpuClock {
  cast(cpu, Cpu);
  if (cpu.realized) throw new QomError('already-realized', `${cpu} must take its clock in 'onRealize'.`);
  return cpu.machine[SCHEDULER].reserve(cpu, onOtherCpu);
}

/**
 * Runs one instruction of one CPU, and none of any other. Timers fire as usual. It returns false if the CPU is
 * halted, suspended or in reset, if time is held, or if the machine is powered off.
 */
export function stepCpu(cpu: Cpu & Device): boolean {
  const seat = seatOf(cpu);
  const scheduler = cpu.machine[SCHEDULER];
  if (scheduler.busy)
    throw new QomError('machine-busy', `Cannot step ${cpu} from inside an instruction or a timer.`);
  return cpu.machine.status !== 'shutdown' && scheduler.step(seat);
}

/** Gives a CPU no time, as if it were halted, until the returned function is called. No snapshot records this. */
export function suspendCpu(cpu: Cpu & Device): () => void {
  const seat = seatOf(cpu);
  let suspended = true;
  seat.suspensions++;
  cpu.machine[SCHEDULER].preempt();
  return () => {
    if (suspended) seat.suspensions--;
    suspended = false;
  };
}

/** Ends the run in progress once its instruction, or the timers of its instant, are done. The status stays. */
export function stopRun(machine: Machine): void {
  schedulerOf(machine, 'stopRun').stop();
}

/**
 * Runs for at most `timeout` nanoseconds until `condition` holds, and returns whether it does. It looks first,
 * and then after every instruction and every instant that has a timer. To wait at full speed for something that
 * can be watched, call {@link stopRun} from the listener instead.
 */
export function runUntil(machine: Machine, condition: () => unknown, timeout: number): boolean {
  const scheduler = schedulerOf(machine, 'runUntil');
  if (typeof condition !== 'function')
    throw new QomError('bad-value', 'runUntil takes a machine, a function and a timeout.');
  const outer = scheduler.condition;
  let met = false;
  scheduler.condition = () => (met = !!condition());
  try {
    machine.run(timeout);
  } finally {
    scheduler.condition = outer;
  }
  return met || !!condition();
}

/**
 * Stops virtual time until a promise of the host's has settled, so that the guest cannot tell how long it took.
 * The run in progress ends after its present instruction or instant. The caller handles the promise's failure.
 */
export function holdTime(machine: Machine, promise: PromiseLike<unknown>): void {
  schedulerOf(machine, 'holdTime').hold(promise);
}

/** While {@link holdTime} stops the clock, a promise that is kept once it can go on. Otherwise `undefined`. */
export function timeHeld(machine: Machine): Promise<void> | undefined {
  return schedulerOf(machine, 'timeHeld').held;
}

/** As {@link Machine.run}, but where that would end early because time is held, this waits and carries on. */
export async function runAsync(machine: Machine, duration: number): Promise<void> {
  const scheduler = schedulerOf(machine, 'runAsync');
  const { clock, status } = machine;
  const end = clock.now + duration;
  machine.run(duration);
  for (let held; (held = scheduler.held);) {
    await held;
    if (scheduler.stopped || machine.status !== status || !machine.realized) return;
    machine.run(Math.max(0, end - clock.now));
  }
}
