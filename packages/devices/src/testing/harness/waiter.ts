import { QomError } from '@qom/kernel';
import type { Machine } from '../../machine/machine.js';
import { runUntil, stopRun, timeHeld } from '../../machine/running.js';
import { SCHEDULER } from '../../machine/scheduler.js';
import { MAX_TIME, MS, US } from '../../time/clock.js';

/** The most virtual time that busy CPUs get in one run. */
const SLICE = 10 * MS;
/** How long busy CPUs run between looks at a goal that is polled. */
const POLL = 10 * US;
/** How much of the CPUs' time passes before the host's other work gets a turn, and what each run counts as. */
const [TURN, RUN] = [20 * MS, 50 * US];

/** What a wait is for. */
export interface Goal<T> {
  /** Completes "waiting for". */
  readonly description: string;
  /** Gives the wait's result, once there is one. It is called between runs. */
  look(): { value: T } | undefined;
  /** Calls `wake` whenever a look may be worth while, until the returned function is called. */
  watch?(wake: () => void): () => void;
  /** A time at which to look, whatever else happens. */
  nextLook?(): number;
  /** For what cannot be watched: it is looked at after each timer, and each instruction or stretch of them. */
  readonly polled?: 'instruction' | 'stretch';
  /** A sentence that may explain a timeout. */
  hint?(): string | undefined;
}

/** How a wait ended. */
export type Outcome<T> =
  { value: T } | { error: unknown } | { failure: 'timeout' | 'powered-off' | 'wait-cancelled' };

interface Wait {
  readonly goal: Goal<unknown>;
  readonly deadline: number;
  readonly end: (outcome: Outcome<unknown>) => void;
  outcome?: Outcome<unknown>;
}

/** Lets the host's other work run. Test runners fake timers, but not messages. */
function nextTask(): Promise<void> {
  if (typeof MessageChannel !== 'function') return new Promise((resolve) => setTimeout(resolve));
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(0);
  return new Promise((resolve) => (port1.onmessage = () => resolve(port1.close())));
}

/** Runs a machine for as long as any wait is pending, and stands still at the instant that each one ends. */
export class Waiter {
  /** Whether a goal is being looked at, so that any access is the test's own. */
  looking = false;
  readonly #machine: Machine;
  readonly #waits = new Set<Wait>();
  #running = false;
  #effort = 0;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Waits for at most `timeout` nanoseconds. The promise is never rejected. */
  wait<T>(goal: Goal<T>, timeout: number): Promise<Outcome<T>> {
    const machine = this.#machine;
    if (!machine.realized) throw new QomError('not-realized', 'The machine has been disposed of.');
    return new Promise((resolve) => {
      const unwatch = goal.watch?.(() => stopRun(machine));
      const wait: Wait = {
        goal,
        deadline: Math.min(Math.ceil(machine.clock.now + timeout), MAX_TIME),
        end: (outcome) => {
          this.#waits.delete(wait);
          unwatch?.();
          resolve(outcome as Outcome<T>);
        },
      };
      this.#waits.add(wait);
      if (!this.#running) void this.#run();
    });
  }

  /** Ends every wait that is pending. */
  endAll(outcome: Outcome<never>): void {
    for (const wait of this.#waits) wait.end(outcome);
  }

  async #run(): Promise<void> {
    this.#running = true;
    // The caller may start several waits at once.
    await undefined;
    while (this.#waits.size > 0) {
      const woken = this.#endThoseDone();
      if (this.#waits.size === 0) break;
      const held = timeHeld(this.#machine);
      if (woken || this.#effort >= TURN) {
        this.#effort = 0;
        await nextTask();
      } else if (held) await held;
      else this.#tryToProceed();
    }
    this.#running = false;
  }

  #endThoseDone(): boolean {
    const { status, clock } = this.#machine;
    const before = this.#waits.size;
    for (const wait of this.#waits) {
      if (this.#look(wait)) wait.end(wait.outcome!);
      else if (status === 'shutdown') wait.end({ failure: 'powered-off' });
      else if (clock.now >= wait.deadline) wait.end({ failure: 'timeout' });
    }
    return this.#waits.size < before;
  }

  #look(wait: Wait): boolean {
    this.looking = true;
    try {
      wait.outcome ??= wait.goal.look();
    } catch (error) {
      wait.outcome = { error };
    }
    this.looking = false;
    return !!wait.outcome;
  }

  #tryToProceed(): void {
    try {
      this.#proceed();
    } catch (error) {
      this.endAll({ error });
    }
  }

  /** Runs up to the next moment at which a wait may end. */
  #proceed(): void {
    const machine = this.#machine;
    const { now, nextDeadline } = machine.clock;
    const scheduler = machine[SCHEDULER];
    const busy = scheduler.hasWork;
    const waits = [...this.#waits];
    const polled = waits.filter(({ goal }) => goal.polled);
    const stepped = polled.some(({ goal }) => goal.polled === 'instruction');
    const looks = waits.flatMap(({ goal, deadline }) => [deadline, goal.nextLook?.() ?? Infinity]);
    let end = busy ? now + SLICE : Math.max(now + SLICE, nextDeadline);
    if (busy && polled.length > 0) end = Math.min(now + POLL, Math.max(now + 1, nextDeadline));
    const duration = Math.min(end, ...looks.filter((time) => time > now)) - now;

    if (polled.length === 0 || (busy && !stepped)) machine.run(duration);
    else {
      const ends = (): boolean => polled.some((wait) => this.#look(wait)) || (!busy && scheduler.hasWork);
      runUntil(machine, ends, duration);
    }
    this.#effort += RUN + (busy ? machine.clock.now - now : 0);
  }
}
