import type { Core } from '../core.js';
import { Access, Cause, Mode, Page, Status } from '../privileged/constants.js';
import { triggersAt, triggersInPage } from '../privileged/triggers.js';
import { Pc, wrap64 } from '../registers.js';
import { lowHalf, pageOf, readView, writeView } from './physical.js';
import { Failure, type PageTables, translate } from './sv39.js';
import { bankOf, Entry } from './tlb.js';

// By kind of access.
const ACCESS_FAULTS = [Cause.LoadAccessFault, Cause.StoreAccessFault, Cause.FetchAccessFault];
const PAGE_FAULTS = [Cause.LoadPageFault, Cause.StorePageFault, Cause.FetchPageFault];

/** One aligned or unaligned piece of an access, within one page. */
interface Piece {
  readonly virtual: bigint;
  readonly physical: number;
  readonly size: number;
}

/**
 * Virtual memory: triggers, then paging, then PMP, then the bus. A method that returns `undefined` or
 * `false` has raised the exception. What succeeds is entered in the TLB if it can be.
 */
export class Mmu implements PageTables {
  fetchBank = 0;
  loadBank = 0;
  storeBank = 0;
  /** The mode whose rights loads and stores have. */
  private dataMode = Mode.Machine;

  constructor(private readonly core: Core) {}

  /** Follows a change of mode or of `mstatus`. */
  selectBanks(): void {
    const { mode, mstatus } = this.core.state;
    const borrowed = mode === Mode.Machine && mstatus & Status.MPRV;
    this.dataMode = borrowed ? (mstatus & Status.MPP) >> Status.MPPShift : mode;
    this.fetchBank = bankOf(Access.Fetch, mode, mstatus);
    this.loadBank = bankOf(Access.Load, this.dataMode, mstatus);
    this.storeBank = bankOf(Access.Store, this.dataMode, mstatus);
  }

  /** The TLB entry for the page of pc, or -1. */
  fetchEntry(): number {
    const { halves } = this.core.registers;
    return this.core.tlb.find(this.fetchBank, halves[Pc.Low], halves[Pc.High]);
  }

  /** The 16 bits at pc. A breakpoint can be only on the `first` of an instruction. */
  fetch(first: boolean): number | undefined {
    const { registers, tlb } = this.core;
    const entry = this.fetchEntry();
    if (entry >= 0)
      return tlb.pages[entry >> Entry.Shift].getUint16(registers.halves[Pc.Low] & Page.OffsetMask, true);
    if (first && this.breaks(registers.pc, Access.Fetch)) return undefined;
    const value = this.read(registers.pc, 2, Access.Fetch);
    return value === undefined ? undefined : Number(value);
  }

  /** An unsigned value. An atomic instruction loads with the rights, and the faults, of a store. */
  load(address: bigint, size: number, access: Access): bigint | undefined {
    const page = this.cachedPage(address, size, access);
    if (page) return readView(page, lowHalf(address) & Page.OffsetMask, size);
    return this.breaks(address, access) ? undefined : this.read(address, size, access);
  }

  store(address: bigint, size: number, value: bigint): boolean {
    const page = this.cachedPage(address, size, Access.Store);
    if (page) {
      writeView(page, lowHalf(address) & Page.OffsetMask, size, value);
      return true;
    }
    const pieces = !this.breaks(address, Access.Store) && this.locate(address, size, Access.Store);
    if (!pieces) return false;
    for (const [index, piece] of pieces.entries()) {
      if (this.core.memory.write(piece.physical, piece.size, value >> BigInt(8 * index))) continue;
      this.core.raise(Cause.StoreAccessFault, piece.virtual);
      return false;
    }
    return true;
  }

  readEntry(address: number): bigint | undefined {
    const { pmp, memory } = this.core;
    return pmp.allows(address, 8, Access.Load, Mode.Supervisor) ? memory.read(address, 8) : undefined;
  }

  writeEntry(address: number, entry: bigint): boolean {
    const { pmp, memory } = this.core;
    return pmp.allows(address, 8, Access.Store, Mode.Supervisor) && memory.write(address, 8, entry);
  }

  private read(address: bigint, size: number, access: Access): bigint | undefined {
    const pieces = this.locate(address, size, access);
    if (!pieces) return undefined;
    let value = 0n;
    for (const [index, piece] of pieces.entries()) {
      const part = this.core.memory.read(piece.physical, piece.size);
      if (part === undefined) return this.core.raise(ACCESS_FAULTS[access], piece.virtual);
      value |= part << BigInt(8 * index);
    }
    return value;
  }

  private cachedPage(address: bigint, size: number, access: Access): DataView | undefined {
    const { tlb } = this.core;
    const low = lowHalf(address);
    const entry = tlb.find(this.bankFor(access), low, lowHalf(address >> 32n));
    return entry >= 0 && (low & Page.OffsetMask) + size <= Page.Size
      ? tlb.pages[entry >> Entry.Shift]
      : undefined;
  }

  private bankFor(access: Access): number {
    if (access === Access.Fetch) return this.fetchBank;
    return access === Access.Load ? this.loadBank : this.storeBank;
  }

  private breaks(address: bigint, access: Access): boolean {
    if (!triggersAt(this.core.state, address, access)) return false;
    this.core.raise(Cause.Breakpoint, address);
    return true;
  }

  /** The access as one piece, or as single bytes if it crosses a page. Both pages are checked before either is used. */
  private locate(address: bigint, size: number, access: Access): Piece[] | undefined {
    const headSize = Math.min(size, Page.Size - (lowHalf(address) & Page.OffsetMask));
    const head = this.resolve(address, headSize, access);
    if (head === undefined) return undefined;
    if (headSize === size) return [{ virtual: address, physical: head, size }];
    const tail = this.resolve(wrap64(address + BigInt(headSize)), size - headSize, access);
    if (tail === undefined) return undefined;
    return Array.from({ length: size }, (_, index) => ({
      virtual: wrap64(address + BigInt(index)),
      physical: index < headSize ? head + index : tail + index - headSize,
      size: 1,
    }));
  }

  private resolve(address: bigint, size: number, access: Access): number | undefined {
    const { core } = this;
    const mode = access === Access.Fetch ? core.state.mode : this.dataMode;
    const physical = translate(core.state, this, address, access, mode);
    if (physical === Failure.PageFault) return core.raise(PAGE_FAULTS[access], address);
    if (physical === Failure.AccessFault || !core.pmp.allows(physical, size, access, mode)) {
      return core.raise(ACCESS_FAULTS[access], address);
    }
    this.remember(address, pageOf(physical), access, mode);
    return physical;
  }

  private remember(address: bigint, page: number, access: Access, mode: Mode): void {
    const { memory, code, pmp, state, tlb } = this.core;
    const frame = memory.frameAt(page);
    if (!frame || (access === Access.Store && (!frame.writable || code.has(page)))) return;
    if (!pmp.allows(page, Page.Size, access, mode) || triggersInPage(state, address, access)) return;
    tlb.add(this.bankFor(access), address, frame.view, access === Access.Fetch ? code.startOf(page) : 0);
  }
}
