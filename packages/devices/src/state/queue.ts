import { printBriefly } from '../support/printing.js';

/** A first-in, first-out queue of unsigned integers with a fixed capacity. Devices declare theirs in `queues`. */
export class Queue implements Iterable<number> {
  /** The most items that it holds. */
  readonly capacity: number;
  readonly #items: Uint32Array;
  readonly #mask: number;
  #head = 0;
  #length = 0;

  static {
    printBriefly(this, 'Queue', (queue) => ({ capacity: queue.capacity, items: [...queue] }));
  }

  /** @internal */
  constructor(capacity: number, bits: number) {
    this.capacity = capacity;
    this.#items = new Uint32Array(capacity);
    this.#mask = -1 >>> (32 - bits);
  }

  /** How many items it holds. */
  get length(): number {
    return this.#length;
  }

  /** How many more it can take. */
  get room(): number {
    return this.capacity - this.#length;
  }

  /** Adds an item, cut to the queue's width. A full queue is left as it is, and answers false. */
  push(item: number): boolean {
    if (this.#length === this.capacity) return false;
    this.#items[(this.#head + this.#length++) % this.capacity] = item & this.#mask;
    return true;
  }

  /** Takes the oldest item. */
  shift(): number | undefined {
    if (this.#length === 0) return undefined;
    const item = this.#items[this.#head];
    this.#head = (this.#head + 1) % this.capacity;
    this.#length--;
    return item;
  }

  /** Looks at the oldest item, or at one so many places behind it. */
  peek(index: number = 0): number | undefined {
    return index >= 0 && index < this.#length ? this.#items[(this.#head + index) % this.capacity] : undefined;
  }

  /** Drops every item. */
  clear(): void {
    this.#head = this.#length = 0;
  }

  /** The items, oldest first. */
  *[Symbol.iterator](): Iterator<number> {
    for (let i = 0; i < this.#length; i++) yield this.peek(i)!;
  }
}
