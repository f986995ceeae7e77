// The floating-point registers, as host numbers and as bits. A single is wrapped in a NaN, and one that is
// not properly wrapped reads as the canonical NaN.
import type { Registers } from '../registers.js';

/** The upper half of a register that holds a single. */
const BOX = -1;
const [CANONICAL_SINGLE, CANONICAL_DOUBLE] = [0x7fc00000, 0x7ff80000];

/** A value as a register holds it. */
export const box = (bits: bigint, width: number): bigint =>
  width === 32 ? bits | 0xffffffff_00000000n : bits;

export function readNumber(registers: Registers, index: number, single: boolean): number {
  if (!single) return registers.doubles[index];
  return registers.floatHalves[2 * index + 1] === BOX ? registers.singles[2 * index] : NaN;
}

/** The value must not be a NaN, whose bits the host does not promise. */
export function writeNumber(registers: Registers, index: number, single: boolean, value: number): void {
  if (!single) return void (registers.doubles[index] = value);
  registers.singles[2 * index] = value;
  registers.floatHalves[2 * index + 1] = BOX;
}

/** The 32 bits that begin with the sign. */
export function readTop({ floatHalves }: Registers, index: number, single: boolean): number {
  if (!single) return floatHalves[2 * index + 1];
  return floatHalves[2 * index + 1] === BOX ? floatHalves[2 * index] : CANONICAL_SINGLE;
}

/** Writes the 32 bits that begin with the sign, and the `rest` of a double. */
export function writeBits(
  registers: Registers,
  index: number,
  single: boolean,
  top: number,
  rest: number,
): void {
  registers.floatHalves[2 * index] = single ? top : rest;
  registers.floatHalves[2 * index + 1] = single ? BOX : top;
}

export function writeCanonicalNaN(registers: Registers, index: number, single: boolean): void {
  writeBits(registers, index, single, single ? CANONICAL_SINGLE : CANONICAL_DOUBLE, 0);
}

export function isSignaling(registers: Registers, index: number, single: boolean): boolean {
  const quiet = single ? CANONICAL_SINGLE : CANONICAL_DOUBLE;
  return (
    Number.isNaN(readNumber(registers, index, single)) &&
    (readTop(registers, index, single) & quiet) !== quiet
  );
}
