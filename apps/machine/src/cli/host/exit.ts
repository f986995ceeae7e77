import type { Writable } from 'node:stream';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { printable, reasonOf } from '../errors.js';
import { framesOf, pluginStack } from '../plugins/stack.js';
import { flushBatches } from './batch.js';
import { outletsDelivered, stderr } from './outlet.js';
import { delivered } from './write.js';

/** How long, in milliseconds, an exit waits for a reader that it does not have to wait for. */
export const GRACE = 2000;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

const cleanups = new Set<() => void>();
const flushes = new Set<() => Promise<unknown>>();
const stops = new Set<(bySignal: boolean) => void>();
const cleanSignals = new Set<NodeJS.Signals>();
let finishing = false;
let messagePrefix = (): string => '';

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

/** Waits for a peer to take its output, but not for one that has stopped reading. */
export const deliveredBriefly = (output: Writable): Promise<unknown> =>
  Promise.race([delivered(output), sleep(GRACE)]);

/** Says what goes in front of each message from now on. */
export const setMessagePrefix = (prefix: () => string): void => void (messagePrefix = prefix);

/** Prints one line on standard error. */
export function warn(message: string): void {
  stderr.write(Buffer.from(`${printable(`${messagePrefix()}qom-machine: ${message}`)}\n`));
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
  await turn();
  await Promise.all([...flushes].map((flush) => flush()));
  flushBatches();
  await outletsDelivered();
}

/** Ends the process once all output has been delivered. The first status that is given stands. */
export function finish(status: number): void {
  if (finishing) return;
  process.exitCode = status;
  void flushAll(false).then(() => process.exit());
}

/** Ends the process with status 1 and one message, after which come the calls of any plug-in at fault. */
export function fail(error: unknown, stack: readonly string[] = pluginStack(error)): void {
  for (const line of [reasonOf(error), ...stack]) warn(line);
  finish(1);
  process.exitCode = 1;
}

function onSignal(signal: NodeJS.Signals): void {
  const die = (): void => {
    if (cleanSignals.has(signal)) process.exit();
    cleanUp();
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  };
  if (finishing) return die();
  void Promise.race([flushAll(true), sleep(GRACE)]).then(die);
}

/** Makes a signal end the process in the ordinary way, with status 0, and not by that signal. */
export const exitCleanlyOn = (signal: NodeJS.Signals): void => void cleanSignals.add(signal);

/** Makes every way out of the process, signals and crashes included, run the cleanups. */
export function guardExits(): void {
  process.on('exit', cleanUp);
  for (const signal of SIGNALS) process.on(signal, onSignal);
  process.on('uncaughtException', crash);
}

/** Ends the process for a fault in a device or in this program, whose author needs the stack. */
export function crash(error: unknown): void {
  const isExplained = error instanceof Error && error.name === 'QomError';
  fail(error, isExplained || !(error instanceof Error) ? pluginStack(error) : framesOf(error));
}
