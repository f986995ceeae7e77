/** The newest items, up to a fixed number. */
export class Ring<T> {
  #items: T[] = [];
  #pushed = 0;

  constructor(private readonly capacity: number) {}

  /** The newest item. */
  get last(): T | undefined {
    return this.#items[(this.#pushed - 1) % this.capacity];
  }

  /** Adds an item, in place of the oldest if it is full. */
  push(item: T): void {
    this.#items[this.#pushed++ % this.capacity] = item;
  }

  /** The items, oldest first. */
  toArray(): T[] {
    const oldest = this.#pushed % this.capacity;
    return [...this.#items.slice(oldest), ...this.#items.slice(0, oldest)];
  }

  clear(): void {
    [this.#items, this.#pushed] = [[], 0];
  }
}
