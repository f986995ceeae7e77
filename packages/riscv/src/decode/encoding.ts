// The fields of a 32-bit instruction (unprivileged specification, "Base Instruction Formats").
// An instruction is held as a signed 32-bit integer, so `>>` extends the sign of its immediate.

/** The major opcodes: the low seven bits of an instruction. */
export const enum Major {
  Load = 0x03,
  LoadFloat = 0x07,
  Fence = 0x0f,
  OpImm = 0x13,
  Auipc = 0x17,
  OpImm32 = 0x1b,
  Store = 0x23,
  StoreFloat = 0x27,
  Atomic = 0x2f,
  Op = 0x33,
  Lui = 0x37,
  Op32 = 0x3b,
  MultiplyAdd = 0x43,
  MultiplySubtract = 0x47,
  NegatedMultiplySubtract = 0x4b,
  NegatedMultiplyAdd = 0x4f,
  OpFloat = 0x53,
  Branch = 0x63,
  Jalr = 0x67,
  Jal = 0x6f,
  System = 0x73,
}

/** The `funct7` that turns add into subtract, and a logical shift into an arithmetic one. */
export const ALTERNATE = 0x20;
/** The `funct7` of the M extension. */
export const MULTIPLY_DIVIDE = 1;
export const EBREAK = 0x00100073;
/** An encoding that is illegal for good. */
export const ILLEGAL = 0;

export const major = (instruction: number): Major => instruction & 0x7f;
export const rd = (instruction: number): number => (instruction >> 7) & 31;
export const rs1 = (instruction: number): number => (instruction >> 15) & 31;
export const rs2 = (instruction: number): number => (instruction >> 20) & 31;
export const funct3 = (instruction: number): number => (instruction >> 12) & 7;
export const funct5 = (instruction: number): number => instruction >>> 27;
export const funct7 = (instruction: number): number => instruction >>> 25;

/** The length in bytes of the instruction that starts with these bits. */
export const lengthOf = (bits: number): number => ((bits & 3) === 3 ? 4 : 2);

/** Takes bits `high` down to `low` of `value`, and places them with the lowest at bit `to`. */
export function field(value: number, high: number, low: number, to = 0): number {
  return ((value >> low) & ((2 << (high - low)) - 1)) << to;
}

export const immediateI = (i: number): number => i >> 20;
export const immediateS = (i: number): number => ((i >> 25) << 5) | field(i, 11, 7);
export const immediateU = (i: number): number => i & ~0xfff;
export const immediateB = (i: number): number =>
  ((i >> 31) << 12) | field(i, 7, 7, 11) | field(i, 30, 25, 5) | field(i, 11, 8, 1);
export const immediateJ = (i: number): number =>
  ((i >> 31) << 20) | field(i, 19, 12, 12) | field(i, 20, 20, 11) | field(i, 30, 21, 1);
