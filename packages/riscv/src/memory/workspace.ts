import { moveRam, type RamRegion } from '@qom/ioport';
import { Page } from '../privileged/constants.js';
import { FLOAT_FILE_BYTES, INTEGER_FILE_BYTES, RegisterViews } from '../registers.js';
import { CODE_STRIDE } from './code-cache.js';
import { Entry, PLANES, TLBS } from './tlb.js';

/** Where the running hart's registers are, in bytes from the start of the seat. The translator has the rest. */
export const enum Seat {
  Integers = 0,
  Pc = 256,
  Floats = 320,
  Size = 4096,
}

const WASM_PAGE = 0x1_0000;
const MAX_WASM_PAGES = 0x1_0000;
/** A bank of a TLB can hold all of RAM, within these numbers of pages. */
const [MIN_TLB_PAGES, MAX_TLB_PAGES] = [0x200, 0x1_0000];
/** A quarter of RAM can be kept as decoded code, likewise. */
const [MIN_CODE_PAGES, MAX_CODE_PAGES] = [0x100, 0x800];

const roundUp = (size: number, unit: number): number => Math.ceil(size / unit) * unit;
const within = (value: number, min: number, max: number): number => Math.min(Math.max(value, min), max);

function allocateShared(bytes: number): WebAssembly.Memory | string {
  const pages = Math.ceil(bytes / WASM_PAGE);
  if (typeof WebAssembly === 'undefined') return 'This host has no WebAssembly.';
  if (pages > MAX_WASM_PAGES) return 'RAM leaves no room in the 4 GiB of a WebAssembly memory.';
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (error) {
    return `The host refused a WebAssembly memory: ${(error as Error).message}`;
  }
}

/**
 * The arrays that the interpreter and translated code both work on. If it can be had, they follow the machine's
 * RAM in a WebAssembly memory. All start as zeros, and the host commits only what is used.
 */
export class Workspace {
  /** The memory that starts with `ram`, or why there is none. */
  readonly memory: WebAssembly.Memory | string;
  /** The RAM that translated code can reach. */
  readonly ram: RamRegion | undefined;
  /** The registers of the hart that is running. */
  readonly registers: RegisterViews;
  readonly seat: Int32Array;
  /** The entries of every TLB. */
  readonly entries: Int32Array;
  /** `(low >> Entry.PickShift) & pickMask` is an address's entry within a bank. */
  readonly pickMask: number;
  readonly codePages: number;
  /** These are the code cache's, which describes them. */
  readonly slots: Int32Array;
  readonly covered: Uint8Array;
  readonly doors: Int16Array;
  readonly copies: Int32Array;
  readonly destinations: Int32Array;

  constructor(ram: RamRegion | undefined) {
    const ramPages = Math.ceil((ram?.size ?? 0) / Page.Size);
    const tlbPages = within(2 ** Math.ceil(Math.log2(ramPages)), MIN_TLB_PAGES, MAX_TLB_PAGES);
    const entryCount = (TLBS * PLANES * tlbPages) << Entry.Shift;
    this.pickMask = (tlbPages - 1) << Entry.Shift;
    this.codePages = within(ramPages >> 2, MIN_CODE_PAGES, MAX_CODE_PAGES);
    const codeBytes = this.codePages * CODE_STRIDE;
    const size = Seat.Size + 4 * entryCount + 9 * codeBytes;

    let at = roundUp(ram?.size ?? 0, Page.Size);
    let memory: Workspace['memory'] = ram
      ? 'A view of RAM was taken before the first hart was realized.'
      : 'The machine had no RAM when its first hart was realized.';
    const allocate = (): ArrayBuffer | undefined =>
      typeof (memory = allocateShared(at + size)) === 'string' ? undefined : memory.buffer;
    this.ram = ram && moveRam(ram, allocate) ? ram : undefined;
    this.memory = memory as Workspace['memory'];
    if (!this.ram) at = 0;
    const buffer = typeof this.memory === 'string' ? new ArrayBuffer(size) : this.memory.buffer;
    const take = (bytes: number): number => (at += bytes) - bytes;

    this.registers = new RegisterViews(
      new Uint8Array(buffer, at + Seat.Integers, INTEGER_FILE_BYTES),
      new Uint8Array(buffer, at + Seat.Floats, FLOAT_FILE_BYTES),
    );
    this.seat = new Int32Array(buffer, take(Seat.Size), Seat.Size / 4);
    this.entries = new Int32Array(buffer, take(4 * entryCount), entryCount);
    this.slots = new Int32Array(buffer, take(4 * codeBytes), codeBytes);
    this.covered = new Uint8Array(buffer, take(codeBytes), codeBytes);
    this.doors = new Int16Array(buffer, take(codeBytes), codeBytes / 2);
    this.copies = new Int32Array(buffer, take(codeBytes), codeBytes / 4);
    this.destinations = new Int32Array(buffer, take(2 * codeBytes), codeBytes / 2);
  }
}
