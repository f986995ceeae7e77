import { QomError, QomObject } from '@qom/kernel';
import { defineObject, t } from '@qom/properties';
import type { Queue } from '../state/queue.js';
import { beginCallOut, endCallOut, Watchers } from '../support/watchers.js';

/** The guest's end of a character device, such as a UART. */
export interface CharFrontend {
  /** Whether it can take a byte now. When that becomes true again, it calls {@link Chardev.pump}. */
  canReceive?(): boolean;
  /** Takes a byte from the host. Without this, input stays queued. */
  receive?(byte: number): void;
  /** Takes a break condition from the host. */
  receiveBreak?(): void;
  /** Runs when {@link Chardev.put} may succeed again after it has refused a byte. */
  onWritable?(): void;
}

/** Marks an item of a 16-bit queue as a byte that came from a chardev, which {@link giveBack} may return. */
export const FROM_HOST = 0x100;

/**
 * For a frontend that is about to discard a queue: offers its {@link FROM_HOST} bytes back to the chardev, in
 * order, and answers whether that took any. The queue is left as it is.
 */
export function giveBack(queue: Queue, chardev: Chardev | undefined): boolean {
  const unread = [...queue].filter((item) => item & FROM_HOST).reverse();
  return unread.filter((item) => chardev?.takeBack(item & 0xff)).length > 0;
}

function bytesOf(data: unknown, chardev: Chardev): ArrayLike<number> {
  if (typeof data === 'string') return new TextEncoder().encode(data);
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  // A buffer from another realm, or a shared one, is no instance of this realm's class.
  if (/ArrayBuffer]$/.test(Object.prototype.toString.call(data))) return new Uint8Array(data as ArrayBuffer);
  if (Array.isArray(data) && data.every(Number.isInteger)) return data;
  const given = Object(data) === data ? `a value of type ${data!.constructor?.name}` : String(data);
  throw new QomError('bad-value', `${chardev} is fed bytes or a string, not ${given}.`);
}

/** The key of a chardev's waiting input, which a test's checkpoint keeps. A symbol takes none of a subclass's names. */
export const WAITING_INPUT = /* @__PURE__ */ Symbol('waiting input');

/** How much waiting input makes {@link Chardev.feed} ask the host to pause. */
const INPUT_HIGH_WATER = 65_536;
/** How much room {@link Chardev.takeBack} makes at a time. */
const TAKE_BACK_ROOM = 64;

/**
 * A byte stream between a device and the host, with back-pressure both ways. A subclass supplies `send`.
 * It belongs to the host, so resets and snapshots leave it alone.
 */
export abstract class Chardev extends defineObject(QomObject, {
  name: 'chardev',
  description: 'A byte stream between a device and the host',
  abstract: true,
  linkedById: true,
  methods: ['send'],
  properties: {
    lossless: {
      type: t.bool,
      default: false,
      description: 'Whether input that the guest flushes unread is delivered again, as suits a script',
    },
  },
}) {
  #frontend: CharFrontend | undefined;
  #input = new Uint8Array(0);
  #start = 0;
  #end = 0;
  #pumping = false;
  #paused = false;
  readonly #taps = new Watchers<number>();

  /** Always true: its properties are fixed when it is created. */
  get realized(): boolean {
    return true;
  }

  /** Whether a frontend is connected. */
  get connected(): boolean {
    return this.#frontend !== undefined;
  }

  /** How many bytes of input wait for the frontend. */
  get pendingInput(): number {
    return this.#end - this.#start;
  }

  /** @internal */
  get [WAITING_INPUT](): Uint8Array {
    return this.#input.slice(this.#start, this.#end);
  }

  /** @internal */
  set [WAITING_INPUT](bytes: Uint8Array) {
    [this.#input, this.#start, this.#end] = [bytes.slice(), 0, bytes.length];
  }

  /** Connects its one frontend, and returns the function that disconnects it. Waiting input comes with `pump`. */
  connect(frontend: CharFrontend): () => void {
    if (this.#frontend) throw new QomError('in-use', `${this} is in use by ${this.#frontend}.`);
    this.#frontend = frontend;
    return () => {
      if (this.#frontend === frontend) this.#frontend = undefined;
    };
  }

  /** For the frontend: sends a byte to the host. If the answer is false, keep it until `onWritable`. */
  put(byte: number): boolean {
    beginCallOut();
    try {
      if (!this.send(byte)) return false;
    } finally {
      endCallOut();
    }
    this.#taps.tell(byte);
    return true;
  }

  /** For the frontend: delivers waiting input for as long as it can receive. */
  pump(): void {
    if (this.#pumping || this.#start === this.#end) return;
    this.#pumping = true;
    try {
      while (this.#start < this.#end && this.#frontend?.receive && this.#frontend.canReceive?.() !== false) {
        this.#frontend.receive(this.#input[this.#start++]);
      }
    } finally {
      this.#pumping = false;
    }
    if (!this.#paused || this.pendingInput > 0) return;
    this.#paused = false;
    this.onInputDrained();
  }

  /**
   * For the frontend: offers back a byte that the guest is discarding unread, newest first. A `lossless`
   * chardev answers true, and delivers it before all other input at the next `pump`.
   */
  takeBack(byte: number): boolean {
    if (!this.lossless) return false;
    if (this.#start === 0) this.#regrow(TAKE_BACK_ROOM, 0);
    this.#input[--this.#start] = byte;
    return true;
  }

  /**
   * For the host: gives the guest input; a string goes as UTF-8. None is ever dropped. The answer is false
   * when 64 KiB or more are waiting, and the host should then pause until `onInputDrained`.
   */
  feed(data: Uint8Array | ArrayBuffer | string): boolean {
    const bytes = bytesOf(data, this);
    if (this.#end + bytes.length > this.#input.length) this.#regrow(0, bytes.length);
    this.#input.set(bytes, this.#end);
    this.#end += bytes.length;
    this.pump();
    this.#paused ||= this.pendingInput >= INPUT_HIGH_WATER;
    return !this.#paused;
  }

  /** For the host: sends the guest a break condition. */
  feedBreak(): void {
    this.#frontend?.receiveBreak?.();
  }

  /** For the host: calls `listener` with each byte that the guest sends, until the returned function is called. */
  watch(listener: (byte: number) => void): () => void {
    return this.#taps.add(listener);
  }

  /** Takes a byte from the guest. To refuse it, answer false and call `resumeOutput` later. */
  protected abstract send(byte: number): boolean;

  /** Tells the frontend that `send` will take bytes again. */
  protected resumeOutput(): void {
    this.#frontend?.onWritable?.();
  }

  /** Runs when all input has been delivered after `feed` answered false. */
  protected onInputDrained(): void {}

  /** Moves the waiting input to a new buffer, with room for so many bytes before it and after it. */
  #regrow(before: number, after: number): void {
    const waiting = this.#input.subarray(this.#start, this.#end);
    this.#input = new Uint8Array(before + 2 * (waiting.length + after));
    this.#input.set(waiting, before);
    [this.#start, this.#end] = [before, before + waiting.length];
  }
}

/** Discards the guest's output. With `watch` and `feed`, it is a console for an embedding program. */
export class NullChardev extends defineObject(Chardev, {
  name: 'chardev-null',
  description: "Discards the guest's output",
}) {
  /** Takes every byte. */
  protected send(): boolean {
    return true;
  }
}

/** Keeps the newest bytes of the guest's output. */
export class RingbufChardev extends defineObject(Chardev, {
  name: 'chardev-ringbuf',
  description: "Keeps the newest bytes of the guest's output",
  properties: {
    size: {
      type: t.size.range(1, 2 ** 30),
      default: 65_536,
      description: 'How many bytes it keeps: a power of two',
    },
  },
}) {
  readonly #ring = allocateRing(this);
  #produced = 0;
  #consumed = 0;

  /** How many bytes it holds. */
  get length(): number {
    return this.#produced - this.#consumed;
  }

  /** Takes out the oldest bytes: all of them, or at most `limit`. */
  read(limit: number = Infinity): Uint8Array {
    const bytes = new Uint8Array(Math.max(0, Math.min(limit, this.length)));
    for (let i = 0; i < bytes.length; i++) bytes[i] = this.#ring[this.#consumed++ % this.size];
    return bytes;
  }

  /** Takes out everything, as UTF-8 text. */
  readText(): string {
    return new TextDecoder().decode(this.read());
  }

  /** Stores a byte, over the oldest if it is full. */
  protected send(byte: number): boolean {
    this.#ring[this.#produced++ % this.size] = byte;
    if (this.length > this.size) this.#consumed++;
    return true;
  }
}

function allocateRing(owner: RingbufChardev): Uint8Array {
  if ((owner.size & (owner.size - 1)) === 0) return new Uint8Array(owner.size);
  throw new QomError('bad-value', `${owner}: Property 'size' must be a power of two, not ${owner.size}.`);
}
