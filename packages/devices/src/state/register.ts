import { hex } from '../support/names.js';
import { printBriefly } from '../support/printing.js';
import type { CellOwner } from './cells.js';

/** What a guest's accesses do to each of up to 32 bits. */
export interface Masks {
  readonly all: number;
  readonly readable: number;
  readonly writable: number;
  readonly oneClears: number;
  readonly clearOnRead: number;
  readonly unimplemented: readonly { readonly name: string; readonly mask: number }[];
}

/** A register's value, with its declared fields as properties. */
export class Register {
  /** @internal */
  _bits: number;
  /** @internal */
  readonly _all: number;
  readonly #owner: CellOwner;
  readonly #masks: Masks;

  static {
    printBriefly(this, 'Register', ({ value }) => ({ value }));
  }

  /** @internal */
  constructor(owner: CellOwner, masks: Masks, value: number) {
    this._bits = value;
    this._all = masks.all;
    this.#owner = owner;
    this.#masks = masks;
  }

  /** All its bits, unsigned. Reading and setting this has no side effect. */
  get value(): number {
    return this._bits;
  }

  /** Cuts a value to its width, and stores it. */
  set value(value: number) {
    this._bits = (value & this._all) >>> 0;
  }

  /** Its value, so that plain JavaScript can use the register as a number. */
  valueOf(): number {
    return this._bits;
  }

  /** A guest's read of the bits in `mask`: write-only fields are zero, and clear-on-read ones are then cleared. */
  read(mask: number = -1): number {
    const value = this._bits;
    const { clearOnRead, readable } = this.#masks;
    this._bits = (value & ~(clearOnRead & mask)) >>> 0;
    return (value & readable & mask) >>> 0;
  }

  /** A guest's write of the bits in `mask`. Each field follows its access, and bits outside any field are kept. */
  write(value: number, mask: number = -1): void {
    const { writable, oneClears, unimplemented } = this.#masks;
    const stored = writable & mask;
    for (let i = 0; i < unimplemented.length; i++) {
      if (value & mask & unimplemented[i].mask & ~this._bits)
        this.#owner.unimplemented(unimplemented[i].name);
    }
    this._bits = ((this._bits & ~stored & ~(value & oneClears & mask)) | (value & stored)) >>> 0;
  }
}

/** The low (0) or high (1) 32 bits of a value, as a signed number. */
export const halfOf = (value: bigint, half: number): number =>
  Number(BigInt.asIntN(32, value >> BigInt(32 * half)));

export const joinHalves = (low: number, high: number): bigint =>
  (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);

/** As {@link Register}, for eight bytes. */
export class Register64 {
  /** @internal The low half, and the high one. */
  readonly _halves: readonly Register[];

  static {
    // JSON has no bigint.
    printBriefly(this, 'Register64', ({ value }) => ({ value: hex(value) }));
  }

  /** @internal */
  constructor(owner: CellOwner, masks: readonly Masks[], value: bigint) {
    this._halves = masks.map((each, half) => new Register(owner, each, halfOf(value, half) >>> 0));
  }

  /** All its bits, unsigned. Reading and setting this has no side effect. */
  get value(): bigint {
    return joinHalves(this._halves[0].value, this._halves[1].value);
  }

  /** Cuts a value to 64 bits, and stores it. */
  set value(value: bigint) {
    this._halves.forEach((register, half) => (register.value = halfOf(BigInt(value), half)));
  }

  /** Its value, so that plain JavaScript can use the register as a `bigint`. */
  valueOf(): bigint {
    return this.value;
  }

  /** As {@link Register.read}. */
  read(mask: bigint = -1n): bigint {
    const [low, high] = this._halves;
    return joinHalves(low.read(halfOf(mask, 0)), high.read(halfOf(mask, 1)));
  }

  /** As {@link Register.write}. */
  write(value: bigint, mask: bigint = -1n): void {
    this._halves.forEach((register, half) => register.write(halfOf(value, half), halfOf(mask, half)));
  }
}

/** A register with the fields `F`: a boolean for each single bit, and a number for each with a width. */
export type RegisterWith<F> = Register & {
  -readonly [K in keyof F]: F[K] extends { width: number } ? number : boolean;
};

/** A 64-bit register with the fields `F`, of which those wider than 32 bits are `bigint`s. */
export type Register64With<F> = Register64 & {
  -readonly [K in keyof F]: F[K] extends { width: infer Bits extends number }
    ? `${Bits}` extends `3${3 | 4 | 5 | 6 | 7 | 8 | 9}` | `${4 | 5 | 6}${bigint}`
      ? bigint
      : number
    : boolean;
};
