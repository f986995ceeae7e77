/** A seeded source of choices (a 64-bit linear congruential generator, of which the top half is used). */
export class Random {
  private readonly state = new BigUint64Array(1);
  private readonly halves = new Uint32Array(this.state.buffer);

  constructor(seed: number) {
    this.state[0] = BigInt(seed);
  }

  /** Up to 32 random bits. */
  bits(count: number): number {
    this.state[0] = BigInt.asUintN(64, this.state[0] * 6364136223846793005n + 1442695040888963407n);
    return count === 0 ? 0 : this.halves[1] >>> (32 - count);
  }

  bits64(): bigint {
    return (BigInt(this.bits(32)) << 32n) | BigInt(this.bits(32));
  }

  below(limit: number): number {
    return Math.floor((this.bits(32) / 2 ** 32) * limit);
  }

  chance(probability: number): boolean {
    return this.bits(32) < probability * 2 ** 32;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  /** One of the words of a text. */
  word(words: string): string {
    return this.pick(words.trim().split(/\s+/));
  }
}
