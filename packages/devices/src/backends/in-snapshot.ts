import { defineInterface } from '@qom/kernel';
import type { Json } from '@qom/properties';

/** What a back end keeps in a snapshot. */
export interface SavedBackend {
  /** Small facts, such as a disk's size. */
  readonly state: Json;
  /** Runs of bytes, which are written as they are. */
  readonly data?: readonly Uint8Array[];
}

/**
 * A back end that has a part in its machine's snapshots. It is found through the device that links to it, and
 * is matched by that device's path and the link's name, so its own id and class may differ between machines.
 */
export interface InSnapshot {
  /** Gives its part, or throws to refuse the save. The data is not copied, and is written before the machine runs on. */
  saveToSnapshot(): SavedBackend;
  /**
   * Checks its part of a snapshot, if there is any, and changes nothing. It throws to refuse the load. The function
   * that it returns is called last, once the load cannot fail, and must not throw. It may keep the data.
   */
  prepareLoad(saved: Required<SavedBackend> | undefined): () => void;
}

/** The run-time token of the interface. */
export const InSnapshot = defineInterface<InSnapshot>({
  name: 'in-snapshot',
  description: "Has a part in its machine's snapshots",
  methods: ['saveToSnapshot', 'prepareLoad'],
});
