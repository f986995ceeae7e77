import { ListNode } from '@qom/embed';
import type { AddressSpace } from './address-space.js';
import type { Decoder } from './decoder.js';
import { checkInside, IoError, showRange } from './error.js';
import { Interval } from './interval-tree.js';
import type { Region } from './region.js';

/** One placement of a region in an address space, made by {@link AddressSpace.map}. */
export class Mapping {
  /** The space that it was made in. */
  readonly space: AddressSpace;
  /** The region that it places. */
  readonly region: Region;
  readonly #decoder: Decoder;
  readonly #interval: Interval<Mapping>;
  readonly #link: ListNode<Mapping>;
  /** For a container, stops passing on the changes inside it. */
  readonly #unwatch: (() => void) | undefined;

  /** @internal */
  constructor(space: AddressSpace, decoder: Decoder, region: Region, base: number, priority: number) {
    this.space = space;
    this.region = region;
    this.#decoder = decoder;
    this.#interval = new Interval<Mapping>(this, 0, 0, priority);
    this.#link = new ListNode<Mapping>(this);
    this.#checkFree(base);
    const backing = region.backingRegion;
    if (backing._contents?.holds(decoder)) {
      throw new IoError(
        'bad-region',
        `Cannot map ${String(region)} in ${String(space)}: it would hold itself`,
      );
    }
    this.#unwatch = backing._contents?.watchers.add(() => decoder.mapChanged());
    if (backing !== region) (backing._aliasMappings ??= new Set()).add(this);
    region.mappingList.push(this.#link);
    this.#place(base);
  }

  /** The address of the region's first byte. */
  get base(): number {
    return this.#interval.start;
  }

  /** Where mappings overlap, the one with the highest priority is seen. */
  get priority(): number {
    return this.#interval.priority;
  }

  /** True until it is unmapped. */
  get mapped(): boolean {
    return this.#link.list !== undefined;
  }

  /**
   * Moves the region to `base`, as writing a PCI BAR does.
   *
   * @throws {@link IoError} if it is unmapped, or where {@link AddressSpace.map} would. It then stays where it was.
   */
  move(base: number): void {
    if (!this.mapped) throw new IoError('not-mapped', `Cannot move ${String(this.region)}: it was unmapped`);
    if (base === this.base) return;
    this.#checkFree(base);
    this.#decoder.tree.remove(this.#interval);
    this.#place(base);
  }

  /** Takes the region out of the space for good. Doing so again does nothing. */
  unmap(): void {
    if (!this.#link.unlink()) return;
    this.#unwatch?.();
    this.region.backingRegion._aliasMappings?.delete(this);
    this.#decoder.tree.remove(this.#interval);
    this.#decoder.mapChanged();
  }

  /** Unmaps it at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.unmap();
  }

  /** Its region and its addresses, as errors show them. */
  toString(): string {
    return this.#describe(this.base);
  }

  #describe(base: number): string {
    return `${String(this.region)} at ${showRange(base, this.region.size)}`;
  }

  #checkFree(base: number): void {
    const { size } = this.region;
    checkInside(base, size, this.space, this.region);
    const rival = this.#decoder.tree.rival(this.#interval, { start: base, end: base + size });
    if (!rival) return;
    const conflict = `${this.#describe(base)} would overlap ${String(rival.value)}`;
    throw new IoError('overlap', `In ${String(this.space)}, ${conflict}`);
  }

  #place(base: number): void {
    this.#interval.start = base;
    this.#interval.end = base + this.region.size;
    this.#decoder.tree.insert(this.#interval);
    this.#decoder.mapChanged();
  }
}
