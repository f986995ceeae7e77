/** A list of callbacks that may change while it is being called, and costs nothing to call when empty. */
export class Listeners<T> {
  private all: readonly ((value: T) => void)[] = [];

  get any(): boolean {
    return this.all.length > 0;
  }

  /** Adds a listener, and returns the function that removes it. */
  add(listener: (value: T) => void): () => void {
    const entry = (value: T): void => listener(value);
    this.all = [...this.all, entry];
    return () => void (this.all = this.all.filter((other) => other !== entry));
  }

  tell(value: T): void {
    const { all } = this;
    for (let i = 0; i < all.length; i++) all[i](value);
  }
}
