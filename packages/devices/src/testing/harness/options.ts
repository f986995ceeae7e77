import { QomError } from '@qom/kernel';
import type { Chardev } from '../../backends/chardev.js';
import { checkOptions } from '../../support/arguments.js';

/** What every wait takes. */
export interface WaitOptions {
  /** How many nanoseconds of virtual time may pass; ten seconds by default. */
  readonly timeout?: number;
}

/** What a wait on a console takes. Given to {@link harness}, these are the defaults. */
export interface ConsoleOptions extends WaitOptions {
  /** Which console; by default the board's first serial port, or else the first that any device links to. */
  readonly console?: Chardev;
  /** What the guest prompts with. By default, any last line that ends in `# `, `$ ` or `> `. */
  readonly prompt?: string | RegExp;
}

export const CONSOLE_KEYS = ['timeout', 'console', 'prompt'];

/** Refuses what is not a length of time. `what` begins the message. */
export function checkDuration(value: unknown, what: string): void {
  if (typeof value !== 'number' || !(value >= 0))
    throw new QomError('bad-time', `${what} is in nanoseconds, such as 5 * MS, not ${String(value)}.`);
}

/** Refuses what is neither a text nor a regular expression, of any realm. */
export function checkPattern(value: unknown, what: string): void {
  if (typeof value === 'string' ? value : Object.prototype.toString.call(value) === '[object RegExp]') return;
  const given = value === '' ? 'an empty one' : String(value);
  throw new QomError('bad-value', `${what} takes a text or a regular expression, not ${given}.`);
}

/** Refuses options that `user` does not take, or that have a bad value. */
export function checkWaitOptions(options: ConsoleOptions, keys: readonly string[], user: string): void {
  checkOptions(options, keys, user);
  if (options.timeout !== undefined) checkDuration(options.timeout, `The timeout of ${user}`);
  if (options.prompt !== undefined) checkPattern(options.prompt, "The option 'prompt'");
}
