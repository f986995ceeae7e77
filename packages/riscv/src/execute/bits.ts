// The bit-manipulation extensions: Zba, Zbb, Zbc and Zbs.
import type { Core } from '../core.js';
import { amountOf, type BitOperation, bitOperationOf } from '../decode/bits.js';
import { rd, rs1, rs2 } from '../decode/encoding.js';
import { highHalf, lowHalf } from '../registers.js';

const word = (value: bigint): bigint => BigInt.asUintN(32, value);
const signed = (value: bigint): bigint => BigInt.asIntN(64, value);
const bit = (index: bigint): bigint => 1n << (index & 63n);

const trailing = (half: number): number => (half === 0 ? 32 : 31 - Math.clz32(half & -half));

function ones(half: number): number {
  let count = 0;
  for (let rest = half; rest !== 0; rest &= rest - 1) count++;
  return count;
}

function rotate(value: bigint, right: bigint): bigint {
  return (value >> (right & 63n)) | (value << (-right & 63n));
}

const rotateWord = (value: bigint, right: bigint): bigint =>
  BigInt.asIntN(32, (word(value) * 0x1_0000_0001n) >> (right & 31n));

/** The 127-bit product without carries. */
function carryless(a: bigint, b: bigint): bigint {
  let product = 0n;
  for (let rest = b; rest !== 0n; rest &= rest - 1n) product ^= a * (rest & -rest);
  return product;
}

/** Puts together what `place` makes of each byte, given the bit at which the byte starts. */
function byBytes(value: bigint, place: (byte: bigint, at: bigint) => bigint): bigint {
  let result = 0n;
  for (let at = 0n; at < 64n; at += 8n) result |= place((value >> at) & 0xffn, at);
  return result;
}

/** The operands are unsigned, and the result is taken modulo 2^64. */
const OPERATIONS: Readonly<Record<BitOperation, (a: bigint, b: bigint) => bigint>> = {
  sh1add: (a, b) => (a << 1n) + b,
  sh2add: (a, b) => (a << 2n) + b,
  sh3add: (a, b) => (a << 3n) + b,
  'add.uw': (a, b) => word(a) + b,
  'sh1add.uw': (a, b) => (word(a) << 1n) + b,
  'sh2add.uw': (a, b) => (word(a) << 2n) + b,
  'sh3add.uw': (a, b) => (word(a) << 3n) + b,
  'slli.uw': (a, b) => word(a) << b,
  andn: (a, b) => a & ~b,
  orn: (a, b) => a | ~b,
  xnor: (a, b) => ~(a ^ b),
  clz: (a) => BigInt(highHalf(a) === 0 ? 32 + Math.clz32(lowHalf(a)) : Math.clz32(highHalf(a))),
  ctz: (a) => BigInt(lowHalf(a) === 0 ? 32 + trailing(highHalf(a)) : trailing(lowHalf(a))),
  cpop: (a) => BigInt(ones(lowHalf(a)) + ones(highHalf(a))),
  clzw: (a) => BigInt(Math.clz32(lowHalf(a))),
  ctzw: (a) => BigInt(trailing(lowHalf(a))),
  cpopw: (a) => BigInt(ones(lowHalf(a))),
  min: (a, b) => (signed(a) < signed(b) ? a : b),
  max: (a, b) => (signed(a) > signed(b) ? a : b),
  minu: (a, b) => (a < b ? a : b),
  maxu: (a, b) => (a > b ? a : b),
  'sext.b': (a) => BigInt.asIntN(8, a),
  'sext.h': (a) => BigInt.asIntN(16, a),
  'zext.h': (a) => BigInt.asUintN(16, a),
  rol: (a, b) => rotate(a, -b),
  ror: rotate,
  rolw: (a, b) => rotateWord(a, -b),
  rorw: rotateWord,
  'orc.b': (a) => byBytes(a, (byte, at) => (byte === 0n ? 0n : 0xffn << at)),
  rev8: (a) => byBytes(a, (byte, at) => byte << (56n - at)),
  clmul: carryless,
  clmulr: (a, b) => carryless(a, b) >> 63n,
  clmulh: (a, b) => carryless(a, b) >> 64n,
  bclr: (a, b) => a & ~bit(b),
  bext: (a, b) => (a >> (b & 63n)) & 1n,
  binv: (a, b) => a ^ bit(b),
  bset: (a, b) => a | bit(b),
};

/** Returns false if the instruction is illegal. */
export function executeBits({ registers, host }: Core, instruction: number): boolean {
  const name = bitOperationOf(instruction, host.extensions);
  if (name === undefined) return false;
  const amount = amountOf(instruction);
  const second = amount === undefined ? registers.x[rs2(instruction)] : BigInt(amount);
  registers.set(rd(instruction), OPERATIONS[name](registers.x[rs1(instruction)], second));
  return true;
}
