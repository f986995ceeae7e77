import type { Monitor } from '../monitor.js';

/** A command of the text monitor. */
export interface TextCommand {
  /** Its name, which for `info` is two words. */
  readonly name: string;
  /** A shorter name, as in QEMU. */
  readonly alias?: string;
  /**
   * Its arguments, from which the line is split and completed. `[X]` is optional, `[/FMT]` and `[-j]` are
   * there when the word starts so, and `X...` takes the rest of the line as it is.
   */
  readonly usage: string;
  readonly description: string;
  /** Takes one word for each in `usage`, `undefined` where it was left out, and returns what to print. */
  run(monitor: Monitor, ...words: string[]): string | void | Promise<string | void>;
}
