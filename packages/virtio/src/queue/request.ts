import { QomError } from '@qom/kernel';
import type { Chain, QueueHost, Segment } from './ring.js';
import type { Virtqueue } from './virtqueue.js';

const lengthOf = (segments: readonly Segment[]): number =>
  segments.reduce((sum, { length }) => sum + length, 0);

function checkCount(count: number, what: string): void {
  if (!Number.isSafeInteger(count) || count < 0)
    throw new QomError('bad-value', `${what} must be a whole number of bytes, not ${count}.`);
}

/**
 * What a driver has put in a queue: bytes for the device to read, and then room for it to write. Each is one
 * run, however the driver cut it into buffers. A buffer that is not memory stops the device, and is logged.
 */
export class VirtioRequest {
  /** How many bytes there are to read. The guest chose this, so allocate nothing by it. */
  readonly readable: number;
  /** How many bytes there is room to write. The guest chose this too. */
  readonly writable: number;
  readonly #queue: Virtqueue;
  readonly #host: QueueHost;
  readonly #chain: Chain;

  /** @internal */
  constructor(queue: Virtqueue, host: QueueHost, chain: Chain) {
    this.#queue = queue;
    this.#host = host;
    this.#chain = chain;
    this.readable = lengthOf(chain.readable);
    this.writable = lengthOf(chain.writable);
  }

  /** False once it is finished, and after a reset, a load or a broken ring. From then on its methods do nothing. */
  get live(): boolean {
    return this.#host.working && this.#host.ring(this.#queue.index).taken.includes(this.#chain);
  }

  /** At most `limit` of the readable bytes, from `offset` on. There are none if they could not be read. */
  read(limit: number, offset: number = 0): Uint8Array {
    checkCount(limit, 'The limit of a read');
    checkCount(offset, 'An offset');
    const bytes = new Uint8Array(Math.max(0, Math.min(limit, this.readable - offset)));
    return bytes.subarray(0, this.readInto(bytes, offset));
  }

  /** As `read`, into an array of your own. Returns how many bytes it has read. */
  readInto(into: Uint8Array, offset: number = 0): number {
    return this.#transfer('read', this.#chain.readable, into, offset);
  }

  /** Writes as much of `data` as fits, and returns how much that was. By default it goes after all that is written. */
  write(data: Uint8Array, offset: number = this.#chain.written): number {
    const count = this.#transfer('write', this.#chain.writable, data, offset);
    if (count > 0) this.#chain.written = Math.max(this.#chain.written, offset + count);
    return count;
  }

  /** Gives it back to the driver, with the length up to the last byte written, and interrupts if that is wanted. */
  finish(): void {
    if (this.live) this.#queue._giveBack(this.#chain);
  }

  #transfer(
    direction: 'read' | 'write',
    segments: readonly Segment[],
    bytes: Uint8Array,
    offset: number,
  ): number {
    if (!ArrayBuffer.isView(bytes) || bytes.BYTES_PER_ELEMENT !== 1)
      throw new QomError(
        'bad-value',
        `A request's bytes go in a Uint8Array, not in a value of type ${typeof bytes}.`,
      );
    checkCount(offset, 'An offset');
    if (!this.live) return 0;
    let done = 0;
    for (const { address, length } of segments) {
      if (done === bytes.length) break;
      if (offset < length) {
        const piece = bytes.subarray(done, done + length - offset);
        if (!this.#host[direction](address + offset, piece, 'A buffer')) return 0;
        done += piece.length;
      }
      offset = Math.max(0, offset - length);
    }
    return done;
  }
}
