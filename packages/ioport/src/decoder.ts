import { Listeners } from '@qom/embed';
import { narrowest, widest, type AccessGuard, type Table, type Width, type WidthSet } from './handlers.js';
import { IntervalTree, type Extent } from './interval-tree.js';
import type { Mapping } from './mapping.js';
import type { Region } from './region.js';

/**
 * The slot for an address. The 1024 ISA ports each have their own. The numbers are literal because a bundler
 * turns a module's constants into variables, which V8 would load on every access. `AddressSpace.read` repeats it.
 */
export function slotIndex(address: number): number {
  return (address ^ (address >>> 10) ^ (address >>> 20)) & 0x3ff;
}

const SLOT_COUNT = 0x400;

/** A set of widths as the fast path tests it, with bit `width` set for each, so that width 3 is in no set. */
function widthBits(set: WidthSet): number {
  return ((set & 3) << 1) | ((set & 4) << 2);
}

/** Whether `width` is one of these {@link widthBits}. With a constant width, this compiles to one test. */
export function allows(bits: number, width: Width): boolean {
  return (width & 7) === width && (bits & (1 << width)) !== 0;
}

function truncate(value: number, width: Width): number {
  const spare = 32 - 8 * width;
  return (value << spare) >>> spare;
}

/** The widths of access that can start at `offset` whole, with `room` bytes left in the run. */
function wholeWidths(table: Table, offset: number, room: number): WidthSet {
  const aligned = table.unaligned === 'allow' ? 4 : narrowest(offset | 4);
  return 2 * widest(Math.min(aligned, room)) - 1;
}

const NO_GUARD: AccessGuard = { enter: () => true, leave() {}, refused() {} };

/** A run of addresses that one region answers, or that none does. */
export interface Run extends Extent {
  /** The address of offset zero in `region`. */
  origin: number;
  /** The region that answers, with aliases and containers followed. */
  region: Region | undefined;
}

/** A run that is aimed at one of its addresses, and holds all that the next access to that address needs. */
export class Slot implements Run {
  address = 0;
  /** The {@link widthBits} at which an access to `address` may simply call `read` or `write`. */
  readBits = 0;
  writeBits = 0;
  read: Table['read'] = undefined;
  write: Table['write'] = undefined;
  receiver: unknown = undefined;
  guard = NO_GUARD;
  /** The handlers' first argument. It is kept to 31 bits, so that passing it never allocates. */
  offset = 0;

  start = 0;
  end = 0;
  origin = 0;
  region: Region | undefined = undefined;
  /** Its handlers, if accesses may take the fast path. */
  table: Table | undefined = undefined;
  /** The slot that was filled before this one, since the last flush. */
  nextFilled: Slot | undefined = undefined;

  /** Takes on its region's handlers. Only a `direct` slot lets accesses take the fast path. */
  bind(direct: boolean): void {
    this.table = direct ? this.region?.handlerTable : undefined;
    this.read = this.table?.read;
    this.write = this.table?.write;
    this.receiver = this.region?.handlerThis;
    this.guard = this.region?._guard ?? NO_GUARD;
    this.readBits = this.writeBits = 0;
  }

  /** Writes to `address`, at a width in `writeBits`, once the guard is entered. A `finally` would be slower. */
  store(width: Width, value: number): true {
    const { guard } = this;
    try {
      this.write!.call(this.receiver, this.offset, width, truncate(value, width));
    } catch (error) {
      guard.leave();
      throw error;
    }
    guard.leave();
    return true;
  }

  /** Prepares the fast path for an address in the run. */
  aim(address: number): void {
    const { table } = this;
    if (!table) return;
    const offset = address - this.origin;
    this.address = address;
    this.offset = offset | 0;
    const whole = this.offset === offset ? wholeWidths(table, this.offset, this.end - address) : 0;
    this.readBits = widthBits(table.directReads & whole);
    this.writeBits = widthBits(table.directWrites & whole);
  }
}

/**
 * Turns addresses into regions. The tree is the truth; the slots are a cache of it, filled by accesses and
 * emptied by changes, so a change costs no more than the accesses before it did.
 */
export class Decoder {
  readonly tree = new IntervalTree<Mapping>();
  readonly watchers = new Listeners();
  /** Stands in for each slot until that is first needed. It matches no address. */
  readonly #unused = new Slot();
  readonly slots: Slot[];
  #filled: Slot | undefined;
  #direct = true;

  constructor() {
    // V8 checks for holes at each look-up in an array that was made at its full length.
    const slots: Slot[] = [];
    for (let i = 0; i < SLOT_COUNT; i++) slots.push(this.#unused);
    this.slots = slots.slice();
  }

  /** The slot that holds `address`, aimed at it. It is reused, so read it before any handler or listener runs. */
  lookUp(address: number): Slot {
    const index = slotIndex(address);
    let slot = this.slots[index];
    if (address < slot.start || address >= slot.end) slot = this.#fill(index, address);
    slot.aim(address);
    return slot;
  }

  /** Sets `run` to the one that holds `address`, and returns the mapping through which it is seen. */
  resolve(address: number, run: Run): Mapping | undefined {
    let start = 0;
    let end = Infinity;
    for (let ceiling = Infinity; ;) {
      const mapping = this.tree.resolve(address, run, ceiling)?.value;
      start = Math.max(start, run.start);
      end = Math.min(end, run.end);
      const origin = mapping ? mapping.base - mapping.region.backingOffset : 0;
      const contents = mapping?.region.backingRegion._contents;
      run.region = mapping?.region.backingRegion;
      run.origin = 0;
      if (contents) {
        contents.resolve(address - origin, run);
        start = Math.max(start, run.start + origin);
        end = Math.min(end, run.end + origin);
      }
      run.start = start;
      run.end = end;
      run.origin += origin;
      if (run.region || !mapping) return mapping;
      // A hole in a container shows what is below it.
      ceiling = mapping.priority;
    }
  }

  /** Whether `other` is this decoder, or that of a container at any depth inside it. */
  holds(other: Decoder): boolean {
    return (
      this === other || this.tree.values().some(({ region }) => region.backingRegion._contents?.holds(other))
    );
  }

  /** Opens or closes the fast path. Tracing closes it, so that it need never ask whether tracing is on. */
  setDirect(direct: boolean): void {
    this.#direct = direct;
    this.#flush();
  }

  mapChanged(): void {
    this.#flush();
    this.watchers.tell();
  }

  #fill(index: number, address: number): Slot {
    if (this.slots[index] === this.#unused) this.slots[index] = new Slot();
    const slot = this.slots[index];
    if (slot.end === 0) {
      slot.nextFilled = this.#filled;
      this.#filled = slot;
    }
    this.resolve(address, slot);
    slot.bind(this.#direct);
    return slot;
  }

  #flush(): void {
    for (let slot = this.#filled; slot; slot = slot.nextFilled) {
      slot.end = 0;
      slot.region = undefined;
      slot.bind(false);
    }
    this.#filled = undefined;
  }
}
