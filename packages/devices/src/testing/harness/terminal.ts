import { WAITING_INPUT, type Chardev } from '../../backends/chardev.js';
import { MS, type Clock } from '../../time/clock.js';
import { Transcript } from './transcript.js';
import type { Goal } from './waiter.js';

/** How long a console shows nothing before what it has shown counts as complete. */
const QUIET = 5 * MS;
/** How many of the last characters are searched after each byte, and how many after each run. */
const [NEAR, FAR] = [512, 65_536];
/** How the usual prompts end. */
const PROMPT_END = /[#$>] $/;

/** A text, or a regular expression. */
export type Pattern = string | RegExp;

const shown = (pattern: Pattern): string =>
  typeof pattern === 'string' ? JSON.stringify(pattern) : String(pattern);

/** A pattern as an expression that keeps no position. `after` is an assertion that must follow it. */
function expressionOf(pattern: Pattern, after = ''): RegExp {
  if (typeof pattern !== 'string')
    return new RegExp(`(?:${pattern.source})${after}`, pattern.flags.replace(/[gy]/g, ''));
  return new RegExp(pattern.replaceAll('\r', '').replace(/[\\^$.*+?()[\]{}|]/g, '\\$&') + after);
}

/** Whether one more character could change a match, as a digit would that of `/\d+/`. */
function mayChange(expression: RegExp, match: RegExpExecArray): boolean {
  const { input, index } = match;
  if (index + match[0].length < input.length) return false;
  return [input.slice(-1), '0', 'a', ' '].some((next) => expression.exec(input + next)?.[0] !== match[0]);
}

/** The test's end of a character device: what the guest has shown there, and how far the test has read. */
export class Terminal {
  readonly chardev: Chardev;
  /** Stops recording. */
  readonly close: () => void;
  /** Whether a command is under way. */
  busy = false;
  readonly #clock: Clock;
  #transcript = new Transcript();
  #state = {
    /** How far waits have read. */
    read: 0,
    /** Where the text ended when something was last typed. */
    typed: 0,
    /** Whether a prompt has been seen since then. */
    ready: false,
    /** The text of the last prompt. */
    prompt: '',
    /** When the console will have been quiet for long enough. */
    quietAt: 0,
  };

  constructor(chardev: Chardev, clock: Clock) {
    this.chardev = chardev;
    this.#clock = clock;
    this.close = chardev.watch((byte) => {
      this.#transcript.add(byte);
      this.#state.quietAt = clock.now + QUIET;
    });
  }

  /** Whether the guest has prompted, and been given nothing since. */
  get ready(): boolean {
    return this.#state.ready;
  }

  /** The last characters that it has shown; by default, all. */
  text(count: number = Infinity): string {
    return this.#transcript.since(this.#transcript.length - count);
  }

  /** Takes no prompt that has been shown so far for the next one. */
  forgetPrompt(): void {
    Object.assign(this.#state, { typed: this.#transcript.length, ready: false });
  }

  type(input: string | Uint8Array): void {
    this.forgetPrompt();
    this.chardev.feed(input);
  }

  /** Returns a function that puts the text and the waiting input back as they are now. */
  keep(): () => void {
    const [transcript, state] = [this.#transcript.copy(), { ...this.#state }];
    const input = this.chardev[WAITING_INPUT];
    return () => {
      this.#transcript = transcript.copy();
      this.#state = { ...state };
      this.chardev[WAITING_INPUT] = input;
    };
  }

  /** The first match in the text that no wait has read. */
  match(pattern: Pattern): Goal<RegExpExecArray> {
    const expression = expressionOf(pattern);
    const start = this.#state.read;
    /** Where the next search begins, and where the last one without a match ended. */
    let [from, searched] = [start, -1];
    return {
      description: `${shown(pattern)} on the console`,
      watch: (wake) => this.chardev.watch(() => expression.test(this.#near(start)) && wake()),
      nextLook: () => this.#state.quietAt,
      look: () => {
        const { length } = this.#transcript;
        const match = length > searched && expression.exec(this.#transcript.since(from));
        if (!match) return void ([from, searched] = [Math.max(start, length - FAR), length]);
        if (!this.#quiet && mayChange(expression, match)) return undefined;
        const end = length - match.input.length + match.index + match[0].length;
        this.#state.read = Math.max(this.#state.read, end);
        return { value: match };
      },
      hint: () =>
        expression.test(this.text(FAR))
          ? 'It was shown before, but an earlier wait or command has read past it.'
          : undefined,
    };
  }

  /**
   * The console falls quiet at one of these prompts, where `undefined` stands for the usual ones. The result is
   * the text between the last input and the prompt.
   */
  prompt(patterns: readonly (Pattern | undefined)[], description: string): Goal<string> {
    const expressions = patterns.map((each) => (each ? expressionOf(each, '(?![^])') : PROMPT_END));
    const names = new Set(patterns.map((each) => (each ? shown(each) : '"# ", "$ " or "> "')));
    const start = this.#state.typed;
    const match = (): RegExp | undefined => expressions.find((each) => each.test(this.#near(start)));
    return {
      description,
      watch: (wake) => this.chardev.watch(() => match() && wake()),
      nextLook: () => this.#state.quietAt,
      look: () => {
        if (this.#state.ready) return { value: '' };
        const found = this.#quiet && this.chardev.pendingInput === 0 && match();
        if (!found) return undefined;
        const text = this.#transcript.since(start);
        const prompt = found === PROMPT_END ? this.#promptEnding(text) : found.exec(this.#near(start))![0];
        Object.assign(this.#state, { read: this.#transcript.length, ready: true, prompt });
        return { value: text.slice(0, text.length - prompt.length) };
      },
      hint: () => `A prompt is ${[...names].join(' or ')}, with nothing after it.`,
    };
  }

  get #quiet(): boolean {
    return this.#clock.now >= this.#state.quietAt;
  }

  #near(start: number): string {
    return this.#transcript.since(Math.max(start, this.#transcript.length - NEAR));
  }

  /** The prompt that a text ends with: the same as last time, or else the whole of its last line. */
  #promptEnding(text: string): string {
    const { prompt } = this.#state;
    return prompt && text.endsWith(prompt) ? prompt : text.slice(text.lastIndexOf('\n') + 1);
  }
}
