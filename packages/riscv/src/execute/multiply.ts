// The M extension, but for `mul` and `mulw`, which the interpreter does itself.
import type { Core } from '../core.js';
import { funct3, Major, major, rd, rs1, rs2 } from '../decode/encoding.js';

const enum Kind {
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
  const kind: Kind = funct3(instruction);
  if (major(instruction) === Major.Op32) {
    if (kind < Kind.Div) return false;
    const { halves } = registers;
    const result = divideWords(kind, halves[2 * rs1(instruction)], halves[2 * rs2(instruction)]);
    if (rd(instruction) !== 0) {
      halves[2 * rd(instruction)] = result;
      halves[2 * rd(instruction) + 1] = result >> 31;
    }
    return true;
  }
  const unsigned = kind === Kind.Mulhu || kind === Kind.Divu || kind === Kind.Remu;
  const a = (unsigned ? registers.x : registers.signed)[rs1(instruction)];
  const b = (unsigned || kind === Kind.Mulhsu ? registers.x : registers.signed)[rs2(instruction)];
  registers.set(rd(instruction), kind < Kind.Div ? (a * b) >> 64n : divide(kind, a, b));
  return true;
}

// Dividing by zero gives all ones and leaves the dividend over. The one overflow wraps.

function divide(kind: Kind, a: bigint, b: bigint): bigint {
  if (kind >= Kind.Rem) return b === 0n ? a : a % b;
  return b === 0n ? -1n : a / b;
}

function divideWords(kind: Kind, a: number, b: number): number {
  if (b === 0) return kind >= Kind.Rem ? a : -1;
  if (kind === Kind.Div) return (a / b) | 0;
  if (kind === Kind.Divu) return ((a >>> 0) / (b >>> 0)) | 0;
  return (kind === Kind.Rem ? a % b : (a >>> 0) % (b >>> 0)) | 0;
}
