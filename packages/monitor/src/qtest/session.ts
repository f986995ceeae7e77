import { advanceStage, Machine, type Clock } from '@qom/devices';
import { cast, suggest } from '@qom/kernel';
import { LineFramer } from '../framing.js';
import { LIMITS } from '../limits.js';
import { Session, type Send } from '../session.js';
import { settle } from '../settle.js';
import { messageOf, printable, quoted } from '../strings.js';
import { qtestCommands, type QtestCommand } from './commands.js';
import { Interceptor } from './lines.js';

/** More than any command takes. It bounds the work of splitting a long line. */
const MOST_WORDS = 6;

const failure = (reason: string): string => `FAIL ${printable(reason)}\n`;

/** How a {@link QtestSession} behaves. */
export interface QtestOptions {
  /**
   * Called now and then during a long step of the clock, while its `IRQ` lines go to `send`. If it
   * returns a promise, the step waits for that, as an async command does: the host can serve others meanwhile.
   */
  betweenStages?(): Promise<void> | undefined;
  /** Told of what a command has thrown, stack and all. The client gets only its message. */
  onCommandError?(error: unknown): void;
}

/**
 * One qtest client, which plays the CPU: it reads and writes ports and memory, steps the clock and watches
 * lines. Each line gets one answer, `OK …` or `FAIL …`, after any `IRQ …` lines that it causes.
 */
export class QtestSession extends Session {
  readonly #options: QtestOptions;
  /** While the clock is stepped, the `IRQ` lines of this stage, which go in one piece. */
  #reports: string | undefined;
  readonly #interceptor: Interceptor;
  readonly #commands: Map<string, QtestCommand>;
  readonly #framer = new LineFramer(LIMITS.qtestLine, {
    message: (line) => this.answer(this.#respond(line)),
    refuse: (reason) => this.write(failure(reason)),
  });

  /** Starts a session. It needs no monitor, and sends no greeting. */
  constructor(machine: Machine, send: Send, options: QtestOptions = {}) {
    super(send);
    this.#options = options;
    this.#interceptor = new Interceptor(cast(machine, Machine), (text) => {
      if (this.#reports === undefined) this.write(text);
      else this.#reports += text;
    });
    this.#commands = qtestCommands(machine, this.#interceptor, (time) => this.#advance(machine.clock, time));
  }

  /** @internal */
  protected override consume(bytes: Uint8Array, start: number): number {
    return this.#framer.consume(bytes, start);
  }

  /** @internal */
  protected override release(): void {
    this.#interceptor.stop();
  }

  /** Moves the clock alone, and never backwards. It stops short if the client goes. */
  #advance(clock: Clock, time: number): string | Promise<string> {
    while (!this.#stage(clock, time) && !this.closed) {
      const pause = this.#options.betweenStages?.();
      if (pause) return this.#advanceAfter(pause, clock, time);
    }
    return String(clock.now);
  }

  async #advanceAfter(pause: Promise<void>, clock: Clock, time: number): Promise<string> {
    await pause;
    while (!this.closed && !this.#stage(clock, time)) {
      const next = this.#options.betweenStages?.();
      if (next) await next;
    }
    return String(clock.now);
  }

  #stage(clock: Clock, time: number): boolean {
    this.#reports = '';
    try {
      return advanceStage(clock, time);
    } finally {
      const reports = this.#reports;
      this.#reports = undefined;
      this.write(reports);
    }
  }

  #respond(line: string): string | Promise<string> {
    if (line.trim().includes('\r')) return failure('A line must end with LF or CRLF, and not with CR alone.');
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
    return settle<string | void, string>(
      () => command.run(words),
      (result) => (result === undefined ? 'OK\n' : `OK ${result}\n`),
      (error) => {
        this.#options.onCommandError?.(error);
        return failure(messageOf(error));
      },
    );
  }
}
