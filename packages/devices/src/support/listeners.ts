import { Listeners as Callbacks } from '@qom/embed';

/**
 * How many calls out of a device are on the stack: to a listener, down a line or to a back end. What runs
 * there acts for itself, so its accesses are not that device's DMA. It is zero between calls.
 */
export const callOuts = { depth: 0 };

/** Those who listen to a device or a machine. */
export class Listeners<T> extends Callbacks<[T]> {
  private mutes = 0;

  /** Has `tell` do nothing, until the returned function is called. */
  mute(): () => void {
    this.mutes++;
    return () => void this.mutes--;
  }

  override tell(value: T): void {
    if (!this.any || this.mutes > 0) return;
    callOuts.depth++;
    try {
      super.tell(value);
    } finally {
      callOuts.depth--;
    }
  }
}
