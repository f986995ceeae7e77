const NOTHING = new Uint8Array(0);
const NEWLINE = 0x0a;

/** The start of a message whose end has yet to arrive. */
export class PartialMessage {
  #bytes = NOTHING;
  length = 0;

  append(piece: Uint8Array): void {
    if (this.length + piece.length > this.#bytes.length) {
      const larger = new Uint8Array(Math.max(this.length + piece.length, 2 * this.length));
      larger.set(this.#bytes.subarray(0, this.length));
      this.#bytes = larger;
    }
    this.#bytes.set(piece, this.length);
    this.length += piece.length;
  }

  /** Gives the whole message, and forgets it. */
  finish(last: Uint8Array): Uint8Array {
    if (!this.length) return last;
    this.append(last);
    const whole = this.#bytes.subarray(0, this.length);
    this.clear();
    return whole;
  }

  clear(): void {
    this.#bytes = NOTHING;
    this.length = 0;
  }
}

/** Where a framer delivers. Each message, good or bad, makes exactly one call. */
export interface Receiver {
  message(text: string): void;
  refuse(reason: string): void;
}

/** Cuts a stream into lines. One that is too long is refused at once, and skipped to its end. */
export class LineFramer {
  readonly #partial = new PartialMessage();
  readonly #decoder = new TextDecoder();
  #skipping = false;

  constructor(
    private readonly limit: number,
    private readonly receiver: Receiver,
  ) {}

  /** Reads from `start` to the end of one line, or of the bytes, and says where it stopped. */
  consume(bytes: Uint8Array, start: number): number {
    const newline = bytes.indexOf(NEWLINE, start);
    const ended = newline >= 0;
    const end = ended ? newline : bytes.length;
    if (this.#skipping) {
      this.#skipping = !ended;
    } else if (this.#partial.length + end - start > this.limit) {
      this.#partial.clear();
      this.#skipping = !ended;
      this.receiver.refuse(`A line may have at most ${this.limit} bytes.`);
    } else if (ended) {
      this.receiver.message(this.#decoder.decode(this.#partial.finish(bytes.subarray(start, end))));
    } else {
      this.#partial.append(bytes.subarray(start));
    }
    return ended ? end + 1 : end;
  }
}
