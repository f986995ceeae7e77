import { QomError } from '@qom/kernel';
import type { Device } from '../device/device.js';
import { MAX_TIME, US, type Clock } from '../time/clock.js';
import type { Cpu, CpuClock } from './cpu.js';
import { Seat } from './seat.js';

/** The key of a machine's scheduler. A symbol takes none of a board's names. */
export const SCHEDULER = Symbol('scheduler');

/** Every CPU has one turn in this much virtual time. Runs of several CPUs depend on it. */
const ROUND = 100 * US;

/** Shares a machine's time among its CPUs. Whose turn it is follows from the time alone. */
export class Scheduler {
  /** The realized CPUs, in the order of their turns. */
  seats: readonly Seat[] = [];
  /** Whether something has asked the latest run to end. */
  stopped = false;
  /** What is to happen once the instruction in progress is complete. */
  deferred: (() => void) | undefined = undefined;
  /** Ends a run as soon as it holds. */
  condition: (() => unknown) | undefined = undefined;
  readonly #clock: Clock;
  readonly #reserved = new WeakMap<Device, Seat>();
  readonly #holds = new Set<Promise<void>>();
  #executing: Seat | undefined = undefined;
  #previous: Seat | undefined = undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Whether an instruction is under way. */
  get executing(): boolean {
    return this.#executing !== undefined;
  }

  /** Whether an instruction or a timer is under way, so that the state may be half changed. */
  get busy(): boolean {
    return this.executing || this.#clock.firing;
  }

  /** Whether any CPU would use time if it were given some. */
  get hasWork(): boolean {
    return this.seats.some((seat) => seat.ready);
  }

  /** While time is held, a promise that is kept when it no longer is. */
  get held(): Promise<void> | undefined {
    return this.#holds.size > 0 ? Promise.all(this.#holds).then(() => this.held) : undefined;
  }

  /** Gives a CPU that is being realized a clock of its own. */
  reserve(cpu: Cpu & Device, onOtherCpu: (() => void) | undefined): CpuClock {
    const seat = new Seat(cpu, this.#clock, true, onOtherCpu);
    this.#reserved.set(cpu, seat);
    return seat;
  }

  add(cpu: Cpu & Device): void {
    const seats = [...this.seats, this.#reserved.get(cpu) ?? new Seat(cpu, this.#clock, false)];
    const loner = seats.length > 1 && seats.find(({ shares }) => !shares);
    if (loner) {
      const why = `${loner.cpu} takes no cpuClock, so it cannot share a machine`;
      throw new QomError('second-cpu', `This machine has one CPU, ${seats[0].cpu}, and ${why}.`);
    }
    this.#seat(seats);
  }

  remove(cpu: Device): void {
    this.#seat(this.seats.filter((seat) => seat.cpu !== cpu));
  }

  /** Takes on a snapshot's leads, by each CPU's path. */
  restore(leads: ReadonlyMap<string, number>): void {
    this.#previous = undefined;
    for (const seat of this.seats) seat.lead = leads.get(seat.cpu.path) ?? 0;
  }

  /** Makes the CPU that is executing, if any, return once its instruction is complete. */
  preempt(): void {
    this.#executing?.cpu.preempt();
  }

  /** Ends the run in progress once its instruction, or the timers of its instant, are done. */
  stop(): void {
    this.stopped = true;
    this.preempt();
  }

  /** Lets no time pass until `promise` has settled. */
  hold(promise: PromiseLike<unknown>): void {
    const release = (): void => void this.#holds.delete(hold);
    const hold = Promise.resolve(promise).then(release, release);
    this.#holds.add(hold);
    this.preempt();
  }

  /** Runs to the time `end`, for as long as `goesOn` and nothing stops or holds it. */
  run(end: number, goesOn: () => boolean): void {
    this.stopped = false;
    while (this.#clock.now < end && !this.stopped && this.#holds.size === 0 && goesOn()) {
      if (this.condition?.()) return;
      this.#proceed(end, undefined);
    }
  }

  /** Runs one instruction of one CPU, skipping the others' turns, and returns whether it could. */
  step(seat: Seat): boolean {
    while (seat.ready && this.#holds.size === 0 && this.#clock.now < MAX_TIME)
      if (this.#proceed(MAX_TIME, seat)) return true;
    return false;
  }

  #seat(seats: readonly Seat[]): void {
    if (seats.length === this.seats.length) return;
    this.preempt();
    this.seats = seats;
    for (const seat of seats) seat.lead = 0;
  }

  /** Does the next thing on the way to `end`, and returns whether that was to run a CPU. */
  #proceed(end: number, only: Seat | undefined): boolean {
    const { seats } = this;
    const { now } = this.#clock;
    const count = seats.length;
    const length = count > 1 ? Math.floor(ROUND / count) : Infinity;
    const start = count > 1 ? now - (now % length) : 0;
    for (let ahead = 0; ahead < count; ahead++) {
      const seat = seats[(start / length + ahead) % count];
      if (only ? seat !== only : !seat.ready) continue;
      if (ahead > 0) return this.#idle(Math.min(end, start + ahead * length));
      const limit = Math.min(end, start + length);
      if (seat.lead >= count) return this.#repay(seat, limit);
      seat.setTurn(start, start + length, count);
      return this.#execute(seat, only || this.condition ? seat.now + 1 : seat.ownTime(limit));
    }
    return this.#idle(end);
  }

  /** Lets time pass to `end`, or to the next timer, which may wake a CPU. */
  #idle(end: number): false {
    const clock = this.#clock;
    // A condition may be watching a line, so no timer is told that it can leave pulses out.
    clock.advanceTowards(this.condition ? Math.min(end, clock.nextDeadline) : end);
    return false;
  }

  /** Lets the machine's clock catch up with a CPU whose last instruction overran its turn. */
  #repay(seat: Seat, limit: number): false {
    const clock = this.#clock;
    const count = this.seats.length;
    const end = Math.min(limit, clock.now + Math.floor(seat.lead / count), clock.nextDeadline);
    seat.lead -= (end - clock.now) * count;
    return this.#idle(end);
  }

  #execute(seat: Seat, until: number): true {
    if (seat !== this.#previous) for (const other of this.seats) if (other !== seat) other.onOtherCpu?.();
    this.#previous = this.#executing = seat;
    try {
      seat.execute(until);
    } finally {
      this.#executing = undefined;
    }
    const { deferred } = this;
    this.deferred = undefined;
    deferred?.();
    return true;
  }
}
