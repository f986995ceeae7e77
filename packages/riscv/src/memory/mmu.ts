import type { Core } from '../core.js';
import { Access, Cause, Mode, Page, Status } from '../privileged/constants.js';
import { triggersAt, triggersInPage } from '../privileged/triggers.js';
import { highHalf, lowHalf, Pc, wrap64 } from '../registers.js';
import { SCRATCH } from './code-cache.js';
import { pageOf, readView, writeView } from './physical.js';
import { Failure, type PageTables, translate } from './sv39.js';
import { bankOf, Entry } from './tlb.js';

// By kind of access.
const ACCESS_FAULTS = [Cause.LoadAccessFault, Cause.StoreAccessFault, Cause.FetchAccessFault];
const PAGE_FAULTS = [Cause.LoadPageFault, Cause.StorePageFault, Cause.FetchPageFault];

const offsetOf = (address: bigint): number => lowHalf(address) & Page.OffsetMask;
const crosses = (address: bigint, size: number): boolean => offsetOf(address) + size > Page.Size;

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

  /** Where the decoded instructions of pc's page start, or `SCRATCH` if the TLB does not know. */
  codeStart(): number {
    const entry = this.fetchEntry();
    return entry >= 0 ? this.core.tlb.entries[entry + Entry.Code] : SCRATCH;
  }

  /** The 16 bits at pc. A breakpoint can be only on the `first` of an instruction. */
  fetch(first: boolean): number | undefined {
    const { registers, tlb } = this.core;
    const entry = this.fetchEntry();
    if (entry >= 0) return tlb.pageOf(entry).getUint16(registers.halves[Pc.Low] & Page.OffsetMask, true);
    if (first && this.breaks(registers.pc, Access.Fetch)) return undefined;
    const value = this.read(registers.pc, 2, Access.Fetch);
    return value === undefined ? undefined : Number(value);
  }

  /** An unsigned value. An atomic instruction loads with the rights, and the faults, of a store. */
  load(address: bigint, size: number, access: Access): bigint | undefined {
    const entry = this.dataEntry(address, size, access);
    if (entry >= 0) return readView(this.core.tlb.pageOf(entry), offsetOf(address), size);
    if (this.breaks(address, access)) return undefined;
    if (!crosses(address, size)) return this.read(address, size, access);

    if (!this.allowsBothPages(address, size, access)) return undefined;
    let value = 0n;
    for (let index = 0n; index < size; index++) {
      const byte = this.read(wrap64(address + index), 1, access);
      if (byte === undefined) return undefined;
      value |= byte << (8n * index);
    }
    return value;
  }

  store(address: bigint, size: number, value: bigint): boolean {
    const { tlb } = this.core;
    const entry = this.dataEntry(address, size, Access.Store);
    if (entry >= 0 && tlb.entries[entry + Entry.Code] === SCRATCH) {
      writeView(tlb.pageOf(entry), offsetOf(address), size, value);
      return true;
    }
    if (this.breaks(address, Access.Store)) return false;
    if (!crosses(address, size)) return this.write(address, size, value);

    if (!this.allowsBothPages(address, size, Access.Store)) return false;
    for (let index = 0n; index < size; index++) {
      if (!this.write(wrap64(address + index), 1, value >> (8n * index))) return false;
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

  private fetchEntry(): number {
    const { halves } = this.core.registers;
    return this.core.tlb.find(this.fetchBank, halves[Pc.Low], halves[Pc.High]);
  }

  private dataEntry(address: bigint, size: number, access: Access): number {
    return crosses(address, size)
      ? -1
      : this.core.tlb.find(this.bankFor(access), lowHalf(address), highHalf(address));
  }

  private read(address: bigint, size: number, access: Access): bigint | undefined {
    const physical = this.resolve(address, size, access);
    if (physical === undefined) return undefined;
    return this.core.memory.read(physical, size) ?? this.core.raise(ACCESS_FAULTS[access], address);
  }

  private write(address: bigint, size: number, value: bigint): boolean {
    const physical = this.resolve(address, size, Access.Store);
    if (physical === undefined) return false;
    if (this.core.memory.write(physical, size, value)) return true;
    this.core.raise(Cause.StoreAccessFault, address);
    return false;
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

  /** An access that crosses a page goes byte by byte, but not until both pages are known to allow it. */
  private allowsBothPages(address: bigint, size: number, access: Access): boolean {
    const head = Page.Size - offsetOf(address);
    if (this.resolve(address, head, access) === undefined) return false;
    return this.resolve(wrap64(address + BigInt(head)), size - head, access) !== undefined;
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
    if (!frame || (access === Access.Store && !frame.writable)) return;
    if (!pmp.allows(page, Page.Size, access, mode) || triggersInPage(state, address, access)) return;
    tlb.add(
      this.bankFor(access),
      address,
      frame.view,
      access === Access.Fetch ? code.claim(page) : code.find(page),
    );
  }
}
