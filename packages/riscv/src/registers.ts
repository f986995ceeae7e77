/** Where the program counter is kept, after x31. */
export const enum Pc {
  Index = 32,
  Low = 2 * Index,
  High = Low + 1,
}

export const INTEGER_FILE_BYTES = 8 * (Pc.Index + 1);
export const FLOAT_FILE_BYTES = 8 * 32;

export const wrap64 = (value: bigint): bigint => BigInt.asUintN(64, value);

// Passing a bigint through memory is several times as fast as `Number()`.
const WHOLE = /* @__PURE__ */ new BigInt64Array(1);
const HALVES = /* @__PURE__ */ new Int32Array(WHOLE.buffer);

/** Bits 0 to 31, as a signed integer. */
export function lowHalf(value: bigint): number {
  WHOLE[0] = value;
  return HALVES[0];
}

/** Bits 32 to 63, as a signed integer. */
export function highHalf(value: bigint): number {
  WHOLE[0] = value;
  return HALVES[1];
}

/** The carry out of the 32-bit addition `a + b`, given its `sum`. */
export const carry = (a: number, b: number, sum: number): number => ((a & b) | ((a | b) & ~sum)) >>> 31;

/** Views of the two register files. Like every engine's typed arrays today, they are little-endian. */
export class RegisterViews {
  /** x0 to x31 and pc, each as its low and then its high 32 bits. */
  halves: Int32Array;
  x: BigUint64Array;
  signed: BigInt64Array;
  f: BigUint64Array;
  /** f0 to f31 again: by halves, as doubles, and with the single of `f[n]` at `2 * n`. */
  floatHalves: Int32Array;
  doubles: Float64Array;
  singles: Float32Array;

  constructor(integers: Uint8Array, floats: Uint8Array) {
    this.halves = new Int32Array(integers.buffer, integers.byteOffset, integers.length / 4);
    this.x = new BigUint64Array(integers.buffer, integers.byteOffset, integers.length / 8);
    this.signed = new BigInt64Array(integers.buffer, integers.byteOffset, integers.length / 8);
    this.f = new BigUint64Array(floats.buffer, floats.byteOffset, floats.length / 8);
    this.floatHalves = new Int32Array(floats.buffer, floats.byteOffset, floats.length / 4);
    this.doubles = new Float64Array(floats.buffer, floats.byteOffset, floats.length / 8);
    this.singles = new Float32Array(floats.buffer, floats.byteOffset, floats.length / 4);
  }
}

/** A hart's registers. While it runs they are in its machine's workspace, so keep none of the views. */
export class Registers extends RegisterViews {
  private readonly home: RegisterViews;

  constructor(integers: Uint8Array, floats: Uint8Array) {
    super(integers, floats);
    this.home = new RegisterViews(integers, floats);
  }

  /** Moves the values to other files, or back to the hart's own. */
  moveTo(views: RegisterViews = this.home): void {
    views.halves.set(this.halves);
    views.floatHalves.set(this.floatHalves);
    this.use(views);
  }

  /** Takes the values that other files hold, or that the hart's own do. */
  use(views: RegisterViews = this.home): void {
    this.halves = views.halves;
    this.x = views.x;
    this.signed = views.signed;
    this.f = views.f;
    this.floatHalves = views.floatHalves;
    this.doubles = views.doubles;
    this.singles = views.singles;
  }

  get pc(): bigint {
    return this.x[Pc.Index];
  }

  set pc(value: bigint) {
    this.x[Pc.Index] = value;
  }

  /** Sets an integer register to a value modulo 2^64. x0 stays zero. */
  set(index: number, value: bigint): void {
    if (index !== 0) this.x[index] = value;
  }

  /** Adds a signed 32-bit distance to pc. */
  advance(distance: number): void {
    const { halves } = this;
    const low = (halves[Pc.Low] + distance) | 0;
    halves[Pc.High] += (distance >> 31) + carry(halves[Pc.Low], distance, low);
    halves[Pc.Low] = low;
  }
}
