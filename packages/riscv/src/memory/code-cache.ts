import type { Host } from '../core.js';
import { decode } from '../decode/decode.js';
import { lengthOf } from '../decode/encoding.js';
import { Op, Packed } from '../decode/ops.js';
import { Access, Page } from '../privileged/constants.js';
import type { Cluster } from './cluster.js';
import { Frame } from './frames.js';

/** A page and a little more. The slot after the last stays undecoded, and stops a run that falls off the end. */
export const CODE_STRIDE = 4096 + 64;

/** The most bytes that one store writes. */
const MAX_PATCH = 8;

/** Offsets of notes after a page's end. */
export const enum Spare {
  /** In `slots`: the instruction that ends in the next page, as it last ran, and the 16 bits that it had there. */
  Straddler = 4098,
  StraddlerTail = 4100,
  /** In `covered`: not zero if the page is better interpreted. */
  Untranslatable = 4128,
  /** In `covered`: not zero if instructions have been erased, and none decoded since. */
  Rewritten = 4129,
}

/** The start of a page for instructions that cannot be kept: each is decoded there just before it runs. */
export const SCRATCH = 0;

/**
 * Decoded instructions, by frame. A page is named by where it `start`s in these arrays of the workspace. For
 * the instruction at an even `offset` in it, and `at = start + offset`:
 *
 * - `slots[at]` and `slots[at + 1]` are what the decoder made of it;
 * - `covered[at]` is not zero, and nor is it for its other bytes. The translator counts up from there;
 * - `doors[at / 2]` is the translator's;
 * - `destinations[at / 2]` is the `at` that it last jumped to, if that had to be looked up. It is only a hint;
 * - `copies[at / 4]` holds memory as it was when it was decoded.
 *
 * A write to a covered byte drops the whole page, unless it looks like a small patch to code that is only interpreted.
 */
export class CodeCache {
  /** What the instructions were decoded and translated for. */
  private extensions = 0;
  private fastFloat = true;
  /** The frame of each page, by its start. */
  private readonly frames = new Map<number, number>();
  /** The pages that have been compared with memory, or were new, since the last `distrust`. */
  private readonly trusted = new Set<number>();
  private readonly free: number[] = [];
  private next = CODE_STRIDE;

  constructor(private readonly cluster: Cluster) {}

  /** Gets ready for a hart. Harts that differ in what they can do keep nothing from one turn to the next. */
  serve({ extensions, fastFloat }: Host): void {
    if (extensions !== this.extensions || fastFloat !== this.fastFloat) this.flush();
    this.extensions = extensions;
    this.fastFloat = fastFloat;
  }

  /** Whether a page starts here. */
  holds(start: number): boolean {
    return this.frames.has(start);
  }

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

  /**
   * Decodes from an offset in a page up to the next jump, and returns the first op. An instruction that ends in the
   * next page stays undecoded.
   */
  decodeAt(start: number, first: number): Op {
    const { slots, covered } = this.cluster.workspace;
    const { frames } = this.cluster;
    const frame = this.frames.get(start)!;
    const { view } = frames.backingOf(frame);
    const origin = frames.offsetOf(frame);
    covered[start + Spare.Rewritten] = 0;
    for (let offset = first; offset < Page.Size && slots[start + offset] === Op.Undecoded;) {
      const length = lengthOf(view.getUint8(origin + offset));
      if (offset + length > Page.Size) break;
      const bits =
        length === 2 ? view.getUint16(origin + offset, true) : view.getInt32(origin + offset, true);
      this.cover(start + offset, bits);
      if (length === 4) this.cover(start + offset + 2, bits >> 16);
      const op = decode(bits, this.extensions, slots, start + offset);
      if (op === Op.Slow || (op >= Op.Jal && op < Op.FirstAccess)) break;
      offset += length;
    }
    return slots[start + first] & Packed.OpMask;
  }

  /** Notes, for the translator, an instruction that has been fetched from the end of a page and from the next. */
  noteStraddler(start: number, bits: number): void {
    const { slots } = this.cluster.workspace;
    // Fetching from the next page may have made room by dropping this one.
    if (!this.holds(start) || this.halfAt(start, Page.Size - 2) !== (bits & 0xffff)) return;
    this.cover(start + Page.Size - 2, bits);
    decode(bits, this.extensions, slots, start + Spare.Straddler);
    slots[start + Spare.StraddlerTail] = bits >>> 16;
  }

  /** Follows a write to a page. */
  overwrite(start: number, offset: number, length: number): void {
    const { workspace, translator } = this.cluster;
    const { slots, covered } = workspace;
    const end = start + offset + length;
    let first = start + offset;
    while (first < end && covered[first] === 0) first++;
    if (first === end) return;
    const isPatch =
      length <= MAX_PATCH && end < start + Page.Size - 2 && covered[start + Spare.Rewritten] === 0;
    if (!isPatch || translator.library.uses(start)) return this.release(start);
    covered[start + Spare.Rewritten] = 1;
    // A four-byte instruction may begin one slot earlier.
    for (let at = Math.max(start, (first - 2) & ~1); at < end; at += 2) slots[at] = Op.Undecoded;
  }

  /** Has each page compared with memory before it next runs. */
  distrust(): void {
    for (const start of this.trusted) this.cluster.evict(this.frames.get(start)!, Access.Fetch);
    this.trusted.clear();
  }

  flush(): void {
    for (const start of this.frames.keys()) this.release(start);
  }

  /** Notes that the low 16 of these bits have been decoded. */
  private cover(at: number, bits: number): void {
    const { covered, copies } = this.cluster.workspace;
    const shift = 8 * (at & 2);
    covered[at] ||= 1;
    covered[at + 1] = 1;
    copies[at >> 2] = (copies[at >> 2] & ~(0xffff << shift)) | ((bits & 0xffff) << shift);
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
    slots.fill(Op.Undecoded, start, start + CODE_STRIDE);
    covered.fill(0, start, start + CODE_STRIDE);
    doors.fill(0, start >> 1, (start + Page.Size) >> 1);
    cluster.frames.backingOf(frame).code[frame & Frame.PageMask] = SCRATCH;
    cluster.translator.library.forgetPage(start);
    cluster.evict(frame, Access.Fetch);
    cluster.evict(frame, Access.Store);
    this.frames.delete(start);
    this.trusted.delete(start);
    this.free.push(start);
  }
}
