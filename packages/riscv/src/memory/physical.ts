import { type AddressSpace, type DirectRange, FAULT, type Width } from '@qom/ioport';
import { Page } from '../privileged/constants.js';
import { lowHalf, wrap64 } from '../registers.js';
import type { CodeCache } from './code-cache.js';

/** A physical page that is all RAM, or all ROM. */
export interface Frame {
  readonly view: DataView;
  readonly writable: boolean;
}

/** How many answers of `frameAt` are kept, since a guest can ask about any number of addresses. */
const MAX_FRAMES = 1 << 16;

export const pageOf = (address: number): number => Math.floor(address / Page.Size) * Page.Size;

export function readView(view: DataView, offset: number, size: number): bigint {
  if (size === 8) return view.getBigUint64(offset, true);
  if (size === 4) return BigInt(view.getUint32(offset, true));
  return BigInt(size === 2 ? view.getUint16(offset, true) : view.getUint8(offset));
}

export function writeView(view: DataView, offset: number, size: number, value: bigint): void {
  if (size === 8) view.setBigUint64(offset, value, true);
  else if (size === 4) view.setInt32(offset, lowHalf(value), true);
  else if (size === 2) view.setInt16(offset, lowHalf(value), true);
  else view.setInt8(offset, lowHalf(value));
}

/** The hart's side of the bus. Accesses are of 1, 2, 4 or 8 bytes, and stay within a page. */
export class PhysicalMemory {
  /** By page number. `null` marks a page that needs the bus. */
  private readonly frames = new Map<number, Frame | null>();
  /** For each range that has given a frame, by its start: how to stop watching it for writes. */
  private readonly watched = new Map<number, () => void>();

  /** `beforeBus` is called before each access that a device might see. */
  constructor(
    private readonly space: AddressSpace,
    private readonly code: CodeCache,
    private readonly beforeBus: () => void,
  ) {}

  frameAt(address: number): Frame | null {
    const number = Math.floor(address / Page.Size);
    let frame = this.frames.get(number);
    if (frame === undefined) {
      if (this.frames.size === MAX_FRAMES) this.frames.clear();
      frame = this.findFrame(number * Page.Size);
      this.frames.set(number, frame);
    }
    return frame;
  }

  /** Returns `undefined` if nothing answers. */
  read(address: number, size: number): bigint | undefined {
    if (address >= this.space.size) return undefined;
    const frame = this.frameAt(address);
    if (frame) return readView(frame.view, address & Page.OffsetMask, size);
    this.beforeBus();
    const value = size === 8 ? this.space.read64(address) : this.space.read(address, size as Width);
    return value === FAULT ? undefined : BigInt(value);
  }

  /** Returns false if nothing answers. */
  write(address: number, size: number, value: bigint): boolean {
    if (address >= this.space.size) return false;
    const frame = this.frameAt(address);
    if (frame?.writable) {
      writeView(frame.view, address & Page.OffsetMask, size, value);
      this.code.overwrite(address, size);
      return true;
    }
    this.beforeBus();
    if (size === 8) return this.space.write64(address, wrap64(value));
    return this.space.write(address, size as Width, lowHalf(value));
  }

  /** Drops all that is known of the map, and stops watching memory. */
  forget(): void {
    for (const stop of this.watched.values()) stop();
    this.watched.clear();
    this.frames.clear();
    this.code.flush();
  }

  private findFrame(page: number): Frame | null {
    const range = page < this.space.size ? this.space.directAt(page) : undefined;
    if (!range || range.end < page + Page.Size) return null;
    if (!this.watched.has(range.start)) this.watched.set(range.start, this.watch(range));
    const { buffer, byteOffset } = range.region.subarray(page - range.start + range.offset, Page.Size);
    const view = new DataView(buffer, byteOffset, Page.Size);
    return { view, writable: range.writable };
  }

  /** Keeps decoded code true to what loaders, debuggers and DMA write. */
  private watch({ region, start, end, offset }: DirectRange): () => void {
    return region.onWrite((at, length) => {
      const from = Math.max(start, start + at - offset);
      const to = Math.min(end, start + at - offset + length);
      if (from < to) this.code.overwrite(from, to - from);
    });
  }
}
