import { flushSoon } from '../host/batch.js';
import { isFinishing } from '../host/exit.js';
import { OUTPUT_HIGH_WATER, type Peer } from './peer.js';

const BATCH = 4096;

/** Gathers the guest's output, which comes a byte at a time, into writes to one peer. */
export class GuestOutput {
  readonly #batch = new Uint8Array(BATCH);
  #length = 0;

  constructor(readonly peer: Peer) {}

  /** Takes a byte, unless too much is waiting for the peer. */
  put(byte: number): boolean {
    if (this.#length === 0) {
      if (this.peer.queued >= OUTPUT_HIGH_WATER && !isFinishing()) return false;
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
}
