import { QomError } from '@qom/kernel';
import { isInReset } from '@qom/resettable';
import type { Device } from '../device/device.js';
import { MAX_TIME, type Clock } from '../time/clock.js';
import type { Cpu, CpuClock } from './cpu.js';

/** How many times a CPU may look at a clock that stands still, before it is taken never to advance it. */
const MAX_LOOKS = 10_000_000;
/** How many looks a whole call of `execute` counts as. */
const LOOKS_PER_CALL = 100;

/**
 * One CPU's place in the scheduler, and its own clock. That clock counts from the start of the CPU's turn,
 * `speed` times as fast as the machine's. So each of N CPUs does a whole round's work in its Nth of the round,
 * and the machine's clock never has to go back.
 */
export class Seat implements CpuClock {
  /** The time that the CPU has spent and the machine's clock does not show yet: a fraction, or an overrun. */
  lead = 0;
  suspensions = 0;
  #start = 0;
  #end = MAX_TIME;
  #speed = 1;
  #seen = -1;
  #looks = 0;

  constructor(
    readonly cpu: Cpu & Device,
    private readonly clock: Clock,
    /** Whether the CPU counts on this clock. Otherwise it advances the machine's, and so must be alone. */
    readonly shares: boolean,
    readonly onOtherCpu?: () => void,
  ) {}

  /** Whether the CPU would use time if it were given some. */
  get ready(): boolean {
    return !this.cpu.halted && this.suspensions === 0 && !isInReset(this.cpu);
  }

  get now(): number {
    const now = this.ownTime(this.clock.now) + this.lead;
    this.#look(now, 1);
    return now;
  }

  get nextDeadline(): number {
    const deadline = this.clock.nextDeadline;
    return deadline > this.#end ? Infinity : this.ownTime(deadline);
  }

  advance(duration: number): void {
    this.advanceTo(this.now + duration);
  }

  advanceTo(time: number): void {
    const { clock } = this;
    if (this.#speed === 1) return clock.advanceTo(time);
    if (!(time >= this.ownTime(clock.now) + this.lead && Number.isSafeInteger(time)))
      throw new QomError('bad-time', `The clock of ${this.cpu} cannot go from ${this.now} to ${time} ns.`);
    const shared = Math.max(clock.now, Math.min(this.#end, this.#start + Math.floor(time / this.#speed)));
    this.lead = time - this.ownTime(shared);
    clock.advanceTo(shared);
  }

  /** A time of the machine's, on this clock. */
  ownTime(time: number): number {
    return (time - this.#start) * this.#speed;
  }

  /** Says which of the machine's times the CPU's turn covers, and how many CPUs share the round. */
  setTurn(start: number, end: number, speed: number): void {
    if (start !== this.#start) this.#looks = 0;
    this.#start = start;
    this.#end = Math.min(end, MAX_TIME);
    this.#speed = speed;
  }

  /** Lets the CPU run, and throws if it turns out not to advance its clock. */
  execute(until: number): void {
    this.#look(this.now, LOOKS_PER_CALL);
    if (this.shares) return this.cpu.execute(until);
    this.clock._onLook = this.#onLook;
    try {
      this.cpu.execute(until);
    } finally {
      this.clock._onLook = undefined;
    }
  }

  readonly #onLook = (now: number): void => this.#look(now, 1);

  #look(now: number, weight: number): void {
    if (now !== this.#seen) {
      this.#seen = now;
      this.#looks = 0;
    } else if ((this.#looks += weight) > MAX_LOOKS) {
      this.#looks = 0;
      const rule = "Its 'execute' must advance the clock for each instruction, or set 'halted'.";
      throw new QomError('cpu-stalled', `${this.cpu} keeps running, and never advances the clock. ${rule}`);
    }
  }
}
