import { Access, Mode, Page, Status } from '../privileged/constants.js';
import type { Cluster } from './cluster.js';
import { Frame } from './frames.js';

/**
 * The layout of `Workspace.entries`. An entry is named by its index there. No member may refer to another
 * file, or bundlers will not inline it.
 */
export const enum Entry {
  /** The low half of the page's virtual address, with a {@link Tag} for an offset. Zero if it is empty. */
  Low,
  High,
  /** What to add to the low half of an address, to get its offset in the backing. */
  Addend,
  /** Where the page's decoded instructions start, if it has any. */
  Code,
  Size,
  /** Two banks are interleaved in a plane, so that a page's entries for loads and stores share a cache line. */
  Shift = 3,
  PickShift = 12 - Shift,
}

/** The low bits of an entry. They are all ones for a page that needs no care. */
export const enum Tag {
  /** Clear in an entry for stores, if the page has decoded instructions. */
  NoCode = 1,
  /** The index of the backing is here, inverted. */
  MemoryShift = NoCode,
  Notes = 0x7ff,
  /** Clear in an entry for stores to a page table. It then matches only for `findGuarded`. */
  Unguarded = 0x800,
}

/** The parts of a TLB that can be flushed alone. */
export const enum Zone {
  /** The lower half of the virtual addresses, and all that is not paged below machine mode. */
  Lower,
  Upper,
  Machine,
}

/** What a page table is to a zone. For a table of the last level, it is bits 31 to 21 of the addresses that it maps. */
export const enum Role {
  Root = -2,
  Other = -1,
}

/** A machine's harts have a TLB each, up to this number. Any more share them. */
export const TLBS = 8;
/** For each mode, with the reserved one standing for supervisor mode with `mstatus.SUM`: loads and stores. Then fetches. */
export const PLANES = 6;
const SUPERVISOR_WITH_SUM = Mode.Reserved;
const FIRST_FETCH_BANK = 8;
const BANKS = 2 * PLANES;
const TABLE_SHIFT = 9;
const HALF_TABLE = 256;

/**
 * Remembers the virtual pages on which an access needs no further check and has no effect but on
 * RAM: paging and PMP allow it on the whole page, and no trigger or device is there.
 *
 * A guest cannot tell what it holds, since it watches the page tables that its entries came from.
 */
export class Tlb {
  /** The hart whose entries it holds. */
  owner: object | undefined;
  /** The entries of the root table that the upper zone has used. */
  private readonly upperRoots: number[] = [];
  private readonly banks: number[];
  private readonly entries: Int32Array;
  private readonly pickMask: number;
  /** By zone: the entries that it has filled, and the frames of its page tables with their roles. */
  private readonly filled: number[][] = [[], [], []];
  private readonly tables = [new Map<number, number>(), new Map<number, number>()];

  constructor(
    private readonly cluster: Cluster,
    index: number,
  ) {
    ({ entries: this.entries, pickMask: this.pickMask } = cluster.workspace);
    const plane = this.pickMask + (1 << Entry.Shift);
    this.banks = Array.from(
      { length: BANKS },
      (_, bank) => (index * PLANES + (bank >> 1)) * plane + (bank & 1) * Entry.Size,
    );
  }

  /** The bank for an access made in `mode`. Each context has its own, so that a trap flushes nothing. */
  bankOf(access: Access, mode: Mode, mstatus: number): number {
    if (access === Access.Fetch) return this.banks[FIRST_FETCH_BANK + mode];
    const sum = mode === Mode.Supervisor && (mstatus & Status.SUM) !== 0;
    return this.banks[2 * (sum ? SUPERVISOR_WITH_SUM : mode) + access];
  }

  /** The entry for an address, or -1. */
  find(bank: number, low: number, high: number): number {
    const { entries } = this;
    const entry = bank + ((low >> Entry.PickShift) & this.pickMask);
    const hit =
      (entries[entry] | Tag.Notes) === (low | Page.OffsetMask) && entries[entry + Entry.High] === high;
    return hit ? entry : -1;
  }

  /** The same for a store to a page that held a page table when it was entered. Such a store takes the slow path. */
  findGuarded(bank: number, low: number, high: number): number {
    const { entries } = this;
    const entry = bank + ((low >> Entry.PickShift) & this.pickMask);
    const matches = (entries[entry] | Tag.Notes) === ((low | Page.OffsetMask) ^ Tag.Unguarded);
    return matches && entries[entry] !== 0 && entries[entry + Entry.High] === high ? entry : -1;
  }

  frameOf(entry: number): number {
    const tag = this.entries[entry];
    const page = ((tag & ~Page.OffsetMask) + this.entries[entry + Entry.Addend]) >>> Page.Shift;
    return (((~tag & Tag.Notes) >> Tag.MemoryShift) << Frame.BackingShift) | page;
  }

  /** Where the decoded instructions of an entry's page start. */
  codeOf(entry: number): number {
    return this.entries[entry + Entry.Code];
  }

  add(bank: number, zone: Zone, access: Access, low: number, high: number, frame: number): void {
    const { entries, cluster } = this;
    const backing = cluster.frames.backingOf(frame);
    const page = frame & Frame.PageMask;
    const pick = (low >> Entry.PickShift) & this.pickMask;
    const code = backing.code[page];
    if (access !== Access.Load) cluster.place(frame, access, zone, pick >> Entry.Shift);
    const notes =
      ((frame >> Frame.BackingShift) << Tag.MemoryShift) | (access === Access.Store && code ? Tag.NoCode : 0);
    const entry = bank + pick;
    const guarded = access === Access.Store && backing.guards[page] !== 0;
    entries[entry] = (low | Page.OffsetMask) ^ notes ^ (guarded ? Tag.Unguarded : 0);
    entries[entry + Entry.High] = high;
    entries[entry + Entry.Addend] = (page << Page.Shift) + backing.phase - (low & ~Page.OffsetMask);
    entries[entry + Entry.Code] = code;
    // Entries are listed again when they are replaced, so the list must be cut short at some point.
    if (this.filled[zone].push(entry) > this.pickMask) this.flushZone(zone);
  }

  /** Notes that a zone is about to depend on a page table. */
  watch(zone: Zone, frame: number, role: number): void {
    const tables = this.tables[zone];
    const known = tables.get(frame);
    if (known === role) return;
    tables.set(frame, known === undefined ? role : Role.Other);
    if (known === undefined) this.cluster.guard(frame);
  }

  /** Notes that the upper zone is about to depend on an entry of the root table. */
  watchUpperRoot(index: number): void {
    if (!this.upperRoots.includes(index)) this.upperRoots.push(index);
  }

  /** Follows a write to the entries from `first` to `last` of what may be one of its page tables. */
  tableChanged(frame: number, first: number, last: number): void {
    for (let zone = Zone.Lower; zone <= Zone.Upper; zone++) {
      const role = this.tables[zone].get(frame);
      if (role === undefined) continue;
      if (role >= 0) {
        for (let index = first; index <= last; index++)
          this.flushPage(((role << TABLE_SHIFT) | index) << Page.Shift);
      } else if (role === Role.Other || (zone === Zone.Lower ? first < HALF_TABLE : last >= HALF_TABLE))
        this.flushZone(zone);
    }
  }

  /** Follows a change of the root table. The upper zone stays if the new one leads to the same tables for it. */
  changeRoot(from: number, to: number): void {
    const { cluster } = this;
    const tables = this.tables[Zone.Upper];
    this.flushZone(Zone.Lower);
    if (to === Frame.None || tables.get(from) !== Role.Root || !this.sameUpperRoots(from, to))
      return this.flushZone(Zone.Upper);
    tables.delete(from);
    cluster.unguard(from);
    this.watch(Zone.Upper, to, Role.Root);
  }

  /** Forgets the entries at one place of the banks for stores or for fetches, if they lead to this frame. */
  evict(frame: number, access: Access, place: number): void {
    const fetches = access === Access.Fetch;
    const end = fetches ? BANKS : FIRST_FETCH_BANK;
    for (let bank = fetches ? FIRST_FETCH_BANK : Access.Store; bank < end; bank += fetches ? 1 : 2) {
      const entry = this.banks[bank] + (place << Entry.Shift);
      if (this.entries[entry] !== 0 && this.frameOf(entry) === frame) this.entries[entry] = 0;
    }
  }

  /** Forgets the page of an address, of which the low half is enough. */
  flushPage(low: number): void {
    const { entries, banks } = this;
    const pick = (low >> Entry.PickShift) & this.pickMask;
    for (let bank = 0; bank < BANKS; bank++) {
      const entry = banks[bank] + pick;
      if (entries[entry] !== 0 && (entries[entry] ^ low) >> Page.Shift === 0) entries[entry] = 0;
    }
  }

  /** Forgets a zone, in time that grows only with what was remembered. */
  flushZone(zone: Zone): void {
    const { entries } = this;
    const filled = this.filled[zone];
    while (filled.length > 0) entries[filled.pop()!] = 0;
    if (zone === Zone.Machine || this.tables[zone].size === 0) return;
    for (const frame of this.tables[zone].keys()) this.cluster.unguard(frame);
    this.tables[zone].clear();
    if (zone === Zone.Upper) this.upperRoots.length = 0;
  }

  flush(): void {
    for (let zone = Zone.Lower; zone <= Zone.Machine; zone++) this.flushZone(zone);
  }

  private sameUpperRoots(from: number, to: number): boolean {
    const { frames } = this.cluster;
    const half = (frame: number, at: number): number =>
      frames.backingOf(frame).view.getInt32(frames.offsetOf(frame) + at, true);
    const same = (at: number): boolean => half(from, at) === half(to, at);
    return this.upperRoots.every((index) => same(8 * index) && same(8 * index + 4));
  }
}
