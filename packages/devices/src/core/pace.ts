import { QomError } from '@qom/kernel';
import { isInReset } from '@qom/resettable';
import { MAX_TIME, MS } from './clock.js';
import type { Machine } from './machine.js';

/** How {@link pace} runs a machine. */
export interface PaceOptions {
  /**
   * The longest that the host waits, in milliseconds, before a halted CPU's clock skips to the next timer.
   * It is 4 unless given, which makes a guest's sleeps short without spinning the host. With `Infinity`
   * they take their real time.
   */
  readonly maxIdle?: number;
  /** Told of an error from a device, after the machine has been paused. By default the error is thrown. */
  readonly onError?: (error: unknown) => void;
}

/** How long the CPU runs, in host milliseconds, before other work gets a turn. */
const TURN = 8;
/** How much virtual time the CPU is given between looks at the host's clock. */
const SLICE = MS / 2;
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
  const soon = yielder(turn);
  let timeout: ReturnType<typeof setTimeout> | undefined;
  let scheduled = false;
  let stopped = false;
  /** When the present sleep began, and the present run of sleeps, on the host's clock. */
  let asleepSince: number | undefined;
  let idleSince: number | undefined;

  const active = (): boolean => !stopped && machine.realized && machine.status === 'running';
  const busy = (): boolean => !!machine.cpu && !machine.cpu.halted && !isInReset(machine.cpu);

  /** Passes the time that was slept, or skips to the next timer if the CPU has waited long enough. */
  function catchUp(now: number): void {
    if (asleepSince === undefined || busy()) return;
    const slept = Math.round((now - asleepSince) * MS);
    const toTimer = Math.max(0, clock.nextDeadline - clock.now);
    const skip = machine.cpu && now - idleSince! >= maxIdle && toTimer < Infinity;
    if (skip) clock.advance(toTimer);
    else machine.run(slept);
  }

  function work(): void {
    const start = performance.now();
    catchUp(start);
    asleepSince = undefined;
    while (active() && busy() && performance.now() - start < TURN && clock.now < MAX_TIME) {
      idleSince = undefined;
      machine.run(SLICE);
    }
    if (clock.now >= MAX_TIME)
      throw new QomError('bad-time', 'The virtual clock has reached its limit of 104 days.');
  }

  function schedule(): void {
    if (scheduled || !active()) return;
    scheduled = true;
    if (busy()) return soon.request();
    asleepSince = performance.now();
    idleSince ??= asleepSince;
    const toTimer = (clock.nextDeadline - clock.now) / MS;
    const toSkip = machine.cpu && toTimer < Infinity ? maxIdle : Infinity;
    timeout = setTimeout(turn, Math.max(1, Math.min(toTimer, toSkip, NAP)));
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
    }
    schedule();
  }

  const unsubscribe = machine.on('resume', schedule);
  schedule();
  return () => {
    stopped = true;
    unsubscribe();
    clearTimeout(timeout);
    soon.close();
  };
}
