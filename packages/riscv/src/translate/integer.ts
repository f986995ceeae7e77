// Integer arithmetic, with the M extension.
import { funct3, Major, major } from '../decode/encoding.js';
import { Op } from '../decode/ops.js';
import { MultiplyKind } from '../execute/multiply.js';
import type { Emitter } from './emitter.js';
import type { Instruction, Translate } from './instruction.js';
import { Type, W } from './wasm.js';

const OPCODES: Readonly<Partial<Record<Op, W>>> = {
  [Op.Add]: W.I64Add,
  [Op.Sub]: W.I64Sub,
  [Op.And]: W.I64And,
  [Op.Or]: W.I64Or,
  [Op.Xor]: W.I64Xor,
  [Op.Slt]: W.I64LtS,
  [Op.Sltu]: W.I64LtU,
  [Op.Sll]: W.I64Shl,
  [Op.Srl]: W.I64ShrU,
  [Op.Sra]: W.I64ShrS,
  [Op.Mul]: W.I64Mul,
  [Op.Addw]: W.I32Add,
  [Op.Subw]: W.I32Sub,
  [Op.Sllw]: W.I32Shl,
  [Op.Srlw]: W.I32ShrU,
  [Op.Sraw]: W.I32ShrS,
  [Op.Mulw]: W.I32Mul,
};

/** Translates an op that the interpreter computes itself. */
export function translateArithmetic(e: Emitter, { op, rd, rs1, rs2, immediate, offset }: Instruction): void {
  if (op === Op.Auipc) e.address(offset).i64(immediate).op(W.I64Add).setX(rd);
  else if ((op === Op.Add || op === Op.Addw) && rs1 === 0 && rs2 === 0) e.i64(immediate).setX(rd);
  else if (op === Op.Add && immediate === 0 && (rs1 === 0 || rs2 === 0)) e.x(rs1 | rs2).setX(rd);
  else if (op >= Op.Addw) {
    e.w(rs1);
    (rs2 === 0 ? e.i32(immediate) : e.w(rs2)).op(OPCODES[op]!).setW(rd);
  } else {
    e.x(rs1);
    (rs2 === 0 ? e.i64(immediate) : e.x(rs2)).op(OPCODES[op]!);
    if (op === Op.Slt || op === Op.Sltu) e.op(W.I64ExtendI32U);
    e.setX(rd);
  }
}

/** The high half of a product, from four of 32 by 32 bits. */
function translateHighProduct(e: Emitter, { rd, rs1, rs2, immediate }: Instruction): void {
  const kind: MultiplyKind = funct3(immediate);
  const middle = e.temporary(Type.I64, 0);
  const low = (register: number): Emitter => e.w(register).op(W.I64ExtendI32U);
  const high = (register: number): Emitter => e.x(register).i64(32).op(W.I64ShrU);
  low(rs1);
  low(rs2).op(W.I64Mul).i64(32).op(W.I64ShrU);
  high(rs1);
  low(rs2).op(W.I64Mul).op(W.I64Add).tee(middle).op(W.I32WrapI64).op(W.I64ExtendI32U);
  low(rs1);
  high(rs2).op(W.I64Mul).op(W.I64Add).i64(32).op(W.I64ShrU);
  e.get(middle).i64(32).op(W.I64ShrU).op(W.I64Add);
  high(rs1);
  high(rs2).op(W.I64Mul).op(W.I64Add);
  // A negative factor has been taken for 2^64 more than it is.
  if (kind !== MultiplyKind.Mulhu) e.x(rs1).i64(63).op(W.I64ShrS).x(rs2).op(W.I64And).op(W.I64Sub);
  if (kind === MultiplyKind.Mulh) e.x(rs2).i64(63).op(W.I64ShrS).x(rs1).op(W.I64And).op(W.I64Sub);
  e.setX(rd);
}

/** WebAssembly traps on a divisor of 0, and may on one of -1, so those have a path of their own. */
function translateDivision(e: Emitter, { rd, rs1, rs2, immediate }: Instruction): void {
  const kind: MultiplyKind = funct3(immediate);
  const word = major(immediate) === Major.Op32;
  const operand = (register: number): Emitter => (word ? e.w(register) : e.x(register));
  const constant = (value: number): Emitter => (word ? e.i32(value) : e.i64(value));
  const op = (wide: W): Emitter => e.op(word ? wide - (W.I64Add - W.I32Add) : wide);
  e.preload((1 << rs1) | (1 << rs2), 0);

  operand(rs2);
  if (kind === MultiplyKind.Div) {
    constant(1);
    op(W.I64Add);
    constant(1).op(word ? W.I32LeU : W.I64LeU);
  } else e.op(word ? W.I32Eqz : W.I64Eqz);
  e.open(W.If, word ? Type.I32 : Type.I64);
  if (kind >= MultiplyKind.Rem) operand(rs1);
  else constant(-1);
  if (kind === MultiplyKind.Div) {
    constant(0);
    operand(rs1);
    op(W.I64Sub);
    operand(rs2)
      .op(word ? W.I32Eqz : W.I64Eqz)
      .op(W.Select);
  }
  e.op(W.Else);
  operand(rs1);
  operand(rs2);
  op(W.I64DivS + kind - MultiplyKind.Div).end();
  if (word) e.setW(rd);
  else e.setX(rd);
}

/** For a slow instruction whose `funct7` is the M extension's. */
export function multiplyOf(instruction: number): Translate | undefined {
  const kind: MultiplyKind = funct3(instruction);
  if (major(instruction) !== Major.Op && major(instruction) !== Major.Op32) return undefined;
  if (kind >= MultiplyKind.Div) return translateDivision;
  return major(instruction) === Major.Op ? translateHighProduct : undefined;
}
