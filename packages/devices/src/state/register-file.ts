import type { AccessRules, Width } from '@qom/ioport';
import { capitalize, handlerSuffix, hex } from '../support/names.js';
import { placesOf, type RegisterCell } from './register-cell.js';
import { halfOf, joinHalves, type Register, type Register64 } from './register.js';

/** All that ready handlers know of their device, besides its registers and their hooks. */
interface Served {
  guestError(message: string): void;
  updateLines(): void;
}

type Method = (this: Served, ...args: (number | bigint | undefined)[]) => unknown;
type Methods = Record<string, Method | undefined>;

/** A register at an offset. */
interface Entry {
  readonly field: string;
  /** Its place in its array, unless it is single or there is one in each of an array of regions. */
  readonly index: number | undefined;
  readonly offset: number;
  readonly size: number;
  readonly readHook: string;
  readonly writeHook: string;
}

/** Reads the bits of a register that are in `mask` when `value` is undefined, and writes them otherwise. */
function accessBits<T extends number | bigint>(
  device: Served,
  entry: Entry,
  regionIndex: number | undefined,
  mask: T,
  value: T | undefined,
): T | undefined {
  const index = entry.index ?? regionIndex;
  const member = (device as unknown as Record<string, unknown>)[entry.field];
  const register = (index === undefined ? member : (member as unknown[])[index]) as Register | Register64;
  const hook = (device as unknown as Methods)[value === undefined ? entry.readHook : entry.writeHook];
  if (value === undefined) {
    if (index === undefined) hook?.call(device);
    else hook?.call(device, index);
    return register.read(mask as never) as T;
  }
  const previous = register.value;
  register.write(value as never, mask as never);
  if (index === undefined) hook?.call(device, value, previous);
  else hook?.call(device, value, previous, index);
  return undefined;
}

/** The ready handlers of one region, or of an array of them. What no register holds goes to the base's. */
class RegisterFile {
  readonly entries = new Map<number, Entry>();
  readonly bigEndian: boolean;
  /** The width into which eight bytes are cut when they are not one register. */
  readonly piece: number;

  constructor(
    registers: readonly RegisterCell[],
    rules: Pick<AccessRules, 'endian' | 'widths'>,
    readonly suffix: string,
    readonly inherited: Methods,
  ) {
    this.bigEndian = rules.endian === 'big';
    this.piece = Math.max(1, ...(rules.widths ?? [4]).filter((width) => width < 8));
    for (const cell of registers) {
      const { field, size, count } = cell;
      const [readHook, writeHook] = ['Read', 'Write'].map((verb) => `on${capitalize(field)}${verb}`);
      placesOf(cell).forEach((offset, index) => {
        const entry = {
          field,
          index: count === undefined ? undefined : index,
          offset,
          size,
          readHook,
          writeHook,
        };
        for (let at = offset; at < offset + size; at++) this.entries.set(at, entry);
      });
    }
  }

  /** Passes each byte of an access to the register that holds it. It reads when `value` is undefined. */
  access(
    device: Served,
    offset: number,
    width: number,
    value: number | undefined,
    index: number | undefined,
  ): number {
    if (!this.holdsAny(offset, width)) {
      if (this.inherited[value === undefined ? 'read' : 'write'])
        return this.passOn(device, offset, width, value, index);
      device.guestError(
        `${value === undefined ? 'Read of' : 'Write to'} ${hex(offset)}, which has no register`,
      );
      return 0;
    }
    let result = 0;
    for (let at = offset, length; at < offset + width; at += length) {
      const entry = this.entries.get(at);
      length = entry ? Math.min(entry.offset + entry.size, offset + width) - at : 1;
      const shift = this.shiftOf(at, length, offset, width);
      const ones = -1 >>> (32 - 8 * length);
      const part = value === undefined ? undefined : ((value >>> shift) & ones) >>> 0;
      const answer = entry
        ? this.accessPart(
            device,
            entry,
            index,
            this.shiftOf(at, length, entry.offset, entry.size),
            ones,
            part,
          )
        : this.passOn(device, at, 1, part, index);
      result |= (answer & ones) << shift;
    }
    device.updateLines();
    return result >>> 0;
  }

  /** As `access`, for eight bytes. */
  access64(device: Served, offset: number, value: bigint | undefined, index: number | undefined): bigint {
    const entry = this.entries.get(offset);
    if (entry?.offset === offset && entry.size === 8) {
      const result = accessBits(device, entry, index, -1n, value);
      device.updateLines();
      return result ?? 0n;
    }
    const verb = value === undefined ? 'read' : 'write';
    const rest = value === undefined ? [index] : [value, index];
    const inherited = this.inherited[`${verb}64`];
    if (inherited && !this.holdsAny(offset, 8)) return inherited.call(device, offset, ...rest) as bigint;
    const narrow = (device as unknown as Methods)[verb + this.suffix]!;
    const { piece } = this;
    let result = 0n;
    for (let at = offset; at < offset + 8; at += piece) {
      const shift = BigInt(this.shiftOf(at, piece, offset, 8));
      if (value !== undefined)
        narrow.call(device, at, piece, Number(BigInt.asUintN(8 * piece, value >> shift)), index);
      else
        result |=
          BigInt.asUintN(8 * piece, joinHalves(narrow.call(device, at, piece, index) as number, 0)) << shift;
    }
    return result;
  }

  private holdsAny(offset: number, width: number): boolean {
    for (let at = offset; at < offset + width; at++) if (this.entries.has(at)) return true;
    return false;
  }

  /** The lowest bit of the `length` bytes at `at`, within a value of `size` bytes at `start`. */
  private shiftOf(at: number, length: number, start: number, size: number): number {
    return 8 * (this.bigEndian ? start + size - at - length : at - start);
  }

  /** Reads or writes the bits `ones << shift` of one register. */
  private accessPart(
    device: Served,
    entry: Entry,
    index: number | undefined,
    shift: number,
    ones: number,
    part: number | undefined,
  ): number {
    if (entry.size < 8) {
      const value = part === undefined ? undefined : (part << shift) >>> 0;
      return (accessBits(device, entry, index, ones << shift, value) ?? 0) >>> shift;
    }
    const by = BigInt(shift);
    const value = part === undefined ? undefined : BigInt(part) << by;
    return halfOf((accessBits(device, entry, index, BigInt(ones) << by, value) ?? 0n) >> by, 0);
  }

  private passOn(
    device: Served,
    offset: number,
    width: number,
    value: number | undefined,
    index: number | undefined,
  ): number {
    const { read, write } = this.inherited;
    const answer =
      value === undefined
        ? read?.call(device, offset, width, index)
        : write?.call(device, offset, width, value, index);
    return answer as number;
  }
}

/**
 * Gives a class ready handlers for one region. `registers` are those that the class itself puts there, and
 * `wide` says whether the region has any of eight bytes, its bases' included.
 */
export function serveRegisters(
  prototype: Methods,
  region: Pick<AccessRules, 'endian' | 'widths'> & {
    readonly field: string;
    readonly count?: number | string;
  },
  registers: readonly RegisterCell[],
  wide: boolean,
): void {
  const suffix = handlerSuffix(region.field);
  const names = {
    read: `read${suffix}`,
    write: `write${suffix}`,
    read64: `read${suffix}64`,
    write64: `write${suffix}64`,
  };
  const inherited = Object.fromEntries(Object.entries(names).map(([kind, name]) => [kind, prototype[name]]));
  const file = new RegisterFile(registers, region, suffix, inherited);
  // A single region's handlers ignore any argument that a caller adds.
  const which = (index: number | undefined): number | undefined =>
    region.count === undefined ? undefined : index;
  const serve = (name: string, value: (this: Served, ...args: never[]) => unknown): void =>
    void Object.defineProperty(prototype, name, { value, writable: true, configurable: true });

  serve(names.read, function (offset: number, width: Width, index?: number) {
    return file.access(this, offset, width, undefined, which(index));
  });
  serve(names.write, function (offset: number, width: Width, value: number, index?: number) {
    file.access(this, offset, width, value, which(index));
  });
  if (!wide) return;
  serve(names.read64, function (offset: number, index?: number) {
    return file.access64(this, offset, undefined, which(index));
  });
  serve(names.write64, function (offset: number, value: bigint, index?: number) {
    file.access64(this, offset, value, which(index));
  });
}
