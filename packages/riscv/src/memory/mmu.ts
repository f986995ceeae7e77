import type { DebugProbe } from '@qom/devices';
import type { Core } from '../core.js';
import { Access, Cause, Mode, Page, Status } from '../privileged/constants.js';
import { triggersAt, triggersInPage } from '../privileged/triggers.js';
import { highHalf, lowHalf, Pc, wrap64 } from '../registers.js';
import { SCRATCH } from './code-cache.js';
import { Frame } from './frames.js';
import { Failure, Manner, Walker } from './sv39.js';
import { Zone } from './tlb.js';

// By kind of access.
const ACCESS_FAULTS = [Cause.LoadAccessFault, Cause.StoreAccessFault, Cause.FetchAccessFault];
const PAGE_FAULTS = [Cause.LoadPageFault, Cause.StorePageFault, Cause.FetchPageFault];
const KINDS = ['read', 'write', 'fetch'] as const;

const offsetOf = (address: bigint): number => lowHalf(address) & Page.OffsetMask;
const crosses = (address: bigint, size: number): boolean => offsetOf(address) + size > Page.Size;

/**
 * Virtual memory: a debugger, triggers, then paging, then PMP, then the bus. A method that returns `undefined`
 * or `false` has raised the exception, or abandoned the instruction. What succeeds is entered in the TLB if it can be.
 */
export class Mmu {
  fetchBank = 0;
  loadBank = 0;
  storeBank = 0;
  /** How often the TLB has failed an access, since someone cleared this. */
  misses = 0;
  /** The mode whose rights loads and stores have. */
  private dataMode = Mode.Machine;
  private probe: DebugProbe | undefined;
  private readonly walker: Walker;

  constructor(private readonly core: Core) {
    this.walker = new Walker(core);
  }

  /** Follows a change of mode or of `mstatus`. */
  selectBanks(): void {
    const { state, tlb } = this.core;
    const { mode, mstatus } = state;
    const borrowed = mode === Mode.Machine && mstatus & Status.MPRV;
    this.dataMode = borrowed ? (mstatus & Status.MPP) >> Status.MPPShift : mode;
    this.fetchBank = tlb.bankOf(Access.Fetch, mode, mstatus);
    this.loadBank = tlb.bankOf(Access.Load, this.dataMode, mstatus);
    this.storeBank = tlb.bankOf(Access.Store, this.dataMode, mstatus);
  }

  /** Follows a write to `satp`. */
  rootChanged(): void {
    const { tlb, pmp, cluster } = this.core;
    const frameOf = (page: number): number =>
      page >= 0 && pmp.allows(page * Page.Size, Page.Size, Access.Load, Mode.Supervisor)
        ? cluster.frames.at(page)
        : Frame.None;
    const from = frameOf(this.walker.root);
    this.walker.findRoot();
    // A TLB that is another hart's for now is flushed when this one takes it back.
    if (tlb.owner === this.core) tlb.changeRoot(from, frameOf(this.walker.root));
  }

  /** Sets the debugger's probe, or follows a change in what it covers. */
  setProbe(probe: DebugProbe | undefined): void {
    this.probe = probe;
    this.core.tlb.flush();
  }

  /** The physical address that a virtual one has in the present mode, whatever the rights. It changes nothing. */
  peek(address: bigint, mode: Mode = this.core.state.mode): number | undefined {
    const page = this.walker.translate(lowHalf(address), highHalf(address), Access.Load, mode, Manner.Peek);
    return page < 0 ? undefined : page * Page.Size + offsetOf(address);
  }

  /** Where the decoded instructions of pc's page start, or `SCRATCH` if it cannot be in the TLB. */
  codeStart(): number {
    const { tlb, registers } = this.core;
    const entry = this.entryFor(registers.halves[Pc.Low], registers.halves[Pc.High], Access.Fetch);
    return entry >= 0 ? tlb.codeOf(entry) : SCRATCH;
  }

  /** The TLB entry for an access that is about to be made, which is filled now if that needs no care. Else -1. */
  entryFor(low: number, high: number, access: Access): number {
    const { tlb } = this.core;
    const bank = this.bankFor(access);
    const entry = tlb.find(bank, low, high);
    if (entry >= 0) return entry;
    this.misses++;
    if (this.guardedFrame(bank, low, high) !== Frame.None || this.isWatched(low, high, access)) return -1;
    const page = this.walker.translate(low, high, access, this.modeFor(access), Manner.Quiet);
    return page >= 0 && this.remember(low, high, page, access) ? tlb.find(bank, low, high) : -1;
  }

  /** The 16 bits at pc. A breakpoint can be only on the `first` of an instruction. */
  fetch(first: boolean): number | undefined {
    const { registers, tlb, cluster } = this.core;
    const { halves } = registers;
    const entry = tlb.find(this.fetchBank, halves[Pc.Low], halves[Pc.High]);
    if (entry >= 0) return cluster.code.halfAt(tlb.codeOf(entry), halves[Pc.Low] & Page.OffsetMask);
    if (first && this.breaks(registers.pc, 2, Access.Fetch)) return undefined;
    const value = this.read(registers.pc, 2, Access.Fetch);
    return value === undefined ? undefined : Number(value);
  }

  /** An unsigned value. An atomic instruction loads with the rights, and the faults, of a store. */
  load(address: bigint, size: number, access: Access): bigint | undefined {
    const frame = this.knownFrame(address, size, access);
    if (frame !== Frame.None) return this.core.memory.readFrame(frame, offsetOf(address), size);
    if (this.breaks(address, size, access)) return undefined;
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
    const frame = this.knownFrame(address, size, Access.Store);
    if (frame !== Frame.None) {
      this.core.memory.writeFrame(frame, offsetOf(address), size, value);
      return true;
    }
    if (this.breaks(address, size, Access.Store)) return false;
    if (!crosses(address, size)) return this.write(address, size, value);

    if (!this.allowsBothPages(address, size, Access.Store)) return false;
    for (let index = 0n; index < size; index++) {
      if (!this.write(wrap64(address + index), 1, value >> (8n * index))) return false;
    }
    return true;
  }

  /** Makes the checks of an access within one page, but not the access. */
  check(address: bigint, size: number, access: Access): boolean {
    if (this.knownFrame(address, size, access) !== Frame.None) return true;
    return !this.breaks(address, size, access) && this.resolve(address, size, access) !== undefined;
  }

  /** Whether a debugger stops an access, or one of the guest's triggers has fired on it. */
  breaks(address: bigint, size: number, access: Access): boolean {
    if (this.probe?.stopsAt(KINDS[access], address, size)) this.core.abandon();
    else if (triggersAt(this.core.state, address, access)) this.core.raise(Cause.Breakpoint, address);
    else return false;
    return true;
  }

  private knownFrame(address: bigint, size: number, access: Access): number {
    const { tlb } = this.core;
    const bank = this.bankFor(access);
    const entry = crosses(address, size) ? -1 : tlb.find(bank, lowHalf(address), highHalf(address));
    if (entry >= 0) return tlb.frameOf(entry);
    this.misses++;
    return crosses(address, size) ? Frame.None : this.guardedFrame(bank, lowHalf(address), highHalf(address));
  }

  /** The frame of a store that needs no check, but goes to a page table. */
  private guardedFrame(bank: number, low: number, high: number): number {
    const { tlb, cluster } = this.core;
    const entry = tlb.findGuarded(bank, low, high);
    if (entry < 0) return Frame.None;
    const frame = tlb.frameOf(entry);
    return cluster.frames.backingOf(frame).guards[frame & Frame.PageMask] === 0 ? Frame.None : frame;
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

  private modeFor(access: Access): Mode {
    return access === Access.Fetch ? this.core.state.mode : this.dataMode;
  }

  /** An access that crosses a page goes byte by byte, but not until both pages are known to allow it. */
  private allowsBothPages(address: bigint, size: number, access: Access): boolean {
    const head = Page.Size - offsetOf(address);
    if (this.resolve(address, head, access) === undefined) return false;
    return this.resolve(wrap64(address + BigInt(head)), size - head, access) !== undefined;
  }

  private resolve(address: bigint, size: number, access: Access): number | undefined {
    const { core } = this;
    const low = lowHalf(address);
    const high = highHalf(address);
    const mode = this.modeFor(access);
    const page = this.walker.translate(low, high, access, mode, Manner.Full);
    if (page === Failure.PageFault) return core.raise(PAGE_FAULTS[access], address);
    const physical = page * Page.Size + (low & Page.OffsetMask);
    if (page === Failure.AccessFault || !core.pmp.allows(physical, size, access, mode))
      return core.raise(ACCESS_FAULTS[access], address);
    if (core.tlb.find(this.bankFor(access), low, high) < 0 && !this.isWatched(low, high, access))
      this.remember(low, high, page, access);
    return physical;
  }

  /** Whether a debugger or a trigger needs to see accesses to a page. An entry for stores serves atomics too. */
  private isWatched(low: number, high: number, access: Access): boolean {
    const { probe } = this;
    const { state } = this.core;
    if (!probe && state.tdata1.every((control) => control === 0)) return false;
    const page = (BigInt(high >>> 0) << 32n) | BigInt((low & ~Page.OffsetMask) >>> 0);
    const watches = (kind: Access): boolean =>
      triggersInPage(state, page, kind) || probe?.covers(KINDS[kind], page, Page.Size) === true;
    return watches(access) || (access === Access.Store && watches(Access.Load));
  }

  /** Enters what the last walk found in the TLB, and returns whether it could. */
  private remember(low: number, high: number, page: number, access: Access): boolean {
    const { cluster, pmp, tlb } = this.core;
    const mode = this.modeFor(access);
    const frame = cluster.frames.at(page);
    if (frame === Frame.None || !pmp.allows(page * Page.Size, Page.Size, access, mode)) return false;
    const paged = this.walker.root >= 0;
    const zone = mode === Mode.Machine ? Zone.Machine : paged && high < 0 ? Zone.Upper : Zone.Lower;
    if (!this.walker.watchTrail(zone, low, high)) return false;
    if (access === Access.Fetch) cluster.code.claim(frame);
    else if (access === Access.Store) {
      const backing = cluster.frames.backingOf(frame);
      if (!backing.writable) return false;
      backing.touch(frame & Frame.PageMask);
    }
    tlb.add(this.bankFor(access), zone, access, low, high, frame);
    return true;
  }
}
