/** The unsigned value of up to four little-endian bytes. */
export function getNumber(bytes: Uint8Array, at: number, width: number): number {
  let value = 0;
  for (let i = width - 1; i >= 0; i--) value = (value << 8) | bytes[at + i];
  return value >>> 0;
}

/** Stores the low `width` bytes of `value`, little-endian. */
export function setNumber(bytes: Uint8Array, at: number, width: number, value: number): void {
  for (let i = 0; i < width; i++) bytes[at + i] = value >> (8 * i);
}

/** The unsigned value of five to eight little-endian bytes. */
export function getBigInt(bytes: Uint8Array, at: number, width: number): bigint {
  return (BigInt(getNumber(bytes, at + 4, width - 4)) << 32n) | BigInt(getNumber(bytes, at, 4));
}

/** Stores the low eight bytes of `value` at the start of `bytes`, little-endian. */
export function setBigInt(bytes: Uint8Array, value: bigint): void {
  setNumber(bytes, 0, 4, Number(BigInt.asIntN(32, value)));
  setNumber(bytes, 4, 4, Number(BigInt.asIntN(32, value >> 32n)));
}

/** The value of a run of bytes, in the type that suits its length. */
export function getValue(bytes: Uint8Array, at: number, width: number): number | bigint | undefined {
  if (width > 8) return undefined;
  return width > 4 ? getBigInt(bytes, at, width) : getNumber(bytes, at, width);
}

/** Below this length a loop beats making a view. */
const SHORT_COPY = 32;

/** Copies a run of bytes. The two may overlap, and a short copy allocates nothing. */
export function copy(from: Uint8Array, start: number, to: Uint8Array, at: number, length: number): void {
  if (length > SHORT_COPY) to.set(from.subarray(start, start + length), at);
  else if (from.byteOffset + start < to.byteOffset + at) {
    for (let i = length - 1; i >= 0; i--) to[at + i] = from[start + i];
  } else for (let i = 0; i < length; i++) to[at + i] = from[start + i];
}

/** Eight-byte buffers to borrow. A handler may start an access of its own, so one is not enough. */
export class Scratch {
  readonly #buffers: Uint8Array[] = [];
  #free = 0;

  take(): Uint8Array {
    return this.#free > 0 ? this.#buffers[--this.#free] : new Uint8Array(8);
  }

  /** A buffer that is not given back, because a handler threw, is simply replaced. */
  give(buffer: Uint8Array): void {
    this.#buffers[this.#free++] = buffer;
  }
}
