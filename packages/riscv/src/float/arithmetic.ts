// Arithmetic before rounding. An invalid operation gives a signaling NaN, which `Format.pack` reports.
import {
  bitLength,
  type Environment,
  finite,
  Flag,
  Kind,
  Rounding,
  roundTo,
  special,
  type Value,
} from './format.js';

/** Extra bits for a quotient or root: enough that even a one-bit operand yields more than any format keeps. */
const EXTRA_BITS = 128;

export const isNotANumber = (value: Value): boolean => value.kind >= Kind.QuietNaN;
const invalid = (): Value => special(Kind.SignalingNaN);
/** Of two operands, at least one a NaN, the one that decides the result. */
const worse = (a: Value, b: Value): Value => (a.kind > b.kind ? a : b);
const signed = (value: Value): bigint => (value.negative ? -value.significand : value.significand);

export function negate(value: Value): Value {
  return { ...value, negative: !value.negative };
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
  const exponent = Math.min(a.exponent, b.exponent);
  const sum = (signed(a) << BigInt(a.exponent - exponent)) + (signed(b) << BigInt(b.exponent - exponent));
  if (sum !== 0n) return fromInteger(sum, exponent);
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
  const dividend = a.significand << BigInt(EXTRA_BITS);
  const exponent = a.exponent - b.exponent - EXTRA_BITS;
  return sticky(negative, dividend / b.significand, exponent, dividend % b.significand === 0n);
}

export function squareRoot(value: Value): Value {
  if (isNotANumber(value) || value.kind === Kind.Zero) return value;
  if (value.negative) return invalid();
  if (value.kind === Kind.Infinite) return value;
  const shift = EXTRA_BITS + (value.exponent & 1);
  const square = value.significand << BigInt(shift);
  // Newton's method, from above, settles on the root rounded down.
  let root = 1n << BigInt(Math.ceil(bitLength(square) / 2));
  while (root * root > square) root = (root + square / root) >> 1n;
  return sticky(false, root, (value.exponent - shift) / 2, root * root === square);
}

/** Rounds to an integer from `min` to `max`. Anything outside is invalid and saturates, a NaN upward. */
export function toInteger(value: Value, min: bigint, max: bigint, environment: Environment): bigint {
  if (value.kind <= Kind.Finite) {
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
