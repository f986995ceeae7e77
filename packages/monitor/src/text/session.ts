import { LineFramer } from '../framing.js';
import { LIMITS } from '../limits.js';
import { checkMonitor, type Monitor } from '../monitor.js';
import { productOf } from '../product.js';
import { Session, type Send } from '../session.js';
import { settle } from '../settle.js';
import { joinLines } from '../strings.js';
import { complete } from './complete.js';
import { errorText, runLine } from './run.js';

/** How a {@link TextSession} behaves. */
export interface TextOptions {
  /** Whether it sends the prompt itself, as it does by default. A line editor that shows it passes `false`. */
  readonly sendPrompt?: boolean;
}

/** One user of the text monitor. It takes whole lines and does not echo; editing and history are the terminal's. */
export class TextSession extends Session {
  /** What to show when it waits for a line. */
  readonly prompt: string = '(qom) ';
  readonly #monitor: Monitor;
  readonly #ending: string;
  readonly #framer = new LineFramer(LIMITS.textLine, {
    message: (line) =>
      this.answer(
        settle(
          () => runLine(this.#monitor, line),
          (text) => text + this.#ending,
        ),
      ),
    refuse: (reason) => this.write(errorText(reason) + this.#ending),
  });

  /** Starts a session, and sends its banner before it returns. */
  constructor(monitor: Monitor, send: Send, { sendPrompt = true }: TextOptions = {}) {
    super(send);
    this.#monitor = checkMonitor(monitor);
    this.#ending = sendPrompt ? this.prompt : '';
    this.write(
      joinLines([`${productOf(monitor)} monitor - type 'help' for more information`]) + this.#ending,
    );
  }

  /**
   * Completes a line's last word: a command, path, property, type, id or value. It gives the words that
   * may replace it and the word itself, as the completer of Node's `readline` does.
   */
  complete(line: string): [completions: string[], word: string] {
    return complete(this.#monitor, line);
  }

  /** @internal */
  protected override consume(bytes: Uint8Array, start: number): number {
    return this.#framer.consume(bytes, start);
  }
}
