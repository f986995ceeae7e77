// Arithmetic before rounding. An invalid operation gives a signaling NaN, which `Format.pack` reports.
import {
  bitLength,
  type Environment,
  finite,
  Flag,
  Kind,
  Rounding,
  roundTo,
  shiftLeft,
  special,
  type Value,
} from './format.js';

/** The bits to work out of a quotient or a root: two more than any format keeps. */
const ENOUGH_BITS = 55;
/** A term whose last place is this far below another's can only make their sum inexact, even if it is a product. */
const NEGLIGIBLE = 106 + ENOUGH_BITS + 1;
/** A value with this exponent is beyond any integer register. */
const HUGE = 64;

const isNotANumber = (value: Value): boolean => value.kind >= Kind.QuietNaN;
const invalid = (): Value => special(Kind.SignalingNaN);
/** Of two operands, at least one a NaN, the one that decides the result. */
const worse = (a: Value, b: Value): Value => (a.kind > b.kind ? a : b);
const signed = (value: Value): bigint => (value.negative ? -value.significand : value.significand);

export function negate(value: Value): Value {
  const { kind, negative, significand, exponent } = value;
  return { kind, negative: !negative, significand, exponent };
}

export function fromInteger(integer: bigint, exponent = 0): Value {
  return finite(integer < 0n, integer < 0n ? -integer : integer, exponent);
}

/** A truncated result, with one more bit that is set if anything was cut off, which is all that rounding needs. */
function sticky(negative: boolean, truncated: bigint, exponent: number, exact: boolean): Value {
  return finite(negative, (truncated << 1n) | (exact ? 0n : 1n), exponent - 1);
}

export function add(a: Value, b: Value, rounding: Rounding): Value {
  if (isNotANumber(a) || isNotANumber(b)) return worse(a, b);
  if (a.kind === Kind.Infinite) return b.kind === Kind.Infinite && a.negative !== b.negative ? invalid() : a;
  if (b.kind === Kind.Infinite) return b;
  if (a.kind !== b.kind) return a.kind === Kind.Zero ? b : a;
  const upper = a.exponent >= b.exponent ? a : b;
  const lower = upper === a ? b : a;
  const gap = Math.min(upper.exponent - lower.exponent, NEGLIGIBLE);
  const sum = shiftLeft(signed(upper), gap) + signed(lower);
  if (sum !== 0n) return fromInteger(sum, upper.exponent - gap);
  return special(Kind.Zero, a.negative === b.negative ? a.negative : rounding === Rounding.Down);
}

export function multiply(a: Value, b: Value): Value {
  if (isNotANumber(a) || isNotANumber(b)) return worse(a, b);
  const negative = a.negative !== b.negative;
  if (a.kind === Kind.Infinite || b.kind === Kind.Infinite) {
    return a.kind === Kind.Zero || b.kind === Kind.Zero ? invalid() : special(Kind.Infinite, negative);
  }
  return finite(negative, a.significand * b.significand, a.exponent + b.exponent);
}

export function divide(a: Value, b: Value, environment: Environment): Value {
  if (isNotANumber(a) || isNotANumber(b)) return worse(a, b);
  const negative = a.negative !== b.negative;
  if (a.kind === b.kind && a.kind !== Kind.Finite) return invalid();
  if (a.kind === Kind.Zero || b.kind === Kind.Infinite) return special(Kind.Zero, negative);
  if (a.kind === Kind.Infinite || b.kind === Kind.Zero) {
    if (a.kind === Kind.Finite) environment.flags |= Flag.DivideByZero;
    return special(Kind.Infinite, negative);
  }
  const shift = ENOUGH_BITS + bitLength(b.significand);
  const dividend = shiftLeft(a.significand, shift);
  const quotient = dividend / b.significand;
  return sticky(negative, quotient, a.exponent - b.exponent - shift, quotient * b.significand === dividend);
}

export function squareRoot(value: Value): Value {
  if (isNotANumber(value) || value.kind === Kind.Zero) return value;
  if (value.negative) return invalid();
  if (value.kind === Kind.Infinite) return value;
  const shift = 2 * ENOUGH_BITS + (value.exponent & 1);
  const square = shiftLeft(value.significand, shift);
  // Newton's method, from just above the host's estimate, settles on the root rounded down.
  let root = BigInt(Math.sqrt(Number(square)) * (1 + 2 ** -50));
  while (root * root > square) root = (root + square / root) >> 1n;
  return sticky(false, root, (value.exponent - shift) / 2, root * root === square);
}

/** Rounds to an integer from `min` to `max`. Anything outside is invalid and saturates, a NaN upward. */
export function toInteger(value: Value, min: bigint, max: bigint, environment: Environment): bigint {
  if (value.kind <= Kind.Finite && value.exponent < HUGE) {
    const [magnitude, exact] = roundTo(value, 0, environment.rounding);
    const integer = value.negative ? -magnitude : magnitude;
    if (integer >= min && integer <= max) {
      if (!exact) environment.flags |= Flag.Inexact;
      return integer;
    }
  }
  environment.flags |= Flag.Invalid;
  return value.negative ? min : max;
}
