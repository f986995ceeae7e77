import { Access, Mode, Page, Status } from '../privileged/constants.js';
import { highHalf, lowHalf } from '../registers.js';

/**
 * The layout of `Tlb.entries`. An entry is named by its index there. No member may refer to another
 * file, or bundlers will not inline it.
 */
export const enum Entry {
  /** The low half of the page's virtual address. */
  Low,
  High,
  /** Where the page's decoded instructions start, if it has any. */
  Code,
  Shift = 2,
  /** Entries in a bank, which serves one kind of access in one context. */
  PerBank = 512,
  BankSize = PerBank << Shift,
  /** `(low >> PickShift) & PickMask` is an address's entry within a bank. */
  PickShift = 12 - Shift,
  PickMask = (PerBank - 1) << Shift,
}

/** The modes, with the reserved one standing for supervisor mode with `mstatus.SUM`. */
const CONTEXTS = 4;
const SUPERVISOR_WITH_SUM = Mode.Reserved;
const ACCESS_KINDS = 3;
const ENTRIES = CONTEXTS * ACCESS_KINDS * Entry.PerBank;
/** No page starts at an odd address. */
const EMPTY = 1;

/** The bank for an access made in `mode`. Each context has its own, so that a trap flushes nothing. */
export function bankOf(access: Access, mode: Mode, mstatus: number): number {
  const sum = mode === Mode.Supervisor && access !== Access.Fetch && (mstatus & Status.SUM) !== 0;
  return (access * CONTEXTS + (sum ? SUPERVISOR_WITH_SUM : mode)) * Entry.BankSize;
}

/**
 * Remembers the virtual pages on which an access needs no further check and has no effect but on
 * RAM: paging and PMP allow it on the whole page, and no trigger or device is there.
 */
export class Tlb {
  readonly entries = new Int32Array(ENTRIES << Entry.Shift).fill(EMPTY);
  /** The memory of each entry's page, at `entry >> Entry.Shift`. */
  readonly pages = Array.from<DataView>({ length: ENTRIES }).fill(new DataView(new ArrayBuffer(0)));
  private readonly used: number[] = [];

  /** The entry for an address, or -1. */
  find(bank: number, low: number, high: number): number {
    const entry = bank + ((low >> Entry.PickShift) & Entry.PickMask);
    const hit = this.entries[entry] === (low & ~Page.OffsetMask) && this.entries[entry + Entry.High] === high;
    return hit ? entry : -1;
  }

  pageOf(entry: number): DataView {
    return this.pages[entry >> Entry.Shift];
  }

  add(bank: number, address: bigint, page: DataView, code: number): void {
    const low = lowHalf(address);
    const entry = bank + ((low >> Entry.PickShift) & Entry.PickMask);
    if (this.entries[entry] === EMPTY) this.used.push(entry);
    this.entries[entry] = low & ~Page.OffsetMask;
    this.entries[entry + Entry.High] = highHalf(address);
    this.entries[entry + Entry.Code] = code;
    this.pages[entry >> Entry.Shift] = page;
  }

  /** Forgets everything, in time that grows only with what was remembered. */
  flush(): void {
    for (const entry of this.used) this.entries[entry] = EMPTY;
    this.used.length = 0;
  }
}
