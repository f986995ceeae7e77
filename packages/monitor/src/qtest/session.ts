import { Machine } from '@qom/devices';
import { cast, suggest } from '@qom/kernel';
import { LineFramer } from '../framing.js';
import { LIMITS } from '../limits.js';
import { Session, type Send } from '../session.js';
import { messageOf, printable, quoted } from '../strings.js';
import { qtestCommands, type QtestCommand } from './commands.js';
import { Interceptor } from './lines.js';

/** More than any command takes. It bounds the work of splitting a long line. */
const MOST_WORDS = 6;

const failure = (reason: string): string => `FAIL ${printable(reason)}\n`;

/**
 * One qtest client, which plays the CPU: it reads and writes ports and memory, steps the clock and watches
 * lines. Each line gets one answer, `OK …` or `FAIL …`, after any `IRQ …` lines that it causes.
 */
export class QtestSession extends Session {
  readonly #interceptor: Interceptor;
  readonly #commands: Map<string, QtestCommand>;
  readonly #framer = new LineFramer(LIMITS.qtestLine, {
    message: (line) => this.write(this.#answer(line)),
    refuse: (reason) => this.write(failure(reason)),
  });

  /** Starts a session. It needs no monitor, and sends no greeting. */
  constructor(machine: Machine, send: Send) {
    super(send);
    this.#interceptor = new Interceptor(cast(machine, Machine), (text) => this.write(text));
    this.#commands = qtestCommands(machine, this.#interceptor);
  }

  /** @internal */
  protected override consume(bytes: Uint8Array, start: number): number {
    return this.#framer.consume(bytes, start);
  }

  /** @internal */
  protected override release(): void {
    this.#interceptor.stop();
  }

  #answer(line: string): string {
    const words = line.trim().split(/[ \t]+/, MOST_WORDS);
    const name = words[0];
    const command = this.#commands.get(name);
    if (!command) {
      const hint = suggest(name, this.#commands.keys());
      return failure(`Unknown command ${quoted(name)}${hint && `.${hint}`}`);
    }
    const count = words.length - 1;
    if (count < command.least || count > command.most)
      return failure(`Usage: ${name} ${command.usage}`.trim());
    try {
      const result = command.run(words);
      return result === undefined ? 'OK\n' : `OK ${result}\n`;
    } catch (error) {
      return failure(messageOf(error));
    }
  }
}
