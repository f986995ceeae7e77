import type { AddressSpace, Direction, Width } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import { hex } from '../support/names.js';
import type { Struct } from './struct.js';

/** What a master's transfers go to: an `AddressSpace`, or something that translates, such as an IOMMU. */
export type DmaSpace = Pick<AddressSpace, 'readBytes' | 'writeBytes'> &
  Partial<Pick<AddressSpace, 'directAt'>>;

/** One transfer that a device is about to make. */
export interface DmaRequest {
  /** Whether the device reads memory or writes it. */
  readonly direction: Direction;
  /** The address of its first byte, as the device gave it. */
  readonly address: number;
  /** How many bytes it covers. */
  readonly length: number;
}

/** All that a {@link Dma} knows of its device. */
export interface DmaOwner {
  /** The space that a transfer would go to now, or why there is none. */
  space(): DmaSpace | string;
  /** Carries a transfer out, and answers why it failed if it did. */
  transfer(direction: Direction, address: number, data: Uint8Array): string | undefined;
  guestError(message: string): void;
}

const isRange = (start: number, length: number): boolean =>
  Number.isSafeInteger(start) && start >= 0 && length <= 2 ** 53 - start;

/**
 * A device's way to master its bus. Devices declare theirs in `masters`. No address makes it throw: a fault
 * is logged as a guest error, and the answer is `undefined` or false. Values are little-endian.
 */
export class Dma {
  readonly #owner: DmaOwner;
  readonly #view = new DataView(new ArrayBuffer(8));
  /** The first bytes of `#view`, by their number. */
  readonly #scratch: Uint8Array[] = [];

  /** @internal */
  constructor(owner: DmaOwner) {
    this.#owner = owner;
  }

  /** Reads an unsigned value. */
  read(address: number | bigint, width: Width): number | undefined {
    const bytes = this.#narrow(width);
    this.#view.setUint32(0, 0);
    return this.readBytes(address, bytes) ? this.#view.getUint32(0, true) : undefined;
  }

  /** Writes the low `width` bytes of `value`. */
  write(address: number | bigint, width: Width, value: number): boolean {
    this.#view.setUint32(0, value, true);
    return this.writeBytes(address, this.#narrow(width));
  }

  /** As {@link Dma.read}, for eight bytes. */
  read64(address: number | bigint): bigint | undefined {
    return this.readBytes(address, this.#bytes(8)) ? this.#view.getBigUint64(0, true) : undefined;
  }

  /** As {@link Dma.write}, for eight bytes. */
  write64(address: number | bigint, value: bigint): boolean {
    this.#view.setBigUint64(0, value, true);
    return this.writeBytes(address, this.#bytes(8));
  }

  /** Fills `into` from `address` on. After a fault it is all zero. */
  readBytes(address: number | bigint, into: Uint8Array): boolean {
    if (this.#transfer('read', address, into)) return true;
    into.fill(0);
    return false;
  }

  /** Writes `data` from `address` on. After a fault, some of it may have been written. */
  writeBytes(address: number | bigint, data: Uint8Array): boolean {
    return this.#transfer('write', address, data);
  }

  /** Reads a structure in one transfer. */
  readStruct<T>(address: number | bigint, struct: Struct<T>): T | undefined {
    const bytes = new Uint8Array(struct.size);
    return this.readBytes(address, bytes) ? struct.decode(bytes) : undefined;
  }

  /** Writes the members that are given, in the order given, and stops at a fault. The others stay as they are. */
  writeStruct<T>(address: number | bigint, struct: Struct<T>, members: Partial<NoInfer<T>>): boolean {
    const bytes = struct.encode(members);
    return Object.entries(members).every(([name, value]) => {
      const { offset, size } = struct.member(name);
      const at = typeof address === 'bigint' ? address + BigInt(offset) : address + offset;
      return value === undefined || this.writeBytes(at, bytes.subarray(offset, offset + size));
    });
  }

  /** Whether all of a range is RAM or ROM that the device can reach now. It touches and logs nothing. */
  isMemory(address: number | bigint, length: number): boolean {
    const start = Number(address);
    const space = this.#owner.space();
    if (typeof space === 'string' || !isRange(start, length)) return false;
    let at: number | undefined = start;
    while (at !== undefined && at < start + length) at = space.directAt?.(at)?.end;
    return at !== undefined;
  }

  #bytes(length: number): Uint8Array {
    return (this.#scratch[length] ??= new Uint8Array(this.#view.buffer, 0, length));
  }

  #narrow(width: Width): Uint8Array {
    if (width === 1 || width === 2 || width === 4) return this.#bytes(width);
    throw new QomError('bad-value', `A width is 1, 2 or 4, not ${width}. For 8, use read64 or write64.`);
  }

  #transfer(direction: Direction, address: number | bigint, data: Uint8Array): boolean {
    if ((typeof address !== 'number' && typeof address !== 'bigint') || data?.BYTES_PER_ELEMENT !== 1)
      throw new QomError('bad-value', "DMA takes an address, such as a register's value, and a Uint8Array.");
    const start = Number(address);
    const fault = isRange(start, data.length)
      ? this.#owner.transfer(direction, start, data)
      : 'there is no such address';
    if (fault === undefined) return true;
    this.#owner.guestError(`DMA ${direction} of ${data.length} bytes at ${hex(address)} failed: ${fault}`);
    return false;
  }
}
