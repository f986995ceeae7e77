/** A list of callbacks that may change while it is being called. Calling it allocates nothing. */
export class Listeners<Args extends unknown[] = []> {
  private all: readonly ((...args: Args) => void)[] = [];

  /** Whether anyone is listening. */
  get any(): boolean {
    return this.all.length > 0;
  }

  /** Adds a listener, and returns a function that takes it away once. */
  add(listener: (...args: Args) => void): () => void {
    this.all = [...this.all, listener];
    let subscribed = true;
    return () => {
      if (subscribed) this.all = this.all.toSpliced(this.all.indexOf(listener), 1);
      subscribed = false;
    };
  }

  /** Calls those who were listening when it began, oldest first. */
  tell(...args: Args): void {
    const { all } = this;
    for (let i = 0; i < all.length; i++) all[i](...args);
  }
}
