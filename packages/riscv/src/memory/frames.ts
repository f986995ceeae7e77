import type { AddressSpace, RamRegion } from '@qom/ioport';
import { Page } from '../privileged/constants.js';

/**
 * A frame is a physical page that is all RAM or all ROM. Its number is its backing's index above its page
 * within the backing, so that aliases of one page are one frame.
 */
export const enum Frame {
  None = -1,
  BackingShift = 20,
  PageMask = (1 << BackingShift) - 1,
}

/** A TLB entry has ten bits for a backing's index. */
const MAX_BACKINGS = 1024;
/** How many pages are remembered as needing the bus, since a guest can ask about any number. */
const MAX_STRANGERS = 4096;

/** A region of memory, cut into pages, and what the harts know about each. */
export class Backing {
  readonly view: DataView;
  readonly writable: boolean;
  /** Where the page's decoded instructions start in the code cache, if it has any. */
  readonly code: Int32Array;
  /** How many zones of TLBs depend on it as a page table, and so must see every store to it. */
  readonly guards: Uint8Array;
  /** Four places in a TLB bank for each page, where alone it can be entered for stores or fetches. */
  readonly places: Uint16Array;
  private readonly touched: Uint8Array;

  /** Page `n` is at `n * Page.Size + phase` in the region. */
  constructor(
    readonly region: RamRegion,
    readonly phase: number,
    readonly stopWatching: () => void,
  ) {
    const pages = Math.ceil(region.size / Page.Size);
    const { buffer, byteOffset } = region.subarray(0, 0);
    this.view = new DataView(buffer, byteOffset, region.size);
    this.writable = region.writable;
    this.code = new Int32Array(pages);
    this.guards = new Uint8Array(pages);
    this.places = new Uint16Array(4 * pages);
    this.touched = new Uint8Array(pages);
  }

  /** Tells the region that a page is about to be written directly. */
  touch(page: number): void {
    if (this.touched[page] === 1) return;
    this.touched[page] = 1;
    this.region.subarray(page * Page.Size + this.phase, Page.Size);
  }
}

/** Physical pages that are frames with consecutive numbers. */
interface Span {
  readonly first: number;
  readonly end: number;
  readonly frame: number;
}

/** Finds the frames of an address space. */
export class Frames {
  /** Index 0 is kept for the RAM that translated code can reach. */
  readonly backings: Backing[] = [];
  /** Each backing's view. */
  readonly views: DataView[] = [new DataView(new ArrayBuffer(Page.Size))];
  private spans: Span[] = [];
  private readonly strangers = new Set<number>();

  /** `onWrite` is told of the writes that do not come from a hart: those of loaders, debuggers and DMA. */
  constructor(
    private readonly space: AddressSpace,
    private readonly main: RamRegion | undefined,
    private readonly onWrite: (frame: number, offset: number, length: number) => void,
  ) {}

  /** The frame at a physical page number, or `Frame.None`. */
  at(page: number): number {
    const { spans } = this;
    for (let index = 0; index < spans.length; index++) {
      const span = spans[index];
      if (page >= span.first && page < span.end) return (span.frame + (page - span.first)) | 0;
    }
    return this.strangers.has(page) ? Frame.None : this.discover(page);
  }

  backingOf(frame: number): Backing {
    return this.backings[frame >> Frame.BackingShift];
  }

  /** Where a frame starts in its backing's view. */
  offsetOf(frame: number): number {
    return (frame & Frame.PageMask) * Page.Size + this.backingOf(frame).phase;
  }

  /** Follows a change of the map. Returns false if a frame has moved, so that all must be forgotten. */
  revalidate(): boolean {
    this.strangers.clear();
    return this.spans.every(({ first, end, frame }) => {
      const range = this.space.directAt(first * Page.Size);
      if (range?.region !== this.backingOf(frame).region || range.end < end * Page.Size) return false;
      return first * Page.Size - range.start + range.offset === this.offsetOf(frame);
    });
  }

  /** Drops every frame, and stops watching memory. */
  forget(): void {
    for (const backing of this.backings) backing?.stopWatching();
    this.backings.length = 0;
    this.views.length = 1;
    this.spans = [];
    this.strangers.clear();
  }

  private discover(page: number): number {
    const address = page * Page.Size;
    const range = address < this.space.size ? this.space.directAt(address) : undefined;
    if (range && range.end >= address + Page.Size) {
      const first = Math.ceil(range.start / Page.Size);
      const offset = first * Page.Size - range.start + range.offset;
      const index = this.indexOf(range.region, offset % Page.Size);
      if (index < MAX_BACKINGS) {
        const frame = (index << Frame.BackingShift) + Math.floor(offset / Page.Size);
        this.spans.push({ first, end: Math.floor(range.end / Page.Size), frame });
        return frame + (page - first);
      }
    }
    if (this.strangers.size === MAX_STRANGERS) this.strangers.clear();
    this.strangers.add(page);
    return Frame.None;
  }

  private indexOf(region: RamRegion, phase: number): number {
    const known = this.backings.findIndex((each) => each?.region === region && each.phase === phase);
    if (known >= 0) return known;
    const index = region === this.main && phase === 0 ? 0 : this.views.length;
    if (index === MAX_BACKINGS) return index;
    const stop = region.onWrite((offset, length) => this.written(index, offset - phase, length));
    this.backings[index] = new Backing(region, phase, stop);
    this.views[index] = this.backings[index].view;
    return index;
  }

  private written(index: number, offset: number, length: number): void {
    const { code, guards } = this.backings[index];
    const end = offset + length;
    for (let page = Math.max(0, Math.floor(offset / Page.Size)); page * Page.Size < end; page++) {
      if ((code[page] | guards[page]) === 0) continue;
      const from = Math.max(offset - page * Page.Size, 0);
      const to = Math.min(end - page * Page.Size, Page.Size);
      this.onWrite((index << Frame.BackingShift) | page, from, to - from);
    }
  }
}
