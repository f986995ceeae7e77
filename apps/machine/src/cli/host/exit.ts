import { setTimeout as sleep } from 'node:timers/promises';
import { printable, reasonOf } from '../errors.js';
import { flushBatches } from './batch.js';
import { STDERR, writeFully } from './write.js';

/** How long, in milliseconds, an exit waits for a reader that it does not have to wait for. */
export const GRACE = 2000;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

const cleanups = new Set<() => void>();
const flushes = new Set<() => Promise<unknown>>();
const stops = new Set<(bySignal: boolean) => void>();
let finishing = false;

function enrol<T>(set: Set<T>, member: T): () => void {
  set.add(member);
  return () => void set.delete(member);
}

/** Has `stop` run as soon as the process decides to end. Each of these three returns a function that cancels it. */
export const onFinish = (stop: (bySignal: boolean) => void): (() => void) => enrol(stops, stop);

/** Has an orderly exit wait for `flush`. */
export const beforeExit = (flush: () => Promise<unknown>): (() => void) => enrol(flushes, flush);

/** Has `cleanup` run at the very end, however the process ends. The newest goes first. */
export const onExit = (cleanup: () => void): (() => void) => enrol(cleanups, cleanup);

/** Whether the process has decided to end, and is only flushing its output. */
export const isFinishing = (): boolean => finishing;

/** Prints one line on standard error. */
export function warn(message: string): void {
  try {
    writeFully(STDERR, Buffer.from(`qom-machine: ${printable(message)}\n`));
  } catch {
    // There is nowhere left to say it.
  }
}

function cleanUp(): void {
  flushBatches();
  for (const cleanup of [...cleanups].reverse()) {
    cleanups.delete(cleanup);
    try {
      cleanup();
    } catch (error) {
      warn(reasonOf(error));
      process.exitCode = 1;
    }
  }
}

async function flushAll(bySignal: boolean): Promise<void> {
  finishing = true;
  // What asked for the exit, such as `quit`, has yet to send its reply.
  await undefined;
  for (const stop of stops) if (stops.delete(stop)) stop(bySignal);
  await Promise.all([...flushes].map((flush) => flush()));
}

/** Ends the process once all output has been delivered. The first status that is given stands. */
export function finish(status: number): void {
  if (finishing) return;
  process.exitCode = status;
  void flushAll(false).then(() => process.exit());
}

/** Ends the process with status 1 and one message. */
export function fail(error: unknown): void {
  warn(reasonOf(error));
  finish(1);
  process.exitCode = 1;
}

function onSignal(signal: NodeJS.Signals): void {
  const die = (): void => {
    cleanUp();
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  };
  if (finishing) return die();
  void Promise.race([flushAll(true), sleep(GRACE)]).then(die);
}

/** Makes every way out of the process, signals and crashes included, run the cleanups. */
export function guardExits(): void {
  process.on('exit', cleanUp);
  for (const signal of SIGNALS) process.on(signal, onSignal);
  process.on('uncaughtException', crash);
}

/** Ends the process for a fault in a device or in this program, whose author needs the stack. */
export function crash(error: unknown): void {
  const isExplained = error instanceof Error && error.name === 'QomError';
  const lines = isExplained || !(error instanceof Error) ? [] : (error.stack ?? '').split('\n');
  fail(error);
  for (const line of lines.filter((each) => /^\s+at /.test(each))) warn(line);
}
