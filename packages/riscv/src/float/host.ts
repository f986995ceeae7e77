// Arithmetic on the host's doubles. The host rounds to nearest and has no flags, so each operation also
// works out its own error (Dekker's error-free transformations), which tells how any mode would round.
//
// A function here returns NaN, and raises no flag, where it cannot be sure: for NaNs and infinities, and
// near underflow and overflow. The exact path then takes over.
import { Flag, Rounding } from './format.js';

/** Where the flags accrue. */
export interface Accrued {
  fflags: number;
}

/** Between these magnitudes, neither a product's error nor the splitting of a factor leaves the normal range. */
const [SMALL, LARGE] = [2 ** -900, 2 ** 900];
const [SMALLEST_SINGLE, LARGEST_SINGLE] = [2 ** -126, 2 ** 128 - 2 ** 104];
const SPLITTER = 2 ** 27 + 1;
/** A number times this is just over half the way to its neighbour. */
const [DOUBLE_STEP, SINGLE_STEP] = [2 ** -53 + 2 ** -105, 2 ** -24 + 2 ** -47];
/** A number times this is well under half the way, and stands for an error of which only the sign is known. */
const SLIGHT = 2 ** -60;

const SCRATCH = /* @__PURE__ */ new Float64Array(1);
const SCRATCH_HALVES = /* @__PURE__ */ new Int32Array(SCRATCH.buffer);

const isModerate = (value: number): boolean => Math.abs(value) > SMALL && Math.abs(value) < LARGE;

/** Whether the host's own result will do, exact or not. */
const isSettled = (rounding: Rounding, accrued: Accrued): boolean =>
  rounding === Rounding.NearestEven && (accrued.fflags & Flag.Inexact) !== 0;

/** `a + b - sum`, exactly. */
function sumError(a: number, b: number, sum: number): number {
  return Math.abs(a) >= Math.abs(b) ? b - (sum - a) : a - (sum - b);
}

/** `a * b - product`, exactly. */
function productError(a: number, b: number, product: number): number {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** A sum of zero is negative when rounding down, unless both terms are positive zeros. */
const zeroSum = (a: number, b: number, rounding: Rounding): number =>
  rounding === Rounding.Down ? -(-a - b) : a + b;

/** `a + b`, with the last bit set if it is inexact. Rounding that to fewer bits is as good as rounding the sum. */
function oddSum(a: number, b: number): number {
  const sum = a + b;
  const error = sumError(a, b, sum);
  if (error === 0) return sum;
  SCRATCH[0] = sum;
  if (SCRATCH_HALVES[0] & 1) return sum;
  if (error > 0 === sum > 0) SCRATCH_HALVES[0]++;
  else if (SCRATCH_HALVES[0]-- === 0) SCRATCH_HALVES[1]--;
  return SCRATCH[0];
}

/** Rounds `nearest + error`, given the result of rounding it to nearest. */
function settle(
  nearest: number,
  error: number,
  single: boolean,
  rounding: Rounding,
  accrued: Accrued,
): number {
  if (error === 0) return nearest;
  accrued.fflags |= Flag.Inexact;
  if (rounding === Rounding.NearestEven) return nearest;
  const step = Math.abs(nearest) * (single ? SINGLE_STEP : DOUBLE_STEP);
  const beyond = error > 0 ? nearest + step : nearest - step;
  const neighbour = single ? Math.fround(beyond) : beyond;
  const outward = error > 0 === nearest > 0;
  if (rounding === Rounding.TowardZero) return outward ? nearest : neighbour;
  if (rounding === Rounding.NearestAway)
    return outward && neighbour - nearest === 2 * error ? neighbour : nearest;
  return error > 0 === (rounding === Rounding.Up) ? neighbour : nearest;
}

/** Rounds a double to a single. */
export function narrow(value: number, rounding: Rounding, accrued: Accrued): number {
  const nearest = Math.fround(value);
  if (nearest === value) return Number.isFinite(value) ? value : NaN;
  if (!(Math.abs(value) >= SMALLEST_SINGLE && Math.abs(value) <= LARGEST_SINGLE)) return NaN;
  return settle(nearest, value - nearest, true, rounding, accrued);
}

/** For a single result, the terms may be doubles. */
export function add(a: number, b: number, single: boolean, rounding: Rounding, accrued: Accrued): number {
  const sum = a + b;
  if (sum === 0) return zeroSum(a, b, rounding);
  if (!isModerate(sum)) return NaN;
  if (single) return narrow(oddSum(a, b), rounding, accrued);
  return isSettled(rounding, accrued) ? sum : settle(sum, sumError(a, b, sum), false, rounding, accrued);
}

export function multiply(
  a: number,
  b: number,
  single: boolean,
  rounding: Rounding,
  accrued: Accrued,
): number {
  const product = a * b;
  // A double holds the product of two singles exactly.
  if (single) return narrow(product, rounding, accrued);
  if (a === 0 || b === 0) return product;
  if (!isModerate(product) || !isModerate(a) || !isModerate(b)) return NaN;
  if (isSettled(rounding, accrued)) return product;
  return settle(product, productError(a, b, product), false, rounding, accrued);
}

/** `a * b + c`, rounded once (Boldo and Melquiond, "Emulation of FMA and correctly rounded sums"). */
export function multiplyAdd(
  a: number,
  b: number,
  c: number,
  single: boolean,
  rounding: Rounding,
  accrued: Accrued,
): number {
  const product = a * b;
  if (single || a === 0 || b === 0) return add(product, c, single, rounding, accrued);
  if (!isModerate(product) || !isModerate(a) || !isModerate(b) || !(Math.abs(c) < LARGE)) return NaN;
  const head = product + c;
  const tail = oddSum(sumError(product, c, head), productError(a, b, product));
  if (tail !== 0) return add(head, tail, false, rounding, accrued);
  return head === 0 ? zeroSum(product, c, rounding) : head;
}

// A quotient or a root is never a tie. That of singles, as a double, is never so near one that it matters.

export function divide(a: number, b: number, single: boolean, rounding: Rounding, accrued: Accrued): number {
  const quotient = a / b;
  if (single) return narrow(quotient, rounding, accrued);
  if (a === 0) return quotient;
  if (!isModerate(quotient) || !isModerate(a) || !isModerate(b)) return NaN;
  if (isSettled(rounding, accrued)) return quotient;
  const product = quotient * b;
  const side = Math.sign(a - product - productError(quotient, b, product)) * Math.sign(b);
  return settle(quotient, side * Math.abs(quotient) * SLIGHT, false, rounding, accrued);
}

export function squareRoot(a: number, single: boolean, rounding: Rounding, accrued: Accrued): number {
  const root = Math.sqrt(a);
  if (single) return narrow(root, rounding, accrued);
  if (a === 0) return a;
  if (!(a > SMALL && a < LARGE)) return NaN;
  if (isSettled(rounding, accrued)) return root;
  const square = root * root;
  const side = Math.sign(a - square - productError(root, root, square));
  return settle(root, side * root * SLIGHT, false, rounding, accrued);
}

/** Rounds to a whole number. It raises no flag. */
export function toWhole(value: number, rounding: Rounding): number {
  if (rounding === Rounding.Down) return Math.floor(value);
  if (rounding === Rounding.Up) return Math.ceil(value);
  const inward = Math.trunc(value);
  if (rounding === Rounding.TowardZero) return inward;
  const rest = Math.abs(value - inward);
  const tieGoesOut = rounding === Rounding.NearestAway || inward % 2 !== 0;
  return rest > 0.5 || (rest === 0.5 && tieGoesOut) ? inward + Math.sign(value) : inward;
}
