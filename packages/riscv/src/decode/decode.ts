import { Extension } from '../extensions.js';
import { expand } from './compressed.js';
import {
  ALTERNATE,
  funct3,
  funct7,
  immediateB,
  immediateI,
  immediateJ,
  immediateS,
  immediateU,
  lengthOf,
  Major,
  major,
  MULTIPLY_DIVIDE,
  rd,
  rs1,
  rs2,
} from './encoding.js';
import { Op, Packed } from './ops.js';

/** Ops by `funct3`. A gap is slow: illegal, or a multiplication or division that the interpreter leaves out. */
type ByFunct3 = Readonly<Partial<Record<number, Op>>>;
type ByFunct7 = Readonly<Partial<Record<number, ByFunct3>>>;

const LOADS: ByFunct3 = [Op.Lb, Op.Lh, Op.Lw, Op.Ld, Op.Lbu, Op.Lhu, Op.Lwu];
const STORES: ByFunct3 = [Op.Sb, Op.Sh, Op.Sw, Op.Sd];
const BRANCHES: ByFunct3 = { 0: Op.Beq, 1: Op.Bne, 4: Op.Blt, 5: Op.Bge, 6: Op.Bltu, 7: Op.Bgeu };
const ARITHMETIC: ByFunct7 = {
  0: [Op.Add, Op.Sll, Op.Slt, Op.Sltu, Op.Xor, Op.Srl, Op.Or, Op.And],
  [ALTERNATE]: { 0: Op.Sub, 5: Op.Sra },
  [MULTIPLY_DIVIDE]: [Op.Mul],
};
const WORD_ARITHMETIC: ByFunct7 = {
  0: { 0: Op.Addw, 1: Op.Sllw, 5: Op.Srlw },
  [ALTERNATE]: { 0: Op.Subw, 5: Op.Sraw },
  [MULTIPLY_DIVIDE]: [Op.Mulw],
};

/** The 32-bit instruction that the 16 or 32 bits in memory stand for. */
export const widen = (bits: number): number => (lengthOf(bits) === 4 ? bits : expand(bits));

/** Decodes the bits of an instruction into `code[at]` and `code[at + 1]`, and returns its op. */
export function decode(bits: number, extensions: number, code: Int32Array, at: number): Op {
  const instruction = widen(bits);
  let word = pack(instruction);
  if (neededBy(word & Packed.OpMask, bits, instruction) & ~extensions) word = Op.Slow;
  const op: Op = word & Packed.OpMask;
  code[at] = word | (lengthOf(bits) << Packed.Length);
  code[at + 1] = op === Op.Slow ? bits : immediateOf(instruction);
  return op;
}

/** The extensions without which an op is slow: it is illegal, or a jump that may be misaligned. */
function neededBy(op: Op, bits: number, instruction: number): number {
  const kind = major(instruction);
  const multiplies = (kind === Major.Op || kind === Major.Op32) && funct7(instruction) === MULTIPLY_DIVIDE;
  const strays = op === Op.Jalr || (op >= Op.Jal && op <= Op.Bgeu && (immediateOf(instruction) & 2) !== 0);
  return (multiplies ? Extension.M : 0) | (strays || lengthOf(bits) === 2 ? Extension.C : 0);
}

function pack(i: number): number {
  const kind = funct3(i);
  const left = rs1(i) << (Packed.Rs1 + 1);
  const both = left | (rs2(i) << (Packed.Rs2 + 1));
  const target = rd(i) << (Packed.Rd + 1);
  const lastByte = ((1 << (kind & 3)) - 1) << Packed.LastByte;
  switch (major(i)) {
    case Major.Lui:
      return computing(Op.Addw, target);
    case Major.Auipc:
      return computing(Op.Auipc, target);
    case Major.OpImm:
      // The lowest bit of funct7 is the highest of a 64-bit shift amount.
      return computing(ARITHMETIC[isShift(kind) ? funct7(i) & ~1 : 0]?.[kind], target) | left;
    case Major.OpImm32:
      return computing(WORD_ARITHMETIC[isShift(kind) ? funct7(i) : 0]?.[kind], target) | left;
    case Major.Op:
      return computing(ARITHMETIC[funct7(i)]?.[kind], target) | both;
    case Major.Op32:
      return computing(WORD_ARITHMETIC[funct7(i)]?.[kind], target) | both;
    case Major.Jal:
      return Op.Jal | target;
    case Major.Jalr:
      return kind === 0 ? Op.Jalr | target | left : Op.Slow;
    case Major.Branch:
      return (BRANCHES[kind] ?? Op.Slow) | both;
    case Major.Load:
      return target === 0 ? Op.Slow : (LOADS[kind] ?? Op.Slow) | target | left | lastByte;
    case Major.Store:
      return (STORES[kind] ?? Op.Slow) | both | lastByte;
    case Major.Fence:
      // Accesses are never reordered, so only fence.i has work to do.
      return kind === 0 ? Op.Nop : Op.Slow;
    default:
      return Op.Slow;
  }
}

const isShift = (kind: number): boolean => (kind & 3) === 1;

/** An op whose only effect is its result does nothing when the result goes to x0. */
function computing(op: Op | undefined, target: number): number {
  if (op === undefined) return Op.Slow;
  return target === 0 ? Op.Nop : op | target;
}

function immediateOf(i: number): number {
  switch (major(i)) {
    case Major.Op:
    case Major.Op32:
      return 0;
    case Major.Lui:
    case Major.Auipc:
      return immediateU(i);
    case Major.Jal:
      return immediateJ(i);
    case Major.Branch:
      return immediateB(i);
    case Major.Store:
      return immediateS(i);
    default:
      return immediateI(i);
  }
}
