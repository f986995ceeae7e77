/** Subscribers. `all` is replaced and never changed, so a listener may subscribe or leave while it is called. */
export class Listeners<Listener> {
  all: readonly Listener[] = [];

  /** Adds a listener, and returns a function that takes it away once. */
  add(listener: Listener): () => void {
    this.all = [...this.all, listener];
    let subscribed = true;
    return () => {
      if (subscribed) this.all = this.all.toSpliced(this.all.indexOf(listener), 1);
      subscribed = false;
    };
  }
}
