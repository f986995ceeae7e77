import { flushSoon } from '../host/batch.js';
import { isFinishing } from '../host/exit.js';
import { OUTPUT_HIGH_WATER, type Peer } from './peer.js';

const BATCH = 4096;

/** Where bytes are refused. A CPU is held back long before, so only a qtest client gets this far. */
const OUTPUT_LIMIT = 2 * OUTPUT_HIGH_WATER;

/** The outputs whose peers are far behind. */
const congested = new Set<GuestOutput>();
let onChange: ((isCongested: boolean) => void) | undefined;

/** Tells the one listener when some peer falls far behind the guest, and when all have caught up. */
export function watchCongestion(listener: (isCongested: boolean) => void): void {
  onChange = listener;
}

/** Gathers the guest's output, which comes a byte at a time, into writes to one peer. */
export class GuestOutput {
  readonly #batch = new Uint8Array(BATCH);
  #length = 0;

  constructor(readonly peer: Peer) {}

  /** Takes a byte, unless too much is waiting for the peer. */
  put(byte: number): boolean {
    if (this.#length === 0) {
      const { queued } = this.peer;
      if (queued >= OUTPUT_HIGH_WATER && !congested.has(this) && congested.add(this).size === 1)
        onChange?.(true);
      if (queued >= OUTPUT_LIMIT && !isFinishing()) return false;
      flushSoon(this);
    }
    this.#batch[this.#length++] = byte;
    if (this.#length === BATCH) this.flush();
    return true;
  }

  /** Hands what has been gathered to the peer. */
  flush(): void {
    if (this.#length > 0) this.peer.write(this.#batch.slice(0, this.#length));
    this.#length = 0;
  }

  /** Notes that the peer has caught up, or gone. */
  relieve(): void {
    if (congested.delete(this) && congested.size === 0) onChange?.(false);
  }
}
