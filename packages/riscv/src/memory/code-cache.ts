import { Op } from '../decode/ops.js';
import { Page } from '../privileged/constants.js';
import type { Tlb } from './tlb.js';

/** One more slot than fits in a page stays undecoded, and stops a run that falls off the end. */
const STRIDE = Page.Size + 2;
const CAPACITY = 2048;
/** A page that takes this many stores has probably become data, and its stores should be fast again. */
const STORES_BEFORE_EVICTION = 512;

/** The start of a page for instructions that cannot be kept: each is decoded there just before it runs. */
export const SCRATCH = 0;

interface CodePage {
  readonly start: number;
  stores: number;
}

/**
 * Decoded instructions, by physical page. An instruction may start at any even offset and takes two
 * integers, so the one at `offset` in a page that begins at `start` is at `slots[start + offset]`.
 *
 * The TLB never allows stores to a page that is held here, so every such store reaches `overwrite`.
 */
export class CodeCache {
  readonly slots = new Int32Array(CAPACITY * STRIDE);
  private readonly pages = new Map<number, CodePage>();
  private next = STRIDE;

  constructor(private readonly tlb: Tlb) {}

  has(page: number): boolean {
    return this.pages.has(page);
  }

  /** Where the instructions of the page at this physical address start. Makes room for them if need be. */
  startOf(page: number): number {
    const known = this.pages.get(page);
    if (known) return known.start;
    if (this.next === this.slots.length) this.flush();
    const start = this.next;
    this.next += STRIDE;
    this.slots.fill(Op.Undecoded, start, this.next);
    this.pages.set(page, { start, stores: 0 });
    this.tlb.flush();
    return start;
  }

  /** Forgets the instructions that overlap a range of physical memory. */
  overwrite(address: number, length: number): void {
    const end = address + length;
    for (let page = address - (address % Page.Size); page < end; page += Page.Size) {
      const code = this.pages.get(page);
      if (!code) continue;
      // A four-byte instruction may begin one slot before the range.
      const first = Math.max(address - page - 2, 0) & ~1;
      this.slots.fill(Op.Undecoded, code.start + first, code.start + Math.min(end - page, Page.Size));
      if (++code.stores < STORES_BEFORE_EVICTION) continue;
      this.pages.delete(page);
      this.tlb.flush();
    }
  }

  flush(): void {
    this.pages.clear();
    this.next = STRIDE;
    this.tlb.flush();
  }
}
