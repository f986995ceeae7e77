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

export function bitLength(value: bigint): number {
  const hex = value.toString(16);
  return 4 * (hex.length - 1) + 32 - Math.clz32(parseInt(hex[0], 16));
}

/** The magnitude of a finite value as a whole number of units of `2 ** unit`, and whether that is exact. */
export function roundTo(value: Value, unit: number, rounding: Rounding): [units: bigint, exact: boolean] {
  const dropped = BigInt(unit - value.exponent);
  if (dropped <= 0n) return [value.significand << -dropped, true];
  const kept = value.significand >> dropped;
  const rest = value.significand - (kept << dropped);
  if (rest === 0n) return [kept, true];
  const half = 1n << (dropped - 1n);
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
  readonly signBit: bigint;
  readonly canonicalNaN: bigint;
  /** The lowest bit of the exponent field, which is also the bits of the smallest normal number. */
  readonly smallestNormal: bigint;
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

  unpack(bits: bigint): Value {
    const negative = bits >= this.signBit;
    const magnitude = bits & ~this.signBit;
    if (magnitude >= this.canonicalNaN) return special(Kind.QuietNaN);
    if (magnitude > this.infinity) return special(Kind.SignalingNaN);
    if (magnitude === this.infinity) return special(Kind.Infinite, negative);
    if (magnitude < this.smallestNormal) return finite(negative, magnitude, this.lowestUnit);
    const significand = (magnitude & (this.smallestNormal - 1n)) | this.smallestNormal;
    return finite(negative, significand, this.lowestUnit + Number(magnitude / this.smallestNormal) - 1);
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
