// The fields of the F and D extensions' computations.
import { Major } from '../decode/encoding.js';

/** By `funct5`, under the major opcode OP-FP. */
export const enum Operation {
  Add = 0x00,
  Subtract = 0x01,
  Multiply = 0x02,
  Divide = 0x03,
  InjectSign = 0x04,
  MinMax = 0x05,
  ConvertFloat = 0x08,
  SquareRoot = 0x0b,
  Compare = 0x14,
  ToInteger = 0x18,
  FromInteger = 0x1a,
  MoveOutOrClassify = 0x1c,
  MoveIn = 0x1e,
}

/** The `fmt` field, and rs2 of a conversion between formats. */
export const enum Precision {
  Single,
  Double,
}

/** The bits of rs2 in a conversion to or from an integer, which make w, wu, l and lu. */
export const enum IntegerType {
  Unsigned = 1,
  Long = 2,
  Last = 3,
}

/** The rounding mode that defers to `frm`. */
export const DYNAMIC = 7;

export const precisionOf = (instruction: number): Precision => (instruction >> 25) & 3;

/** Whether a fused instruction with this major opcode negates its product. */
export const negatesProduct = (kind: Major): boolean =>
  kind === Major.NegatedMultiplyAdd || kind === Major.NegatedMultiplySubtract;

/** Whether it negates its addend. */
export const negatesAddend = (kind: Major): boolean =>
  kind === Major.MultiplySubtract || kind === Major.NegatedMultiplyAdd;
