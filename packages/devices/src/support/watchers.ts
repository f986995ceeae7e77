import { Listeners } from '@qom/embed';

/**
 * How many calls out of a device are on the stack: to a listener, down a line or to a back end. What runs
 * there acts for itself, so its accesses are not that device's DMA. It is zero between calls.
 */
export let callOutDepth = 0;

/** Counts one more call-out, until `endCallOut`. */
export const beginCallOut = (): void => void callOutDepth++;
export const endCallOut = (): void => void callOutDepth--;

/** Those who listen to a device or a machine. Telling them is a call-out. */
export class Watchers<T> extends Listeners<[T]> {
  private mutes = 0;

  /** Has `tell` do nothing, until the returned function is called. */
  mute(): () => void {
    this.mutes++;
    return () => void this.mutes--;
  }

  override tell(value: T): void {
    if (!this.any || this.mutes > 0) return;
    beginCallOut();
    try {
      super.tell(value);
    } finally {
      endCallOut();
    }
  }
}
