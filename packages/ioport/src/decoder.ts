import type { Table, WidthSet } from './handlers.js';
import { IntervalTree, type Extent } from './interval-tree.js';
import { Listeners } from './listeners.js';
import type { Mapping } from './mapping.js';
import type { Region } from './region.js';

const SLOT_BITS = 10;
const SLOT_COUNT = 1024;

/** The slot for an address. The 1024 ISA ports each have their own. */
export function slotIndex(address: number): number {
  return (address ^ (address >>> SLOT_BITS) ^ (address >>> (2 * SLOT_BITS))) & (SLOT_COUNT - 1);
}

/** A set of widths as the fast path tests it, with bit `width` set for each, so that width 3 is in no set. */
function widthBits(set: WidthSet): number {
  return ((set & 3) << 1) | ((set & 4) << 2);
}

/** A run of addresses that one mapping answers, or that none does, with all that an access to it needs. */
export class Slot implements Extent {
  start = 0;
  end = 0;
  /** The address of offset zero in `region`. */
  origin = 0;
  /** The {@link widthBits} at which an aligned access may simply call `read` or `write`. */
  readBits = 0;
  writeBits = 0;
  read: Table['read'] = undefined;
  write: Table['write'] = undefined;
  receiver: unknown = undefined;
  /** The region that answers, with aliases followed. */
  region: Region | undefined = undefined;
  /** The slot that was filled before this one, since the last flush. */
  nextFilled: Slot | undefined = undefined;

  /** Points the slot at a mapping, or at none. Only a `direct` slot lets accesses take the fast path. */
  bind(mapping: Mapping | undefined, direct: boolean): void {
    const region = mapping?.region.backingRegion;
    const table = direct ? region?.handlerTable : undefined;
    this.origin = mapping ? mapping.base - mapping.region.backingOffset : 0;
    this.readBits = table ? widthBits(table.directReads) : 0;
    this.writeBits = table ? widthBits(table.directWrites) : 0;
    this.read = table?.read;
    this.write = table?.write;
    this.receiver = region?.handlerThis;
    this.region = region;
  }
}

/**
 * Turns addresses into regions. The tree is the truth; the slots are a cache of it, filled by accesses and
 * emptied by changes, so a change costs no more than the accesses before it did.
 */
export class Decoder {
  readonly tree = new IntervalTree<Mapping>();
  readonly watchers = new Listeners<() => void>();
  /** Stands in for each slot until that is first needed. It matches no address. */
  readonly #unused = new Slot();
  readonly slots: Slot[] = new Array<Slot>(SLOT_COUNT).fill(this.#unused);
  #filled: Slot | undefined;
  #direct = true;

  /** The slot that holds `address`. It is reused, so read it before any handler or listener runs. */
  lookUp(address: number): Slot {
    const index = slotIndex(address);
    let slot = this.slots[index];
    if (address >= slot.start && address < slot.end) return slot;
    if (slot === this.#unused) slot = this.slots[index] = new Slot();
    if (slot.end === 0) {
      slot.nextFilled = this.#filled;
      this.#filled = slot;
    }
    slot.bind(this.tree.resolve(address, slot)?.value, this.#direct);
    return slot;
  }

  /** Opens or closes the fast path. Tracing closes it, so that it need never ask whether tracing is on. */
  setDirect(direct: boolean): void {
    this.#direct = direct;
    this.#flush();
  }

  mapChanged(): void {
    this.#flush();
    for (const watcher of this.watchers.all) watcher();
  }

  #flush(): void {
    for (let slot = this.#filled; slot; slot = slot.nextFilled) {
      slot.end = 0;
      slot.bind(undefined, false);
    }
    this.#filled = undefined;
  }
}
