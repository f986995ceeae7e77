// IEEE 754 binary formats. Values are exact integers times a power of two, so the only
// approximation anywhere is the one rounding that the standard asks for.

/** The accrued exception flags, as `fflags` holds them. */
export const enum Flag {
  Inexact = 1,
  Underflow = 2,
  Overflow = 4,
  DivideByZero = 8,
  Invalid = 16,
}

/** The rounding modes, as `frm` and the instructions encode them. */
export const enum Rounding {
  NearestEven,
  TowardZero,
  Down,
  Up,
  NearestAway,
}

/** How one operation rounds, and the flags that it has raised. */
export interface Environment {
  readonly rounding: Rounding;
  flags: number;
}

export const enum Kind {
  Zero,
  Finite,
  Infinite,
  QuietNaN,
  SignalingNaN,
}

/** A value in no format. If it is finite, its magnitude is `significand * 2 ** exponent`. */
export interface Value {
  readonly kind: Kind;
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
}

export function special(kind: Kind, negative = false): Value {
  return { kind, negative, significand: 0n, exponent: 0 };
}

export function finite(negative: boolean, significand: bigint, exponent: number): Value {
  return significand === 0n
    ? special(Kind.Zero, negative)
    : { kind: Kind.Finite, negative, significand, exponent };
}

/** Making a bigint is slow, so the shift counts that arithmetic needs are made once. */
const COUNTS = /* @__PURE__ */ Array.from({ length: 512 }, (_, count) => BigInt(count));
export const shiftLeft = (value: bigint, count: number): bigint => value << COUNTS[count];

const SCRATCH = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

/** Of a positive integer below 2^512. */
export function bitLength(value: bigint): number {
  SCRATCH.setFloat64(0, Number(value));
  const length = (SCRATCH.getUint16(0) >> 4) - 1022;
  // The conversion may have rounded up to a power of two.
  const isPower = SCRATCH.getUint32(4) === 0 && SCRATCH.getUint32(0) << 12 === 0;
  return isPower && value >> COUNTS[length - 1] === 0n ? length - 1 : length;
}

/** The magnitude of a finite value as a whole number of units of `2 ** unit`, and whether that is exact. */
export function roundTo(value: Value, unit: number, rounding: Rounding): [units: bigint, exact: boolean] {
  if (unit <= value.exponent) return [shiftLeft(value.significand, value.exponent - unit), true];
  // No significand is so long that dropping more would give another answer.
  const dropped = Math.min(unit - value.exponent, COUNTS.length - 1);
  const kept = value.significand >> COUNTS[dropped];
  const rest = value.significand - shiftLeft(kept, dropped);
  if (rest === 0n) return [kept, true];
  const half = shiftLeft(1n, dropped - 1);
  const tieGoesUp = rounding === Rounding.NearestAway || (kept & 1n) === 1n;
  const up = isNearest(rounding) ? rest > half || (rest === half && tieGoesUp) : isOutward(rounding, value);
  return [up ? kept + 1n : kept, false];
}

function isNearest(rounding: Rounding): boolean {
  return rounding === Rounding.NearestEven || rounding === Rounding.NearestAway;
}

function isOutward(rounding: Rounding, value: Value): boolean {
  return rounding === (value.negative ? Rounding.Down : Rounding.Up);
}

/** Converts between the bits of one binary format and values. */
export class Format {
  private readonly signBit: bigint;
  private readonly canonicalNaN: bigint;
  /** The lowest bit of the exponent field, which is also the bits of the smallest normal number. */
  private readonly smallestNormal: bigint;
  private readonly infinity: bigint;
  /** The weight of the last place of a subnormal number. */
  private readonly lowestUnit: number;

  constructor(
    readonly width: number,
    private readonly fractionBits: number,
  ) {
    const bias = 2 ** (width - fractionBits - 2) - 1;
    this.signBit = 1n << BigInt(width - 1);
    this.smallestNormal = 1n << BigInt(fractionBits);
    this.infinity = this.signBit - this.smallestNormal;
    this.canonicalNaN = this.infinity | (this.smallestNormal >> 1n);
    this.lowestUnit = 1 - bias - fractionBits;
  }

  /** From the 32 bits that begin with the sign, and the `rest` of a double. */
  unpack(top: number, rest: number): Value {
    const negative = top < 0;
    const topBits = this.fractionBits - (this.width - 32);
    const field = (top & 0x7fffffff) >> topBits;
    const topFraction = top & ((1 << topBits) - 1);
    if (field === 0x7fffffff >> topBits) {
      if ((topFraction | rest) === 0) return special(Kind.Infinite, negative);
      return special(topFraction >> (topBits - 1) ? Kind.QuietNaN : Kind.SignalingNaN);
    }
    const head = field === 0 ? topFraction : topFraction | (1 << topBits);
    SCRATCH.setInt32(0, this.width === 32 ? 0 : head);
    SCRATCH.setInt32(4, this.width === 32 ? head : rest);
    return finite(negative, SCRATCH.getBigUint64(0), this.lowestUnit + Math.max(field - 1, 0));
  }

  /** Rounds a value to this format. Every NaN becomes the canonical one, and a signaling one is invalid. */
  pack(value: Value, environment: Environment): bigint {
    const sign = value.negative ? this.signBit : 0n;
    if (value.kind === Kind.Finite) return sign | this.roundMagnitude(value, environment);
    if (value.kind === Kind.Zero) return sign;
    if (value.kind === Kind.Infinite) return sign | this.infinity;
    if (value.kind === Kind.SignalingNaN) environment.flags |= Flag.Invalid;
    return this.canonicalNaN;
  }

  private roundMagnitude(value: Value, environment: Environment): bigint {
    const { rounding } = environment;
    const idealUnit = value.exponent + bitLength(value.significand) - 1 - this.fractionBits;
    const unit = Math.max(idealUnit, this.lowestUnit);
    const [units, exact] = roundTo(value, unit, rounding);
    // The hidden bit, and a carry out of the rounding, both add into the exponent field.
    const magnitude = BigInt(unit - this.lowestUnit) * this.smallestNormal + units;
    if (magnitude >= this.infinity) {
      environment.flags |= Flag.Overflow | Flag.Inexact;
      return isNearest(rounding) || isOutward(rounding, value) ? this.infinity : this.infinity - 1n;
    }
    if (!exact) environment.flags |= Flag.Inexact;
    if (!exact && idealUnit < unit) {
      // RISC-V detects tininess after rounding, as if the exponent had no lower bound.
      const carried = roundTo(value, idealUnit, rounding)[0] === 2n * this.smallestNormal;
      if (idealUnit + Number(carried) < unit) environment.flags |= Flag.Underflow;
    }
    return magnitude;
  }
}

export const SINGLE = /* @__PURE__ */ new Format(32, 23);
export const DOUBLE = /* @__PURE__ */ new Format(64, 52);
