import type { Core } from '../core.js';
import { Access, Mode, Page, Status } from '../privileged/constants.js';
import { highHalf, lowHalf } from '../registers.js';
import { Frame } from './frames.js';
import { Role, Zone } from './tlb.js';

/** The low half of a page table entry. */
const enum Pte {
  Valid = 1 << 0,
  Read = 1 << 1,
  Write = 1 << 2,
  Execute = 1 << 3,
  User = 1 << 4,
  Accessed = 1 << 6,
  Dirty = 1 << 7,
  PageShift = 10,
  Size = 8,
}

/** Why a walk failed. Both are negative, unlike any page number. */
export const enum Failure {
  PageFault = -1,
  AccessFault = -2,
}

/** What a walk may do. */
export const enum Manner {
  /** All that the access itself would. */
  Full,
  /** The same, but it fails where it would have to use the bus. */
  Quiet,
  /** A debugger's: it checks no rights and changes nothing. */
  Peek,
}

const BARE = 0;
const SV39 = 8;
const LEVELS = 3;
const INDEX_BITS = 9;
const INDEX_MASK = (1 << INDEX_BITS) - 1;
/** The bits of a virtual address's high half that count, and those of an entry's. */
const HIGH_ADDRESS_BITS = 7;
const HIGH_ENTRY_BITS = 22;
const PAGES_IN_LOW_HALF = 1 << 20;

const modeOf = (satp: bigint): number => highHalf(satp) >>> 28;

/** Whether `satp` may hold this value. */
export function isSupportedSatp(satp: bigint): boolean {
  return modeOf(satp) === BARE || modeOf(satp) === SV39;
}

/** Turns virtual addresses, given by halves, into physical page numbers. */
export class Walker {
  /** The page number of the root table, or -1 without paging. */
  root = -1;
  /** The frames of the tables that the last walk read, by level, and the last level that it got to. */
  private readonly trail = new Int32Array(LEVELS);
  private level = LEVELS;
  /** The halves of the entry that was read last. */
  private low = 0;
  private high = 0;

  constructor(private readonly core: Core) {}

  /** Follows `satp`. */
  findRoot(): void {
    const { satp } = this.core.state;
    this.root = modeOf(satp) === BARE ? -1 : (highHalf(satp) & 0xfff) * 2 ** 32 + (lowHalf(satp) >>> 0);
  }

  /** The physical page of an access in `mode`, or a {@link Failure}. Marks the page accessed, and dirty. */
  translate(low: number, high: number, access: Access, mode: Mode, manner: Manner): number {
    this.level = LEVELS;
    if (mode === Mode.Machine || this.root < 0)
      return (high >>> 0) * PAGES_IN_LOW_HALF + (low >>> Page.Shift);
    if (high >> (HIGH_ADDRESS_BITS - 1) !== high >> 31) return Failure.PageFault;
    const virtual = (high << 20) | (low >>> Page.Shift);

    let table = this.root;
    for (let level = LEVELS - 1; level >= 0; level--) {
      const offset = ((virtual >> (INDEX_BITS * level)) & INDEX_MASK) * Pte.Size;
      this.level = level;
      if (!this.readEntry(table, offset, manner)) return Failure.AccessFault;
      const flags = this.low;
      const writeOnly = (flags & (Pte.Read | Pte.Write)) === Pte.Write;
      if (!(flags & Pte.Valid) || writeOnly || this.high >>> HIGH_ENTRY_BITS !== 0) return Failure.PageFault;
      const page = this.high * (1 << HIGH_ENTRY_BITS) + (flags >>> Pte.PageShift);

      if (flags & (Pte.Read | Pte.Execute)) {
        const within = (1 << (INDEX_BITS * level)) - 1;
        if ((flags >>> Pte.PageShift) & within) return Failure.PageFault;
        if (manner === Manner.Peek) return page + (virtual & within);
        if (!permits(flags, access, mode, this.core.state.mstatus)) return Failure.PageFault;
        const marks = access === Access.Store ? Pte.Accessed | Pte.Dirty : Pte.Accessed;
        if ((flags & marks) !== marks && !this.mark(table * Page.Size + offset, marks, manner))
          return Failure.AccessFault;
        return page + (virtual & within);
      }
      if (flags & (Pte.User | Pte.Accessed | Pte.Dirty)) return Failure.PageFault;
      table = page;
    }
    return Failure.PageFault;
  }

  /** Has the TLB watch the tables of the last walk, for an address. Returns false if it cannot. */
  watchTrail(zone: Zone, low: number, high: number): boolean {
    const { tlb } = this.core;
    for (let level = LEVELS - 1; level >= this.level; level--) {
      if (this.trail[level] === Frame.None) return false;
      const role = level === 0 ? low >>> (Page.Shift + INDEX_BITS) : level === 1 ? Role.Other : Role.Root;
      tlb.watch(zone, this.trail[level], role);
    }
    if (zone === Zone.Upper) tlb.watchUpperRoot(((high << 2) | (low >>> 30)) & INDEX_MASK);
    return true;
  }

  private readEntry(table: number, offset: number, manner: Manner): boolean {
    const { pmp, memory, cluster } = this.core;
    const address = table * Page.Size + offset;
    if (manner !== Manner.Peek && !pmp.allows(address, Pte.Size, Access.Load, Mode.Supervisor)) return false;
    const frame = (this.trail[this.level] = cluster.frames.at(table));
    if (frame !== Frame.None) {
      const { view } = cluster.frames.backingOf(frame);
      const at = cluster.frames.offsetOf(frame) + offset;
      this.low = view.getInt32(at, true);
      this.high = view.getInt32(at + 4, true);
      return true;
    }
    const entry = manner === Manner.Full ? memory.read(address, Pte.Size) : undefined;
    if (entry === undefined) return false;
    this.low = lowHalf(entry);
    this.high = highHalf(entry);
    return true;
  }

  private mark(address: number, marks: number, manner: Manner): boolean {
    const { pmp, memory, cluster } = this.core;
    if (manner === Manner.Quiet && !cluster.frames.backingOf(this.trail[this.level]).writable) return false;
    const entry = (BigInt(this.high) << 32n) | BigInt((this.low | marks) >>> 0);
    return (
      pmp.allows(address, Pte.Size, Access.Store, Mode.Supervisor) && memory.write(address, Pte.Size, entry)
    );
  }
}

function permits(flags: number, access: Access, mode: Mode, mstatus: number): boolean {
  const mayUseUserPage = mode === Mode.User || (access !== Access.Fetch && (mstatus & Status.SUM) !== 0);
  if (flags & Pte.User ? !mayUseUserPage : mode === Mode.User) return false;
  const alsoReadable = access === Access.Load && mstatus & Status.MXR ? Pte.Execute : 0;
  return (flags & ((Pte.Read << access) | alsoReadable)) !== 0;
}
