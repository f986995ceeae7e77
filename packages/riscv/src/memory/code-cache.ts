import { Op } from '../decode/ops.js';
import { Page } from '../privileged/constants.js';
import type { Tlb } from './tlb.js';

/** One more slot than fits in a page stays undecoded, and stops a run that falls off the end. */
const STRIDE = Page.Size + 2;
const CAPACITY = 1024;

/** The start of a page for instructions that cannot be kept: each is decoded there just before it runs. */
export const SCRATCH = 0;

/** Forgets the instructions that overlap `size` bytes at `offset` in the page that begins at `start`. */
export function erase(slots: Int32Array, start: number, offset: number, size: number): void {
  // A four-byte instruction may begin one slot earlier. Before a page, that is the spare slot of another.
  for (let at = (offset - 2) & ~1; at < offset + size; at += 2) slots[start + at] = Op.Undecoded;
}

/**
 * Decoded instructions, by physical page. An instruction may start at any even offset and takes two
 * integers, so the one at `offset` in a page that begins at `start` is at `slots[start + offset]`.
 *
 * TLB entries record where a page starts here, so the TLB is flushed whenever a page comes or goes.
 */
export class CodeCache {
  readonly slots = new Int32Array(CAPACITY * STRIDE);
  private readonly pages = new Map<number, number>();
  private next = STRIDE;

  constructor(private readonly tlb: Tlb) {}

  /** Where the instructions of the page at this physical address start, or `SCRATCH` if none are kept. */
  find(page: number): number {
    return this.pages.get(page) ?? SCRATCH;
  }

  /** The same, but makes room for them if need be. */
  claim(page: number): number {
    const known = this.find(page);
    if (known !== SCRATCH) return known;
    if (this.next === this.slots.length) this.flush();
    const start = this.next;
    this.next += STRIDE;
    this.slots.fill(Op.Undecoded, start, this.next);
    this.pages.set(page, start);
    this.tlb.flush();
    return start;
  }

  /** Forgets the instructions that overlap a range of physical memory. */
  overwrite(address: number, length: number): void {
    const end = address + length;
    for (let page = address - (address % Page.Size); page < end; page += Page.Size) {
      const start = this.find(page);
      const from = Math.max(address, page);
      if (start !== SCRATCH) erase(this.slots, start, from - page, Math.min(end, page + Page.Size) - from);
    }
  }

  flush(): void {
    this.pages.clear();
    this.next = STRIDE;
    this.tlb.flush();
  }
}
