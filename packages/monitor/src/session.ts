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
  /** Input that waits, oldest first. */
  #queue: Uint8Array[] = [];
  #output = '';
  #halfCharacter = '';
  #working = false;
  #paused = false;
  #closed = false;

  /** @internal */
  constructor(send: Send) {
    this.#send = send;
  }

  /** Whether commands wait for {@link Session.resume}. */
  get paused(): boolean {
    return this.#paused;
  }

  /** Whether it has been closed. */
  get closed(): boolean {
    return this.#closed;
  }

  /**
   * Takes input, which may be split or joined anywhere, and runs the commands that it completes. Their
   * replies go in one `send`, or one for each 64 KiB. The answer is false if the session is paused: the
   * input is kept, and the caller should stop reading from the client.
   */
  feed(data: Uint8Array | string): boolean {
    if (this.#closed) return true;
    const bytes = typeof data === 'string' ? this.#encode(data) : data;
    // What has to wait is copied, since the caller may use its buffer again.
    this.#queue.push(this.#paused || this.#working ? new Uint8Array(bytes) : bytes);
    return this.#work();
  }

  /** Runs no further command until {@link Session.resume}. Events are still sent. */
  pause(): void {
    this.#paused = true;
  }

  /** Runs the commands that wait. The answer is false if that has paused the session again. */
  resume(): boolean {
    this.#paused = false;
    return this.#work();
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
    if (this.#closed) return;
    this.#output += text;
    if (!this.#working || this.#output.length >= BATCH_LENGTH) this.#flush();
  }

  /** Encodes text, keeping the first half of a split surrogate pair for the next call. */
  #encode(text: string): Uint8Array {
    const whole = this.#halfCharacter + text;
    this.#halfCharacter = /[\ud800-\udbff]/.test(whole.slice(-1)) ? whole.slice(-1) : '';
    return new TextEncoder().encode(whole.slice(0, whole.length - this.#halfCharacter.length));
  }

  #work(): boolean {
    if (this.#working) return !this.#paused;
    this.#working = true;
    try {
      while (this.#queue.length && !this.#paused) {
        this.#run(this.#queue.shift()!);
        this.#flush();
      }
      // A `send` that acts on the machine may have caused more output.
      while (this.#output) this.#flush();
    } finally {
      this.#working = false;
    }
    return !this.#paused;
  }

  #run(bytes: Uint8Array): void {
    let at = 0;
    while (at < bytes.length && !this.#paused && !this.#closed) at = this.consume(bytes, at);
    if (at < bytes.length && !this.#closed) this.#queue.unshift(new Uint8Array(bytes.subarray(at)));
  }

  #flush(): void {
    const text = this.#output;
    if (!text) return;
    this.#output = '';
    try {
      if (this.#send(text) === false) this.#paused = true;
    } catch {
      this.close();
    }
  }
}
