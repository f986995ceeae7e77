import { flushSoon } from '../host/batch.js';
import { OUTPUT_HIGH_WATER, setCongested } from '../host/congestion.js';
import { isFinishing } from '../host/exit.js';
import type { Peer } from './peer.js';

const BATCH = 4096;

/** Where bytes are refused. A CPU is held back long before, so only a qtest client gets this far. */
const OUTPUT_LIMIT = 2 * OUTPUT_HIGH_WATER;

/** Gathers the guest's output, which comes a byte at a time, into writes to one peer. */
export class GuestOutput {
  readonly #batch = new Uint8Array(BATCH);
  #length = 0;

  constructor(readonly peer: Peer) {}

  /** Takes a byte, unless too much is waiting for the peer. */
  put(byte: number): boolean {
    if (this.#length === 0) {
      const { queued } = this.peer;
      if (queued >= OUTPUT_HIGH_WATER) setCongested(this, true);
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
    setCongested(this, false);
  }
}
