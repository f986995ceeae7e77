// Operands that favour the edges, where implementations go wrong.
import type { Random } from '../random.js';

const HALVES = [0, 1, 2, 31, 32, 63, 0x7fffffff, 0x80000000, 0xfffffffe, 0xffffffff];

export function integerValue(random: Random): bigint {
  const half = (): bigint => BigInt(random.chance(0.6) ? random.pick(HALVES) : random.bits(32));
  if (random.chance(0.3)) return BigInt.asUintN(64, BigInt.asIntN(32, half()));
  return (half() << 32n) | half();
}

/** The contents of a floating-point register: a double, or a single in its box. */
export function floatValue(random: Random, single: boolean): bigint {
  return single ? 0xffffffff_00000000n | floatBits(random, 8, 23) : floatBits(random, 11, 52);
}

function floatBits(random: Random, exponentBits: number, fractionBits: number): bigint {
  const top = 2 ** exponentBits - 1;
  const bias = top >> 1;
  const near = (exponent: number): number => exponent + random.below(5) - 2;
  const exponent = random.pick([
    ...[0, 1, top - 1, top, random.below(top), bias - 1, bias, near(bias), near(bias), near(bias >> 1)],
    ...[bias + random.below(fractionBits), near(bias + 31), near(bias + 63), near(bias - 126), bias + 127],
  ]);
  const ones = (1n << BigInt(fractionBits)) - 1n;
  const place = BigInt(random.below(fractionBits));
  const fraction = random.pick([
    0n,
    0n,
    ones,
    ones << place,
    1n << place,
    random.bits64(),
    random.bits64() << place,
  ]);
  const sign = BigInt(random.bits(1)) << BigInt(exponentBits);
  return ((sign | BigInt(exponent)) << BigInt(fractionBits)) | (fraction & ones);
}
