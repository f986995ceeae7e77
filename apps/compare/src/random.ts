/** A seeded source of choices (a 64-bit linear congruential generator, of which the top half is used). */
export class Random {
  private state: bigint;

  constructor(seed: number) {
    this.state = BigInt(seed);
  }

  /** Up to 32 random bits. */
  bits(count: number): number {
    this.state = BigInt.asUintN(64, this.state * 6364136223846793005n + 1442695040888963407n);
    return Number(this.state >> BigInt(64 - count));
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
