import { getBigInt, getNumber, setBigInt, setNumber } from './bytes.js';
import { allows, Decoder, slotIndex, type Run, type Slot } from './decoder.js';
import { ADDRESS_LIMIT, checkAddress, checkWhole, IoError, show } from './error.js';
import type { FaultListener, TraceListener } from './events.js';
import type { Width } from './handlers.js';
import { Mapping } from './mapping.js';
import { RamRegion } from './ram.js';
import { checkRegion, type Region } from './region.js';
import { Transfer } from './transfer.js';

/** What a read of memory space returns when any of its bytes is unmapped or refused. No value is negative. */
export const FAULT = -1;

const PORT_COUNT = 0x10000;

/** How to map a region. */
export interface MapOptions {
  /** A whole number, zero unless stated. Mappings may overlap only if their priorities differ; the higher is seen. */
  readonly priority?: number;
}

/** A run of addresses at which one mapping is seen. */
export interface VisibleRange {
  /** The first address. */
  readonly start: number;
  /** The address after the last. */
  readonly end: number;
  /** The mapping that is seen. If it is of a container, `region` is inside that. */
  readonly mapping: Mapping;
  /** The region that answers, with aliases and containers followed. */
  readonly region: Region;
  /** Where `start` falls in `region`. */
  readonly offset: number;
}

/** A run of addresses that RAM or ROM backs, which a CPU may use directly until the map changes. */
export interface DirectRange extends VisibleRange {
  /** The RAM or ROM. An address is at the offset `address - start + offset` in it. */
  readonly region: RamRegion;
  /** False for ROM. */
  readonly writable: boolean;
}

/**
 * A little-endian bus that maps regions at addresses. An access may have any alignment and may straddle
 * regions: each part goes to its own region, lowest address first, even if another part faults.
 * An address that is not a whole number, or a width that is not 1, 2 or 4, throws an {@link IoError}.
 */
export class AddressSpace {
  /** Its name in errors and listings. */
  readonly name: string;
  /** Which of the two kinds of space it is. */
  readonly kind: 'ports' | 'memory';
  /** How many addresses it has. */
  readonly size: number;
  readonly #decoder: Decoder;
  readonly #slots: readonly Slot[];
  readonly #transfer: Transfer;

  private constructor(name: string, kind: 'ports' | 'memory', size: number) {
    this.name = name;
    this.kind = kind;
    this.size = size;
    this.#decoder = new Decoder();
    this.#slots = this.#decoder.slots;
    this.#transfer = new Transfer(this.#decoder, size, kind);
  }

  /** Makes a space of 65,536 ports, in which an unmapped or refused byte reads as all ones. */
  static ports(name: string = 'I/O'): AddressSpace {
    return new AddressSpace(name, 'ports', PORT_COUNT);
  }

  /** Makes a space of 2^53 bytes, in which an unmapped or refused read returns {@link FAULT}. */
  static memory(name: string = 'memory'): AddressSpace {
    return new AddressSpace(name, 'memory', ADDRESS_LIMIT);
  }

  /** @internal Makes the inside of a container. */
  static inside(container: Region): AddressSpace {
    const space = new AddressSpace(container.name, 'memory', container.size);
    container._contents = space.#decoder;
    return space;
  }

  /**
   * Places `region` at `base`.
   *
   * @throws {@link IoError} if it does not fit, or overlaps a mapping of the same priority.
   */
  map(base: number, region: Region, { priority = 0 }: MapOptions = {}): Mapping {
    checkRegion(region);
    if (!Number.isSafeInteger(priority)) {
      throw new IoError('bad-priority', `A priority must be a whole number, not ${show(priority)}`);
    }
    return new Mapping(this, this.#decoder, region, base, priority);
  }

  /** Reads an unsigned value. In memory space, returns {@link FAULT} if any byte is unmapped or refused. */
  read(address: number, width: Width): number {
    // Guests poll, so `slotIndex`, `allows` and the rest are written out. V8 would check each helper, and a
    // handler's `call`, on every read.
    const slot = this.#slots[(address ^ (address >>> 10) ^ (address >>> 20)) & 0x3ff];
    if (slot.address === address && (width & 7) === width && (slot.readBits & (1 << width)) !== 0) {
      const { guard, read, receiver, offset } = slot;
      if (!guard.enter(this.kind)) return this.#readInParts(address, width);
      let value;
      try {
        value = Reflect.apply(read!, receiver, [offset, width]);
      } catch (error) {
        guard.leave();
        throw error;
      }
      guard.leave();
      const spare = 32 - 8 * width;
      return (value << spare) >>> spare;
    }
    return this.#readSlowly(address, width);
  }

  /** Writes the low `width` bytes of `value`. Returns false if any byte is unmapped or refused. */
  write(address: number, width: Width, value: number): boolean {
    const slot = this.#slots[slotIndex(address)];
    if (slot.address === address && allows(slot.writeBits, width) && slot.guard.enter(this.kind))
      return slot.store(width, value);
    return this.#writeSlowly(address, width, value);
  }

  /** As {@link AddressSpace.read}, for eight bytes. */
  read64(address: number): bigint | typeof FAULT {
    const data = this.#transfer.scratch.take();
    const value = this.#fetch(address, data, 8) ? getBigInt(data, 0, 8) : FAULT;
    this.#transfer.scratch.give(data);
    return value;
  }

  /** As {@link AddressSpace.write}, for eight bytes. */
  write64(address: number, value: bigint): boolean {
    const data = this.#transfer.scratch.take();
    setBigInt(data, value);
    return this.#storeAndGive('write', address, data, 8);
  }

  /**
   * Fills `into` from `address` on. Returns false if any byte is unmapped or refused; such a byte is all ones
   * in port space and zero in memory space.
   */
  readBytes(address: number, into: Uint8Array): boolean {
    return this.#transfer.run('read', address, into, lengthOf(into));
  }

  /** Writes `data` from `address` on. Returns false if any byte is unmapped or refused. */
  writeBytes(address: number, data: Uint8Array): boolean {
    return this.#transfer.run('write', address, data, lengthOf(data));
  }

  /** Writes `byte` to `length` addresses. Returns false if any is unmapped or refused. */
  fill(address: number, length: number, byte: number): boolean {
    checkWhole(length, 'bad-size', 'A length');
    return this.#storeAndGive('fill', address, this.#transfer.scratch.take().fill(byte), length);
  }

  /** Every mapping, hidden or not, by address and then by falling priority. */
  get mappings(): Mapping[] {
    return this.#decoder.tree.values();
  }

  /** What is seen at each mapped address, in order. */
  flatten(): VisibleRange[] {
    const ranges: VisibleRange[] = [];
    for (const run = newRun(); run.end < this.size;) {
      const mapping = this.#decoder.resolve(run.end, run);
      if (!mapping) continue;
      const [last, range] = [ranges.at(-1), visibleRange(mapping, run)];
      // The edge of a container's hole cuts a run in two, though nothing changes there.
      if (last && continues(last, range)) ranges[ranges.length - 1] = { ...last, end: range.end };
      else ranges.push(range);
    }
    return ranges;
  }

  /** The range that is seen at `address`, or `undefined` if it is unmapped. */
  rangeAt(address: number): VisibleRange | undefined {
    checkAddress(address);
    const run = newRun();
    const mapping = this.#decoder.resolve(address, run);
    return mapping && visibleRange(mapping, run);
  }

  /** The range of RAM or ROM that is seen at `address`, or `undefined` if something else is, or nothing. */
  directAt(address: number): DirectRange | undefined {
    const range = this.rangeAt(address);
    if (!(range?.region instanceof RamRegion)) return undefined;
    // A spread would take V8 far longer, and DMA asks this for every buffer.
    const { start, end, mapping, region, offset } = range;
    return { start, end, mapping, region, offset, writable: region.writable };
  }

  /** Calls `listener` after each map, move and unmap. Returns a function that unsubscribes. */
  onMapChange(listener: () => void): () => void {
    return this.#decoder.watchers.add(listener);
  }

  /**
   * Calls `listener` for each part of an access that is unmapped or refused, at no cost to other accesses.
   * Returns a function that unsubscribes.
   */
  onFault(listener: FaultListener): () => void {
    return this.#transfer.faultWatchers.add(listener);
  }

  /** Calls `listener` for every access. Returns a function that unsubscribes; with no listener, tracing is free. */
  trace(listener: TraceListener): () => void {
    const { tracers } = this.#transfer;
    const remove = tracers.add(listener);
    this.#decoder.setDirect(false);
    return () => {
      remove();
      this.#decoder.setDirect(!tracers.any);
    };
  }

  /** Its name, as errors show it. */
  toString(): string {
    return `address space '${this.name}'`;
  }

  #slotFor(address: number, width: Width): Slot {
    checkAddress(address);
    checkWidth(width);
    return this.#decoder.lookUp(address);
  }

  #readSlowly(address: number, width: Width): number {
    const slot = this.#slotFor(address, width);
    return allows(slot.readBits, width) ? this.read(address, width) : this.#readInParts(address, width);
  }

  #readInParts(address: number, width: Width): number {
    const data = this.#transfer.scratch.take();
    const value = this.#fetch(address, data, width) ? getNumber(data, 0, width) : FAULT;
    this.#transfer.scratch.give(data);
    return value;
  }

  #writeSlowly(address: number, width: Width, value: number): boolean {
    const slot = this.#slotFor(address, width);
    if (allows(slot.writeBits, width) && slot.guard.enter(this.kind)) return slot.store(width, value);
    const data = this.#transfer.scratch.take();
    setNumber(data, 0, width, value);
    return this.#storeAndGive('write', address, data, width);
  }

  /** Reads into `data`, and returns whether that is a value. A port read always is. */
  #fetch(address: number, data: Uint8Array, width: number): boolean {
    return this.#transfer.run('read', address, data, width) || this.kind === 'ports';
  }

  #storeAndGive(operation: 'write' | 'fill', address: number, data: Uint8Array, length: number): boolean {
    const complete = this.#transfer.run(operation, address, data, length);
    this.#transfer.scratch.give(data);
    return complete;
  }
}

function lengthOf(bytes: Uint8Array): number {
  if (ArrayBuffer.isView(bytes) && bytes.BYTES_PER_ELEMENT === 1) return bytes.length;
  throw new IoError('bad-buffer', `Bytes must be in a Uint8Array, not a value of type ${typeof bytes}`);
}

function checkWidth(width: Width): void {
  if (width === 1 || width === 2 || width === 4) return;
  const hint = width === 8 ? '; use read64 or write64' : '';
  throw new IoError('bad-width', `A width must be 1, 2 or 4, not ${String(width)}${hint}`);
}

const newRun = (): Run => ({ start: 0, end: 0, origin: 0, region: undefined });

function visibleRange(mapping: Mapping, { start, end, origin, region }: Run): VisibleRange {
  return { start, end, mapping, region: region!, offset: start - origin };
}

function continues(first: VisibleRange, second: VisibleRange): boolean {
  const adjacent = first.end === second.start && first.offset + (first.end - first.start) === second.offset;
  return adjacent && first.mapping === second.mapping && first.region === second.region;
}
