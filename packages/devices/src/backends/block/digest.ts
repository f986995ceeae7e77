/**
 * A 64-bit digest of what is where on a disk. Zeros add nothing, so the empty parts of an image need not be
 * read. It notices accidents, not forgery. Snapshots hold its values, so it must never change.
 */
export class Digest {
  #low = 0;
  #high = 0;

  /** Takes in bytes that lie at `offset`. Their length and the offset are multiples of four. */
  add(offset: number, bytes: Uint8Array): void {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const first = (offset / 4) | 0;
    let [low, high] = [this.#low, this.#high];
    for (let at = 0, length = bytes.length; at < length; at += 4) {
      const word = view.getInt32(at, true);
      if (word === 0) continue;
      low = Math.imul(low ^ word, 0x2c1b3c6d);
      low ^= low >>> 15;
      high = (Math.imul(high ^ (first + (at >>> 2)), 0x297a2d39) + low) | 0;
      high ^= high >>> 13;
    }
    [this.#low, this.#high] = [low, high];
  }

  toString(): string {
    return [this.#high, this.#low].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
  }
}
