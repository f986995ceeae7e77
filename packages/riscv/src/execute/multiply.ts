// The M extension, but for `mul` and `mulw`, which the interpreter does itself.
import type { Core } from '../core.js';
import { funct3, Major, major, rd, rs1, rs2 } from '../decode/encoding.js';

/** By `funct3`. */
export const enum MultiplyKind {
  Mulh = 1,
  Mulhsu,
  Mulhu,
  Div,
  Divu,
  Rem,
  Remu,
}

/** Returns false if the instruction is illegal. */
export function executeMultiply({ registers }: Core, instruction: number): boolean {
  const kind: MultiplyKind = funct3(instruction);
  if (major(instruction) === Major.Op32) {
    if (kind < MultiplyKind.Div) return false;
    const { halves } = registers;
    const result = divideWords(kind, halves[2 * rs1(instruction)], halves[2 * rs2(instruction)]);
    if (rd(instruction) !== 0) {
      halves[2 * rd(instruction)] = result;
      halves[2 * rd(instruction) + 1] = result >> 31;
    }
    return true;
  }
  const unsigned = kind === MultiplyKind.Mulhu || kind === MultiplyKind.Divu || kind === MultiplyKind.Remu;
  const a = (unsigned ? registers.x : registers.signed)[rs1(instruction)];
  const b = (unsigned || kind === MultiplyKind.Mulhsu ? registers.x : registers.signed)[rs2(instruction)];
  registers.set(rd(instruction), kind < MultiplyKind.Div ? (a * b) >> 64n : divide(kind, a, b));
  return true;
}

// Dividing by zero gives all ones and leaves the dividend over. The one overflow wraps.

function divide(kind: MultiplyKind, a: bigint, b: bigint): bigint {
  if (kind >= MultiplyKind.Rem) return b === 0n ? a : a % b;
  return b === 0n ? -1n : a / b;
}

function divideWords(kind: MultiplyKind, a: number, b: number): number {
  if (b === 0) return kind >= MultiplyKind.Rem ? a : -1;
  if (kind === MultiplyKind.Div) return (a / b) | 0;
  if (kind === MultiplyKind.Divu) return ((a >>> 0) / (b >>> 0)) | 0;
  return (kind === MultiplyKind.Rem ? a % b : (a >>> 0) % (b >>> 0)) | 0;
}
