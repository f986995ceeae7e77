import { Utf8Stream } from './encoding.js';

/**
 * Carries a session's output to its client. Like a stream's `write`, it may answer `false`, which pauses
 * the session until {@link Session.resume}. If it throws, the session is closed.
 */
export type Send = (text: string) => unknown;

/** Output is sent once this much has gathered, so a few short requests cannot pile up long replies. */
const BATCH_LENGTH = 65_536;

/** One client's conversation, on any transport. Nothing that a client sends makes a method throw. */
export abstract class Session {
  readonly #send: Send;
  readonly #stream: Utf8Stream | undefined;
  /** Input that waits, oldest first. */
  #queue: Uint8Array[] = [];
  #output = '';
  #halfCharacter = '';
  #pending: Promise<void> | undefined;
  #working = false;
  #paused = false;
  #closed = false;

  /** @internal `urgentByte` is one that is acted on even if it is the first, and alone. Only text may be UTF-16. */
  constructor(send: Send, urgentByte?: number, isText: boolean = true) {
    this.#stream = isText ? new Utf8Stream(urgentByte) : undefined;
    this.#send = send;
  }

  /** Whether commands wait for {@link Session.resume}. */
  get paused(): boolean {
    return this.#paused;
  }

  /**
   * While an async command runs, a promise that resolves once it has been answered; another may have
   * begun by then. Input is kept meanwhile, so a caller should wait for this before it reads more or hangs up.
   */
  get pending(): Promise<void> | undefined {
    return this.#pending;
  }

  /** Whether it has been closed. */
  get closed(): boolean {
    return this.#closed;
  }

  /**
   * Takes input, which may be split or joined anywhere, and runs the commands that it completes. Their
   * replies go in one `send`, or one for each 64 KiB. The answer is false if the session is paused: the
   * input is kept, and the caller should stop reading from the client. Bytes are UTF-8, or UTF-16 if the
   * first two are.
   */
  feed(data: Uint8Array | string): boolean {
    if (this.#closed) return true;
    const bytes = typeof data === 'string' ? this.#encode(data) : (this.#stream?.convert(data) ?? data);
    this.#queue.push(bytes);
    this.#work();
    // What has to wait is copied, since the caller may use its buffer again.
    if (this.#queue.length) this.#queue.push(new Uint8Array(this.#queue.pop()!));
    return !this.#paused;
  }

  /** Runs no further command until {@link Session.resume}. Events are still sent. */
  pause(): void {
    this.#paused = true;
  }

  /** Runs the commands that wait. The answer is false if that has paused the session again. */
  resume(): boolean {
    this.#paused = false;
    this.#work();
    return !this.#paused;
  }

  /** Ends the session. Input that has not run is dropped, and nothing more is sent. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#queue = [];
    this.#output = '';
    this.release();
  }

  /** Closes it at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal Reads from `start` to the end of one message, or of the bytes, and says where it stopped. */
  protected consume(bytes: Uint8Array, _start: number): number {
    return bytes.length;
  }

  /** @internal Stops listening to the machine. */
  protected release(): void {}

  /** @internal Sends text: with the replies if commands are running, and otherwise at once. */
  protected write(text: string): void {
    if (this.#closed || !text) return;
    this.#output += text;
    if (!this.#working || this.#output.length >= BATCH_LENGTH) this.#flush();
  }

  /** @internal Sends a command's reply. Later commands wait for one that is yet to come, which never rejects. */
  protected answer(reply: string | Promise<string>): void {
    if (typeof reply === 'string') return this.write(reply);
    this.#pending = reply.then((text) => {
      this.write(text);
      this.#pending = undefined;
      this.#work();
    });
  }

  get #ready(): boolean {
    return !this.#paused && !this.#pending && !this.#closed;
  }

  /** Encodes text, keeping the first half of a split surrogate pair for the next call. */
  #encode(text: string): Uint8Array {
    const whole = this.#halfCharacter + text;
    this.#halfCharacter = /[\ud800-\udbff]/.test(whole.slice(-1)) ? whole.slice(-1) : '';
    return new TextEncoder().encode(whole.slice(0, whole.length - this.#halfCharacter.length));
  }

  #work(): void {
    if (this.#working) return;
    this.#working = true;
    try {
      // A `send` may feed the session or act on the machine, and so add to either side.
      while (this.#output || (this.#queue.length && this.#ready)) {
        if (this.#output) this.#flush();
        else this.#run(this.#queue.shift()!);
      }
    } finally {
      this.#working = false;
    }
  }

  #run(bytes: Uint8Array): void {
    let at = 0;
    while (at < bytes.length && this.#ready) at = this.consume(bytes, at);
    if (at < bytes.length && !this.#closed) this.#queue.unshift(bytes.subarray(at));
  }

  #flush(): void {
    const text = this.#output;
    this.#output = '';
    try {
      if (this.#send(text) === false) this.#paused = true;
    } catch {
      this.close();
    }
  }
}
