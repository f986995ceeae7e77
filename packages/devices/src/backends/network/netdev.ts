import { QomError, QomObject } from '@qom/kernel';
import { defineObject } from '@qom/properties';
import { Watchers } from '../../support/watchers.js';

/** The guest's end of a network, such as a network card. */
export interface NetFrontend {
  /** Takes a frame, which it may keep. To leave it waiting, answer false and call {@link Netdev.pump} later. */
  receive(frame: Uint8Array): boolean;
  /** Runs when {@link Netdev.put} may succeed again after it has refused a frame. */
  onWritable?(): void;
}

/** How many waiting frames make {@link Netdev.feed} ask the host to pause, and how much makes it drop the next. */
const HIGH_WATER = 256;
const BACKLOG_LIMIT = { frames: 8192, bytes: 2 ** 25 };

/**
 * Carries Ethernet frames between a device and the host, with back-pressure both ways. A subclass supplies
 * `send`. It belongs to the host, so resets and snapshots leave it alone.
 */
export abstract class Netdev extends defineObject(QomObject, {
  name: 'netdev',
  description: 'Carries Ethernet frames between a device and the host',
  abstract: true,
  linkedById: true,
  methods: ['send'],
  shared: {
    /** The length of the longest frame, in bytes. */
    maxFrameLength: 69_632,
  },
}) {
  #frontend: NetFrontend | undefined;
  readonly #waiting: Uint8Array[] = [];
  #waitingBytes = 0;
  #pumping = false;
  #paused = false;
  readonly #taps = new Watchers<readonly [Uint8Array, 'guest' | 'host']>();

  /** Always true: its properties are fixed when it is created. */
  get realized(): boolean {
    return true;
  }

  /** The frontend that is connected, if any. */
  get frontend(): NetFrontend | undefined {
    return this.#frontend;
  }

  /** How many frames wait for the frontend. */
  get pendingInput(): number {
    return this.#waiting.length;
  }

  /** Connects its one frontend, and returns the function that disconnects it. Waiting frames come with `pump`. */
  connect(frontend: NetFrontend): () => void {
    if (this.#frontend) throw new QomError('in-use', `${this} is in use by ${this.#frontend}.`);
    this.#frontend = frontend;
    return () => {
      if (this.#frontend === frontend) this.#frontend = undefined;
    };
  }

  /** For the frontend: gives a frame away to the host. If the answer is false, offer it again at `onWritable`. */
  put(frame: Uint8Array): boolean {
    if (!this.canSend()) return false;
    this.#taps.tell([frame, 'guest']);
    this.send(frame);
    return true;
  }

  /** For the frontend: delivers waiting frames for as long as it takes them. */
  pump(): void {
    if (this.#pumping) return;
    this.#pumping = true;
    try {
      while (this.#waiting.length > 0 && this.#frontend?.receive(this.#waiting[0]))
        this.#waitingBytes -= this.#waiting.shift()!.length;
    } finally {
      this.#pumping = false;
    }
    if (!this.#paused || this.#waiting.length > 0) return;
    this.#paused = false;
    this.onInputDrained();
  }

  /**
   * For the host: gives the guest a copy of a frame, which has no checksum at its end. The answer is false once
   * 256 frames are waiting, and the host should then pause until `onInputDrained`. Past 8,192
   * frames or 32 MiB, more are lost.
   */
  feed(frame: Uint8Array): boolean {
    if (!ArrayBuffer.isView(frame) || frame.BYTES_PER_ELEMENT !== 1 || frame.length > this.maxFrameLength)
      throw new QomError('bad-value', `A frame is a Uint8Array of at most ${this.maxFrameLength} bytes.`);
    if (this.#waiting.length >= BACKLOG_LIMIT.frames || this.#waitingBytes >= BACKLOG_LIMIT.bytes)
      return false;
    const copy = new Uint8Array(frame);
    this.#waiting.push(copy);
    this.#waitingBytes += copy.length;
    this.#taps.tell([copy, 'host']);
    this.pump();
    this.#paused ||= this.#waiting.length >= HIGH_WATER;
    return !this.#paused;
  }

  /** For the host: calls `listener` with each frame that the guest sends, until the returned function is called. */
  watch(listener: (frame: Uint8Array) => void): () => void {
    return this.tap((frame, sender) => sender === 'guest' && listener(frame));
  }

  /** As `watch`, for the frames that go either way. */
  tap(listener: (frame: Uint8Array, sender: 'guest' | 'host') => void): () => void {
    return this.#taps.add(([frame, sender]) => listener(frame, sender));
  }

  /** Takes a frame from the guest. */
  protected abstract send(frame: Uint8Array): void;

  /** Whether `send` can take a frame now. After answering false, call `resumeOutput` once it can. */
  protected canSend(): boolean {
    return true;
  }

  /** Tells the frontend that frames are taken again. */
  protected resumeOutput(): void {
    this.#frontend?.onWritable?.();
  }

  /** Runs when all frames have been delivered after `feed` answered false. */
  protected onInputDrained(): void {}
}

/** A network that leads nowhere. With `watch` and `feed`, a test or an embedding program plays the other end. */
export class NullNetdev extends defineObject(Netdev, {
  name: 'netdev-null',
  description: "Discards the guest's frames",
}) {
  /** Discards a frame. */
  protected send(): void {}
}
