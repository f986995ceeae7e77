import { decode } from '../decode/decode.js';
import { lengthOf } from '../decode/encoding.js';
import { Op } from '../decode/ops.js';
import { Access, Page } from '../privileged/constants.js';
import type { Cluster } from './cluster.js';
import { Frame } from './frames.js';

/** A page and a little more. The slot after the last stays undecoded, and stops a run that falls off the end. */
export const CODE_STRIDE = 4096 + 64;

/** The start of a page for instructions that cannot be kept: each is decoded there just before it runs. */
export const SCRATCH = 0;

/**
 * Decoded instructions, by frame. A page is named by where it `start`s in these arrays of the workspace. For
 * the instruction at an even `offset` in it, and `at = start + offset`:
 *
 * - `slots[at]` and `slots[at + 1]` are what the decoder made of it;
 * - `covered[at]` is not zero, and nor is it for its other bytes;
 * - `doors[at / 2]` is the translator's;
 * - `copies[at / 4]` holds memory as it was when it was decoded.
 *
 * A write to a covered byte drops the whole page.
 */
export class CodeCache {
  /** What the instructions were decoded for. */
  extensions = 0;
  /** The frame of each page, by its start. */
  private readonly frames = new Map<number, number>();
  /** The pages that have been compared with memory, or were new, since the last `distrust`. */
  private readonly trusted = new Set<number>();
  private readonly free: number[] = [];
  private next = CODE_STRIDE;

  constructor(private readonly cluster: Cluster) {}

  /** Makes sure that a frame has a page here, and that the page is true to memory. */
  claim(frame: number): void {
    const { workspace, frames } = this.cluster;
    const { code } = frames.backingOf(frame);
    let start = code[frame & Frame.PageMask];
    if (start !== SCRATCH) {
      if (this.trusted.has(start)) return;
      if (this.isTrue(start, frame)) return void this.trusted.add(start);
      this.release(start);
    }
    if (this.free.length === 0 && this.next === workspace.slots.length) this.flush();
    start = this.free.pop() ?? (this.next += CODE_STRIDE) - CODE_STRIDE;
    const { view } = frames.backingOf(frame);
    const { copies } = workspace;
    new Uint8Array(copies.buffer, copies.byteOffset + start).set(
      new Uint8Array(view.buffer, view.byteOffset + frames.offsetOf(frame), Page.Size),
    );
    code[frame & Frame.PageMask] = start;
    this.frames.set(start, frame);
    this.trusted.add(start);
    this.cluster.evict(frame, Access.Store);
  }

  /** The 16 bits that memory has at an offset in a page. */
  halfAt(start: number, offset: number): number {
    const { frames } = this.cluster;
    const frame = this.frames.get(start)!;
    return frames.backingOf(frame).view.getUint16(frames.offsetOf(frame) + offset, true);
  }

  /** The instruction that memory has at an offset in a page, or `undefined` if it does not end within the page. */
  bitsAt(start: number, offset: number): number | undefined {
    const lower = this.halfAt(start, offset);
    if (lengthOf(lower) === 2) return lower;
    return offset + 4 > Page.Size ? undefined : lower | (this.halfAt(start, offset + 2) << 16);
  }

  /** The op at an offset in a page, which is decoded now if need be. One that leaves the page stays undecoded. */
  decodeAt(start: number, offset: number): Op {
    const bits = this.bitsAt(start, offset);
    if (bits === undefined) return Op.Undecoded;
    const { slots, covered, copies } = this.cluster.workspace;
    for (let byte = 0; byte < lengthOf(bits); byte += 2) {
      const at = start + offset + byte;
      const shift = 8 * (at & 2);
      covered[at] = covered[at + 1] = 1;
      copies[at >> 2] = (copies[at >> 2] & ~(0xffff << shift)) | (((bits >> (8 * byte)) & 0xffff) << shift);
    }
    return decode(bits, this.extensions, slots, start + offset);
  }

  /** Follows a write to a page. */
  overwrite(start: number, offset: number, length: number): void {
    const { covered } = this.cluster.workspace;
    for (let at = start + offset; at < start + offset + length; at++) {
      if (covered[at] !== 0) return this.release(start);
    }
  }

  /** Has each page compared with memory before it next runs. */
  distrust(): void {
    for (const start of this.trusted) this.cluster.evict(this.frames.get(start)!, Access.Fetch);
    this.trusted.clear();
  }

  flush(): void {
    for (const start of this.frames.keys()) this.release(start);
  }

  private isTrue(start: number, frame: number): boolean {
    const { frames, workspace } = this.cluster;
    const { copies, covered } = workspace;
    const { view } = frames.backingOf(frame);
    const origin = frames.offsetOf(frame);
    for (let offset = 0; offset < Page.Size; offset += 4) {
      const at = start + offset;
      const difference = copies[at >> 2] ^ view.getInt32(origin + offset, true);
      if (difference === 0) continue;
      if ((covered[at] && difference << 16) || (covered[at + 2] && difference >>> 16)) return false;
    }
    return true;
  }

  private release(start: number): void {
    const { cluster } = this;
    const { slots, covered, doors } = cluster.workspace;
    const frame = this.frames.get(start)!;
    slots.fill(Op.Undecoded, start, start + Page.Size);
    covered.fill(0, start, start + Page.Size);
    doors.fill(0, start >> 1, (start + Page.Size) >> 1);
    cluster.frames.backingOf(frame).code[frame & Frame.PageMask] = SCRATCH;
    cluster.evict(frame, Access.Fetch);
    cluster.evict(frame, Access.Store);
    this.frames.delete(start);
    this.trusted.delete(start);
    this.free.push(start);
  }
}
