import { QomError } from '@qom/kernel';
import { printBriefly } from '../support/printing.js';
import { TimerHeap } from './timer-heap.js';

/** A microsecond, in nanoseconds. */
export const US = 1_000;
/** A millisecond, in nanoseconds. */
export const MS = 1_000_000;
/** A second, in nanoseconds. */
export const SECOND = 1_000_000_000;
/** The last instant of virtual time: 2^53 - 1 ns, about 104 days. */
export const MAX_TIME = Number.MAX_SAFE_INTEGER;

/** How many timers may be set and fire within one instant before they are taken to be looping. */
const MAX_REPEATS = 1_000_000;

/** Calls back once when its clock reaches a deadline. A device declares its own; others come from {@link Clock.timer}. */
export class Timer {
  /** @internal */
  clock: Clock | undefined = undefined;
  /** @internal Breaks ties between equal deadlines. */
  order = 0;
  /** @internal Its place in the clock's heap, or -1. */
  position = -1;
  /** @internal */
  readonly callback: () => void;
  readonly #name: () => string;

  static {
    printBriefly(this, 'Timer', (timer) => ({ name: String(timer), deadline: timer.deadline }));
  }

  /** @internal */
  constructor(callback: () => void, name: () => string) {
    this.callback = callback;
    this.#name = name;
  }

  /** When it will fire, or `Infinity` if it is not running. */
  get deadline(): number {
    return this.position < 0 ? Infinity : this.clock!._running.deadlineAt(this.position);
  }

  /** Whether it is running. */
  get pending(): boolean {
    return this.position >= 0;
  }

  /**
   * Starts or restarts it, rounding up to a nanosecond. A deadline that has passed fires at the next step
   * of the clock, and one beyond {@link MAX_TIME} never comes, so it stops the timer.
   */
  startAt(deadline: number): void {
    const clock = this.#usableClock();
    clock._running.wanted = deadline;
    clock._start(this, false);
  }

  /** Starts or restarts it, to fire so many nanoseconds from now. */
  startIn(delay: number): void {
    const clock = this.#usableClock();
    clock._running.wanted = delay;
    clock._start(this, true);
  }

  /** Stops it, if it is running. */
  stop(): void {
    if (this.position >= 0) this.clock!._running.remove(this);
  }

  /** Its owner and name, as errors show them. */
  toString(): string {
    return this.#name();
  }

  #usableClock(): Clock {
    if (this.clock) return this.clock;
    throw new QomError('not-realized', `${this} cannot start before its device is realized.`);
  }
}

const anonymous = (): string => 'A timer';

/** Virtual time in nanoseconds, from zero. It moves only when it is advanced, so equal inputs give equal runs. */
export class Clock {
  /** The date at time zero, in milliseconds since 1970. Calendar chips count from it. It starts as 2000-01-01. */
  epoch = Date.UTC(2000, 0, 1);
  #now = 0;
  #firing = false;
  /** Where the present step ends. */
  #until = 0;
  /** @internal */
  readonly _running = new TimerHeap();
  /** @internal Told of each reading of the time, while a CPU that may fail to advance it is executing. */
  _onLook: ((now: number) => void) | undefined = undefined;

  static {
    printBriefly(this, 'Clock', (clock) => ({ now: clock.#now, pendingTimers: clock.pendingTimers }));
  }

  /** The time. Inside a timer's callback it is that timer's deadline. */
  get now(): number {
    this._onLook?.(this.#now);
    return this.#now;
  }

  /** The earliest deadline, or `Infinity` if no timer is running. */
  get nextDeadline(): number {
    return this._running.size > 0 ? this._running.deadlineAt(0) : Infinity;
  }

  /**
   * Inside a timer's callback, the first time at which anything else can happen: the next deadline, or the
   * end of the present step. Elsewhere it is `now`. A periodic timer whose line is {@link OutputLine.ignored}
   * can sleep until just before then, which makes a long step cost no more than a short one.
   */
  get horizon(): number {
    return this.#firing ? Math.min(this.#until, this.nextDeadline) : this.#now;
  }

  /** How many timers are running. */
  get pendingTimers(): number {
    return this._running.size;
  }

  /** Makes a timer that belongs to no device. Resets and snapshots leave it alone. */
  timer(callback: () => void): Timer {
    const timer = new Timer(callback, anonymous);
    timer.clock = this;
    return timer;
  }

  /** Moves time on by so many nanoseconds. */
  advance(duration: number): void {
    this.advanceTo(this.#now + duration);
  }

  /** Moves time on, firing the timers that fall due: by deadline, and equal ones in the order they were set. */
  advanceTo(time: number): void {
    if (!(time >= this.#now && time <= MAX_TIME && Number.isInteger(time))) {
      throw new QomError(
        'bad-time',
        `The clock can go to a whole time from ${this.#now} to ${MAX_TIME} ns, not ${time}.`,
      );
    }
    this.#step(time, time);
  }

  /** @internal One leg of a step to `end`, for a caller that goes on unless a timer gives it cause to stop. */
  advanceTowards(end: number): void {
    this.#step(Math.min(end, Math.max(this.#now, this.nextDeadline)), end);
  }

  /** @internal Starts a timer at the heap's `wanted` time, or that long from now. */
  _start(timer: Timer, fromNow: boolean): void {
    const running = this._running;
    const deadline = fromNow ? this.#now + running.wanted : running.wanted;
    if (deadline > MAX_TIME) return timer.stop();
    if (!(deadline <= MAX_TIME)) throw new QomError('bad-time', `${timer} cannot fire at ${deadline}.`);
    running.wanted = Math.max(Math.ceil(deadline), this.#now);
    running.place(timer);
  }

  /** @internal Whether a timer's callback is running. */
  get firing(): boolean {
    return this.#firing;
  }

  /** @internal Sets the time, in either direction, as loading a snapshot does. */
  restore(now: number): void {
    this.#now = now;
  }

  #step(time: number, end: number): void {
    if (this.#firing) throw new QomError('clock-reentered', "A timer's callback cannot advance the clock.");
    const running = this._running;
    // A timer that was set at the instant that it fires may be in a loop, so those are counted.
    let setBefore = running.sequence;
    let repeats = 0;
    // Once one timer has fired, the caller may have its cause to stop, so later ones can count only on `time`.
    for (this.#until = end; this.nextDeadline <= time; this.#until = time) {
      const timer = running.first;
      if (this.nextDeadline > this.#now) {
        this.#now = this.nextDeadline;
        setBefore = running.sequence;
        repeats = 0;
      }
      running.remove(timer);
      if (timer.order >= setBefore && ++repeats > MAX_REPEATS) {
        throw new QomError('timer-loop', `${timer} keeps firing at ${this.#now} ns, so it has been stopped.`);
      }
      this.#fire(timer);
    }
    this.#now = time;
  }

  #fire(timer: Timer): void {
    this.#firing = true;
    try {
      timer.callback();
    } finally {
      this.#firing = false;
    }
  }
}
