// The bit-manipulation extensions.
import { amountOf, type BitOperation, bitOperationOf } from '../decode/bits.js';
import type { Emitter } from './emitter.js';
import type { Abilities, Instruction } from './instruction.js';
import { Type, W } from './wasm.js';

/** Pushes the result, given the first operand on the stack. `a` and `b` push the operands again. */
type Recipe = (e: Emitter, a: () => Emitter, b: () => Emitter) => void;

const zeroExtend = (e: Emitter): Emitter => e.op(W.I32WrapI64).op(W.I64ExtendI32U);
const invert = (e: Emitter): Emitter => e.i64(-1).op(W.I64Xor);

const shiftAdd =
  (amount: number, word: boolean): Recipe =>
  (e, _a, b) => {
    (word ? zeroExtend(e) : e).i64(amount).op(W.I64Shl);
    b().op(W.I64Add);
  };

const plain =
  (op: W): Recipe =>
  (e) =>
    e.op(op);
const ofWord =
  (op: W): Recipe =>
  (e) =>
    e.op(W.I32WrapI64).op(op).op(W.I64ExtendI32U);

const choose =
  (comparison: W): Recipe =>
  (_e, a, b) => {
    b();
    a();
    b().op(comparison).op(W.Select);
  };

const rotateWord =
  (op: W): Recipe =>
  (e, _a, b) => {
    e.op(W.I32WrapI64);
    b().op(W.I32WrapI64).op(op).op(W.I64ExtendI32S);
  };

const withBit =
  (finish: (e: Emitter) => void): Recipe =>
  (e, _a, b) => {
    e.i64(1);
    finish(b().op(W.I64Shl));
  };

/** Swaps the neighbouring groups of so many bits, of which `mask` has the lower ones. */
function swap(e: Emitter, bits: number, mask: bigint): void {
  const value = e.temporary(Type.I64, 0);
  e.tee(value).wide(mask).op(W.I64And).i64(bits).op(W.I64Shl);
  e.get(value).i64(bits).op(W.I64ShrU).wide(mask).op(W.I64And).op(W.I64Or);
}

const LOW_SEVENS = 0x7f7f_7f7f_7f7f_7f7fn;

/** Sums, without carries, what `term` makes of the first operand and the index of each set bit of the second. */
const carryless =
  (term: (e: Emitter, index: () => Emitter) => void): Recipe =>
  (e, a, b) => {
    const [rest, sum] = [e.temporary(Type.I64, 0), e.temporary(Type.I64, 1)];
    e.op(W.Drop).i64(0).set(sum);
    b().tee(rest).i64(0).op(W.I64Ne).open(W.If);
    const again = e.open(W.Loop);
    term(a(), () => e.get(rest).op(W.I64Ctz));
    e.get(sum).op(W.I64Xor).set(sum);
    e.get(rest).get(rest).i64(1).op(W.I64Sub).op(W.I64And).tee(rest).i64(0).op(W.I64Ne);
    e.branch(W.BrIf, again).end().end().get(sum);
  };

const RECIPES: Readonly<Record<BitOperation, Recipe>> = {
  sh1add: shiftAdd(1, false),
  sh2add: shiftAdd(2, false),
  sh3add: shiftAdd(3, false),
  'add.uw': shiftAdd(0, true),
  'sh1add.uw': shiftAdd(1, true),
  'sh2add.uw': shiftAdd(2, true),
  'sh3add.uw': shiftAdd(3, true),
  'slli.uw'(e, _a, b) {
    zeroExtend(e);
    b().op(W.I64Shl);
  },
  andn: (_e, _a, b) => invert(b()).op(W.I64And),
  orn: (_e, _a, b) => invert(b()).op(W.I64Or),
  xnor: (_e, _a, b) => invert(b()).op(W.I64Xor),
  clz: plain(W.I64Clz),
  ctz: plain(W.I64Ctz),
  cpop: plain(W.I64Popcnt),
  clzw: ofWord(W.I32Clz),
  ctzw: ofWord(W.I32Ctz),
  cpopw: ofWord(W.I32Popcnt),
  min: choose(W.I64LtS),
  max: choose(W.I64GtS),
  minu: choose(W.I64LtU),
  maxu: choose(W.I64GtU),
  'sext.b': plain(W.I64Extend8S),
  'sext.h': plain(W.I64Extend16S),
  'zext.h': (e) => e.i64(0xffff).op(W.I64And),
  rol: (_e, _a, b) => b().op(W.I64Rotl),
  ror: (_e, _a, b) => b().op(W.I64Rotr),
  rolw: rotateWord(W.I32Rotl),
  rorw: rotateWord(W.I32Rotr),
  'orc.b'(e, a) {
    // The top bit of each byte comes to say whether any is set, and is then spread over the byte.
    e.wide(LOW_SEVENS).op(W.I64And).wide(LOW_SEVENS).op(W.I64Add);
    a().op(W.I64Or).wide(~LOW_SEVENS).op(W.I64And).i64(7).op(W.I64ShrU).i64(0xff).op(W.I64Mul);
  },
  rev8(e) {
    swap(e, 8, 0x00ff_00ff_00ff_00ffn);
    swap(e, 16, 0x0000_ffff_0000_ffffn);
    e.i64(32).op(W.I64Rotl);
  },
  clmul: carryless((_e, index) => index().op(W.I64Shl)),
  clmulr: carryless((_e, index) => invert(index()).op(W.I64ShrU)),
  clmulh: carryless((_e, index) => invert(index()).op(W.I64ShrU).i64(1).op(W.I64ShrU)),
  bclr: withBit((e) => invert(e).op(W.I64And)),
  binv: withBit((e) => e.op(W.I64Xor)),
  bset: withBit((e) => e.op(W.I64Or)),
  bext: (_e, _a, b) => b().op(W.I64ShrU).i64(1).op(W.I64And),
};

export function translateBits(
  e: Emitter,
  { rd, rs1, rs2, immediate }: Instruction,
  { extensions }: Abilities,
): void {
  const recipe = RECIPES[bitOperationOf(immediate, extensions)!];
  const amount = amountOf(immediate);
  const a = (): Emitter => e.x(rs1);
  recipe(a(), a, () => (amount === undefined ? e.x(rs2) : e.i64(amount)));
  e.setX(rd);
}
