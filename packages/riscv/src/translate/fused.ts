// Fused multiply-add, which WebAssembly lacks, from operations whose errors can be worked out exactly.
import type { Emitter } from './emitter.js';
import { Attempt } from './float-unit.js';
import { Type, W } from './wasm.js';

/** Splits a double into two halves of 26 bits (Veltkamp). */
const SPLITTER = 2 ** 27 + 1;
/** From this biased exponent of a product up, the products of its factors' halves do not underflow. */
const LEAST_PRODUCT = 1023 - 900;
/** The bits of a double that a single lacks, when it lies halfway between two singles, at the top of 32. */
const [LOST_BITS, HALFWAY] = [29, 1 << 31];

/** Pushes whether `a + b` is exactly `sum`, given that it or the like has been rounded to nearest. */
export function pushIsExactSum(t: Attempt, a: number, b: number, sum: number): void {
  const { e } = t;
  for (const [one, other] of [
    [a, b],
    [b, a],
  ]) {
    e.get(sum).get(one);
    t.op(W.F64Sub).get(other);
    t.op(W.F64Eq);
  }
  e.get(a).get(b);
  t.op(W.F64Add).get(sum);
  t.op(W.F64Eq).op(W.I32And).op(W.I32And);
}

/** Pushes `a * b + c` of three locals, rounded once, or gives up. */
export function multiplyAdd(t: Attempt, a: number, b: number, c: number): void {
  if (t.single) ofSingles(t, a, b, c);
  else ofDoubles(t, a, b, c);
}

/** A double holds the product exactly. Rounding the sum twice can go wrong only if the first lands on a tie. */
function ofSingles(t: Attempt, a: number, b: number, c: number): void {
  const { e } = t;
  const [product, addend, sum] = [0, 1, 2].map((index) => e.temporary(Type.F64, index));
  const result = e.temporary(Type.F32, 3);
  e.get(a).op(W.F64PromoteF32).get(b).op(W.F64PromoteF32).op(W.F64Mul).tee(product);
  e.get(c).op(W.F64PromoteF32).tee(addend).op(W.F64Add).tee(sum).op(W.F32DemoteF64).set(result);
  e.get(sum)
    .op(W.I64ReinterpretF64)
    .op(W.I32WrapI64)
    .i32(32 - LOST_BITS)
    .op(W.I32Shl)
    .i32(HALFWAY)
    .op(W.I32Eq);
  e.open(W.If);
  const exactSum = (): void => pushIsExactSum(new Attempt(e, false, undefined), product, addend, sum);
  exactSum();
  t.failUnless();
  e.end();
  t.checkNormal(result, () => e.get(sum).f64(0).op(W.F64Eq));
  t.rounded(() => {
    exactSum();
    e.get(result).op(W.F64PromoteF32).get(sum).op(W.F64Eq).op(W.I32And);
  });
  e.get(result);
}

/**
 * The answer is exactly `sum + sumError + productError`. Adding the errors first rounds twice, which can go wrong
 * only if that lands the whole on a tie. The errors' sum then has at most three significant bits.
 */
function ofDoubles(t: Attempt, a: number, b: number, c: number): void {
  const { e } = t;
  const [aHigh, aLow, bHigh, bLow, product, productError, sum, sumError, errors, spare] = [
    3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
  ].map((index) => e.temporary(Type.F64, index));
  const times = (left: number, right: number): Emitter => e.get(left).get(right).op(W.F64Mul);
  for (const [whole, high, low] of [
    [a, aHigh, aLow],
    [b, bHigh, bLow],
  ]) {
    e.get(whole).get(whole).f64(SPLITTER).op(W.F64Mul).tee(spare);
    e.get(spare).get(whole).op(W.F64Sub).op(W.F64Sub).tee(high).op(W.F64Sub).set(low);
  }
  times(a, b).set(product);
  t.checkNormal(product, () => (t.isZero(a), t.isZero(b).op(W.I32Or)), LEAST_PRODUCT);
  // Dekker's product, and then Knuth's sum.
  times(aHigh, bHigh).get(product).op(W.F64Sub);
  times(aHigh, bLow);
  times(aLow, bHigh).op(W.F64Add).op(W.F64Add);
  times(aLow, bLow).op(W.F64Add).set(productError);
  e.get(product).get(c).op(W.F64Add).tee(sum).get(product).op(W.F64Sub).set(spare);
  // From here on the errors are negated, so that a zero among them is positive, and leaves the sum's sign alone.
  e.get(sum).get(spare).op(W.F64Sub).get(product).op(W.F64Sub);
  e.get(spare).get(c).op(W.F64Sub).op(W.F64Add).tee(sumError);

  e.get(productError).op(W.F64Sub).tee(errors).op(W.I64ReinterpretF64).i64(15).op(W.I64Shl);
  e.i64(0).op(W.I64Ne).orElse();
  t.isZero(sumError);
  t.isZero(productError).op(W.I32Or);
  t.failUnless();
  e.end();
  t.rounded(() => (t.isZero(sumError), t.isZero(productError).op(W.I32And)));
  e.get(sum).get(errors).op(W.F64Sub).set(spare);
  t.isOutside(spare, 0);
  t.failIf();
  e.get(spare);
}
