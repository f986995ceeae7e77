import { QomError } from '@qom/kernel';
import { MAX_TIME, MS } from '../time/clock.js';
import type { Machine } from './machine.js';
import { SCHEDULER } from './scheduler.js';

/** How {@link pace} runs a machine. */
export interface PaceOptions {
  /**
   * The longest that the host waits, in milliseconds, before a halted CPU's clock skips to the next timer.
   * It is 4 unless given, which makes a guest's sleeps short without spinning the host. With 0 they take no
   * time. With `Infinity`
   * they take their real time, as do those that end more than 52 days after the clock began.
   */
  readonly maxIdle?: number;
  /** Told of an error from a device, after the machine has been paused. By default the error is thrown. */
  readonly onError?: (error: unknown) => void;
}

/** How long the CPU runs, in host milliseconds, before other work gets a turn. */
const TURN = 8;
/** How much virtual time the CPU is given between looks at the host's clock. Its instructions may all be slow. */
const SLICE = MS / 10;
/** While slices take less than this many host milliseconds, they grow to the longest, since each has a fixed cost. */
const [QUICK, LONGEST_SLICE] = [0.25, 16 * SLICE];
/** No skip goes beyond this time, so that a guest cannot use up the clock by sleeping. */
const SKIP_LIMIT = MAX_TIME / 2;
/** The longest sleep, in milliseconds: how soon a CPU that input has woken runs again. */
const NAP = 10;

/** Calls back as soon as other work has had a turn. A timer would wait for at least a millisecond. */
function yielder(callback: () => void): { request(): void; close(): void } {
  const host = globalThis as { setImmediate?(callback: () => void): unknown };
  if (host.setImmediate) return { request: () => void host.setImmediate!(callback), close() {} };
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = callback;
  return { request: () => port2.postMessage(0), close: () => port1.close() };
}

/**
 * Runs a machine in the background whenever its status is `running`, until the returned function is called.
 * A CPU goes as fast as the host allows. While it is halted, or if there is none, virtual time follows the
 * host's clock. Nothing else in these packages reads that clock.
 */
export function pace(machine: Machine, { maxIdle = 4, onError }: PaceOptions = {}): () => void {
  const { clock } = machine;
  const scheduler = machine[SCHEDULER];
  const soon = yielder(turn);
  let timeout: ReturnType<typeof setTimeout> | undefined;
  let scheduled = false;
  let stopped = false;
  let slice = SLICE;
  /** When the turn in progress is to end, on the host's clock. */
  let turnEnd: number | undefined;
  /** When the present sleep began, and the present run of sleeps, on the host's clock. */
  let asleepSince: number | undefined;
  let idleSince: number | undefined;

  const active = (): boolean => !stopped && machine.realized && machine.status === 'running';
  const busy = (): boolean => scheduler.hasWork;

  const hasTime = (): boolean =>
    active() && !scheduler.held && performance.now() < turnEnd! && clock.now < MAX_TIME;
  const toTimer = (): number => Math.max(0, clock.nextDeadline - clock.now);
  const maySkip = (): boolean => !!machine.cpu && clock.nextDeadline <= SKIP_LIMIT;
  const skipsAtOnce = (): boolean => maxIdle === 0 && maySkip();

  /** A CPU may wake on the way, so it gets this time in slices, and only as much as fits in the turn. */
  function pass(duration: number): void {
    if (!machine.cpu) return machine.run(duration);
    const end = clock.now + duration;
    do machine.run(Math.min(end - clock.now, busy() ? SLICE : Math.max(SLICE, toTimer())));
    while (clock.now < end && hasTime());
  }

  /** Passes the time that was slept, or skips to the next timer if the CPU has waited long enough. */
  function catchUp(now: number): void {
    if (asleepSince === undefined || busy() || scheduler.held) return;
    if (maySkip() && now - idleSince! >= maxIdle) clock.advance(toTimer());
    else pass(Math.round((now - asleepSince) * MS));
  }

  function runSlice(): void {
    const start = performance.now();
    machine.run(slice);
    // A slice passes a halted CPU's time for nothing, so it must be short for one that often halts.
    if (!busy()) slice = SLICE;
    else
      slice =
        performance.now() - start < QUICK ? Math.min(2 * slice, LONGEST_SLICE) : Math.max(slice / 4, SLICE);
  }

  function work(): void {
    const start = performance.now();
    turnEnd = start + TURN;
    catchUp(start);
    asleepSince = undefined;
    while ((busy() || skipsAtOnce()) && hasTime()) {
      idleSince = undefined;
      if (busy()) runSlice();
      else clock.advance(toTimer());
    }
    if (clock.now >= MAX_TIME)
      throw new QomError('bad-time', 'The virtual clock has reached its limit of 104 days.');
  }

  function schedule(): void {
    if (scheduled || !active()) return;
    scheduled = true;
    const { held } = scheduler;
    if (held) return void held.then(() => stopped || soon.request());
    if (busy() || skipsAtOnce()) return soon.request();
    asleepSince = performance.now();
    idleSince ??= asleepSince;
    const toSkip = maySkip() ? maxIdle : Infinity;
    timeout = setTimeout(turn, Math.max(1, Math.min(toTimer() / MS, toSkip, NAP)));
  }

  function turn(): void {
    scheduled = false;
    if (!active()) return void (asleepSince = idleSince = undefined);
    try {
      work();
    } catch (error) {
      machine.pause();
      if (!onError) throw error;
      onError(error);
    } finally {
      turnEnd = undefined;
    }
    schedule();
  }

  /** A reset takes the host's time but none of the guest's, so a slice could hold thousands. */
  function endSlice(): void {
    if (turnEnd !== undefined) scheduler.stopped = true;
  }

  const subscriptions = [machine.on('resume', schedule), machine.on('reset', endSlice)];
  schedule();
  return () => {
    stopped = true;
    for (const unsubscribe of subscriptions) unsubscribe();
    clearTimeout(timeout);
    soon.close();
  };
}
