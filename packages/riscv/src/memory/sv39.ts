import { Access, Mode, Page, Status } from '../privileged/constants.js';
import { highHalf, lowHalf } from '../registers.js';
import type { HartState } from '../state.js';

/** The flags of a page table entry. */
const enum Pte {
  Valid = 1 << 0,
  Read = 1 << 1,
  Write = 1 << 2,
  Execute = 1 << 3,
  User = 1 << 4,
  Accessed = 1 << 6,
  Dirty = 1 << 7,
  Size = 8,
}

/** Why a translation failed. Both are negative, unlike any address. */
export const enum Failure {
  PageFault = -1,
  AccessFault = -2,
}

/** Physical memory as the walk sees it. An access that is not allowed gives `undefined` or `false`. */
export interface PageTables {
  readEntry(address: number): bigint | undefined;
  writeEntry(address: number, entry: bigint): boolean;
}

const BARE = 0;
const SV39 = 8;
const VIRTUAL_BITS = 39;
const LEVELS = 3;
const ENTRIES_PER_TABLE = 512;
const PPN_BITS = 44;
const PPN_SHIFT = 10n;
const RESERVED_SHIFT = 54n;

const modeOf = (satp: bigint): number => highHalf(satp) >>> 28;

/** Whether `satp` may hold this value. */
export function isSupportedSatp(satp: bigint): boolean {
  return modeOf(satp) === BARE || modeOf(satp) === SV39;
}

const frameOf = (ppn: bigint): number => Number(BigInt.asUintN(PPN_BITS, ppn)) * Page.Size;

/** The physical address of an access in `mode`, or a {@link Failure}. Marks the page accessed, and dirty. */
export function translate(
  state: HartState,
  tables: PageTables,
  address: bigint,
  access: Access,
  mode: Mode,
): number {
  if (mode === Mode.Machine || modeOf(state.satp) === BARE) {
    return (highHalf(address) >>> 0) * 2 ** 32 + (lowHalf(address) >>> 0);
  }
  if (BigInt.asIntN(VIRTUAL_BITS, address) !== BigInt.asIntN(64, address)) return Failure.PageFault;
  const virtual = Number(BigInt.asUintN(VIRTUAL_BITS, address));

  let table = frameOf(state.satp);
  for (
    let span = Page.Size * ENTRIES_PER_TABLE ** (LEVELS - 1);
    span >= Page.Size;
    span /= ENTRIES_PER_TABLE
  ) {
    const at = table + (Math.floor(virtual / span) % ENTRIES_PER_TABLE) * Pte.Size;
    const entry = tables.readEntry(at);
    if (entry === undefined) return Failure.AccessFault;
    const flags = lowHalf(entry);
    const writeOnly = (flags & (Pte.Read | Pte.Write)) === Pte.Write;
    if (!(flags & Pte.Valid) || writeOnly || entry >> RESERVED_SHIFT !== 0n) return Failure.PageFault;
    const frame = frameOf(entry >> PPN_SHIFT);

    if (flags & (Pte.Read | Pte.Execute)) {
      if (!permits(flags, access, mode, state.mstatus) || frame % span !== 0) return Failure.PageFault;
      const marks = access === Access.Store ? Pte.Accessed | Pte.Dirty : Pte.Accessed;
      if ((flags & marks) !== marks && !tables.writeEntry(at, entry | BigInt(marks)))
        return Failure.AccessFault;
      return frame + (virtual % span);
    }
    if (flags & (Pte.User | Pte.Accessed | Pte.Dirty)) return Failure.PageFault;
    table = frame;
  }
  return Failure.PageFault;
}

function permits(flags: number, access: Access, mode: Mode, mstatus: number): boolean {
  const mayUseUserPage = mode === Mode.User || (access !== Access.Fetch && (mstatus & Status.SUM) !== 0);
  if (flags & Pte.User ? !mayUseUserPage : mode === Mode.User) return false;
  const alsoReadable = access === Access.Load && mstatus & Status.MXR ? Pte.Execute : 0;
  return (flags & ((Pte.Read << access) | alsoReadable)) !== 0;
}
