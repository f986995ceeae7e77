// The computations of the F and D extensions. When rounding is to nearest and the inexact flag is set already,
// a normal result of the host's own operation is right, and raises nothing new. The rest is the interpreter's.
import { funct3, funct5, Major, major } from '../decode/encoding.js';
import {
  DYNAMIC,
  IntegerType,
  negatesAddend,
  negatesProduct,
  Operation,
  Precision,
  precisionOf,
} from '../float/encoding.js';
import { hasPrecision } from '../float/execute.js';
import { Rounding } from '../float/format.js';
import type { Emitter } from './emitter.js';
import { Attempt, boxBits, Fact } from './float-unit.js';
import { multiplyAdd, pushIsExactSum } from './fused.js';
import type { Abilities, Instruction, Translate } from './instruction.js';
import { Field } from './mirror.js';
import { Type, W } from './wasm.js';

type Recipe = (attempt: Attempt, instruction: Instruction) => void;

/** What an operation that rounds needs. */
const SETTLED = Fact.Dirty | Fact.Nearest | Fact.Inexact;
/** By `Rounding`. */
const TO_WHOLE = [W.F64Nearest, W.F64Trunc, W.F64Floor, W.F64Ceil];
/** By `funct3`. */
const COMPARISONS = [W.F64Le, W.F64Lt, W.F64Eq];
/** The double just below one half. */
const ALMOST_HALF = 0.5 - 2 ** -54;

/** Pushes whether the last `count` bits of a local are zero. */
function endsInZeros(t: Attempt, local: number, count: number): Emitter {
  const { e } = t;
  if (t.single)
    return e
      .get(local)
      .op(W.I32ReinterpretF32)
      .i32(32 - count)
      .op(W.I32Shl)
      .op(W.I32Eqz);
  return e
    .get(local)
    .op(W.I64ReinterpretF64)
    .i64(64 - count)
    .op(W.I64Shl)
    .op(W.I64Eqz);
}

const arithmetic: Recipe = (t, { rd, rs1, rs2, immediate }) => {
  const { e } = t;
  const operation: Operation = funct5(immediate);
  const fraction = t.single ? 23 : 52;
  t.require(SETTLED);
  const a = t.operand(rs1, 0);
  const b = t.operand(rs2, 1);
  const result = e.temporary(t.type, 2);
  e.get(a).get(b);
  t.op(W.F64Add + operation).set(result);
  if (operation <= Operation.Subtract) {
    // A sum that is not normal is exact.
    t.isOutside(result, 0);
    t.failIf();
    t.rounded(() =>
      operation === Operation.Add ? pushIsExactSum(t, a, b, result) : pushIsExactSum(t, result, b, a),
    );
  } else {
    t.checkNormal(result, () => {
      t.isZero(a);
      if (operation === Operation.Multiply) t.isZero(b).op(W.I32Or);
      t.isZero(result).op(W.I32And);
    });
    t.rounded(() => {
      if (operation === Operation.Divide) return endsInZeros(t, b, fraction);
      endsInZeros(t, a, (fraction >> 1) + 1);
      return endsInZeros(t, b, (fraction >> 1) + 1).op(W.I32And);
    });
  }
  e.get(result);
  t.result(rd);
};

/** Gives up if a local is a NaN. */
function checkNumber(t: Attempt, local: number): void {
  t.e.get(local).get(local);
  t.op(W.F64Ne);
  t.failIf();
}

const squareRoot: Recipe = (t, { rd, rs1 }) => {
  t.require(SETTLED);
  const a = t.operand(rs1, 0);
  t.e.get(a);
  t.op(W.F64Sqrt).set(a);
  checkNumber(t, a);
  t.rounded(() => t.isZero(a));
  t.e.get(a);
  t.result(rd);
};

const injectSign: Recipe = (t, { rd, rs1, rs2, immediate }) => {
  const { e } = t;
  t.require(Fact.Dirty);
  if (!t.single && rs1 === rs2 && funct3(immediate) === 0) return void e.f(rs1).setF(rd);
  // Only a single can be wrongly wrapped. The rest is done on bits, which the host cannot take for a NaN.
  if (t.single) for (const register of [rs1, rs2]) t.operand(register, 0);
  const bits = (register: number): Emitter => e.f(register).op(W.I64ReinterpretF64);
  bits(rs1);
  bits(rs2);
  if (funct3(immediate) < 2) bits(rs1).op(W.I64Xor);
  if (funct3(immediate) === 1) e.i64(-1).op(W.I64Xor);
  e.wide(t.single ? 1n << 31n : 1n << 63n)
    .op(W.I64And)
    .op(W.I64Xor)
    .op(W.F64ReinterpretI64)
    .setF(rd);
};

const minMax: Recipe = (t, { rd, rs1, rs2, immediate }) => {
  t.require(Fact.Dirty);
  const [a, b] = [t.operand(rs1, 0), t.operand(rs2, 1)];
  t.e.get(a).get(b);
  t.op(W.F64Min + funct3(immediate)).set(a);
  checkNumber(t, a);
  t.e.get(a);
  t.result(rd);
};

const compare: Recipe = (t, { rd, rs1, rs2, immediate }) => {
  t.require(Fact.On);
  const [a, b] = [t.operand(rs1, 0), t.operand(rs2, 1)];
  checkNumber(t, a);
  checkNumber(t, b);
  t.e.get(a).get(b);
  t.op(COMPARISONS[funct3(immediate)]).setW(rd);
};

const convertFloat: Recipe = (t, { rd, rs1 }) => {
  const { e } = t;
  t.require(t.single ? SETTLED : Fact.Dirty | Fact.Nearest);
  const a = t.operand(rs1, 0, !t.single);
  const result = e.temporary(t.type, 1);
  e.get(a)
    .op(t.single ? W.F32DemoteF64 : W.F64PromoteF32)
    .set(result);
  if (t.single) {
    const exact = (): Emitter => e.get(result).op(W.F64PromoteF32).get(a).op(W.F64Eq);
    t.checkNormal(result, exact);
    t.rounded(exact);
  } else checkNumber(t, result);
  e.get(result);
  t.result(rd);
};

const fromInteger: Recipe = (t, { rd, rs1, rs2: type }) => {
  const { e } = t;
  const push = (): Emitter =>
    type & IntegerType.Long
      ? e.x(rs1)
      : e.w(rs1).op(type & IntegerType.Unsigned ? W.I64ExtendI32U : W.I64ExtendI32S);
  const huge = type === (IntegerType.Long | IntegerType.Unsigned);
  const mayRound = t.single || (type & IntegerType.Long) !== 0;
  t.require(mayRound ? SETTLED : Fact.Dirty | Fact.Nearest);
  const limit = t.single ? 1n << 24n : 1n << 53n;
  if (mayRound)
    t.rounded(() =>
      push()
        .wide(huge ? 0n : limit)
        .op(W.I64Add)
        .wide(huge ? limit : 2n * limit)
        .op(W.I64LeU),
    );
  push().op((t.single ? W.F32ConvertI64S : W.F64ConvertI64S) + (huge ? 1 : 0));
  t.result(rd);
};

/** This one rounds in any mode that the instruction itself names, and sets the inexact flag. */
const toInteger: Recipe = (t, { rd, rs1, rs2: type, immediate }) => {
  const { e } = t;
  const dynamic = funct3(immediate) === DYNAMIC;
  const rounding: Rounding = dynamic ? Rounding.NearestEven : funct3(immediate);
  const unsigned = (type & IntegerType.Unsigned) !== 0;
  const limit = 2 ** ((type & IntegerType.Long ? 64 : 32) - (unsigned ? 0 : 1));
  t.require(dynamic ? Fact.Dirty | Fact.Nearest : Fact.Dirty);
  const value = e.temporary(Type.F64, 1);
  const whole = e.temporary(Type.F64, 2);
  e.get(t.operand(rs1, 0));
  (t.single ? e.op(W.F64PromoteF32) : e).tee(value);
  if (rounding !== Rounding.NearestAway) e.op(TO_WHOLE[rounding]);
  else e.f64(ALMOST_HALF).get(value).op(W.F64Copysign).op(W.F64Add).op(W.F64Trunc);
  e.tee(whole)
    .f64(limit)
    .op(W.F64Lt)
    .get(whole)
    .f64(unsigned ? 0 : -limit)
    .op(W.F64Ge)
    .op(W.I32And);
  t.failUnless();
  if (!(e.known.facts & Fact.Inexact)) {
    e.i32(0).field(W.I32Load, Field.Float).get(whole).get(value).op(W.F64Ne).op(W.I32Or);
    e.put(W.I32Store, Field.Float);
  }
  e.get(whole).op(limit > 2 ** 63 ? W.I64TruncF64U : W.I64TruncF64S);
  (type & IntegerType.Long ? e : e.op(W.I64Extend32S)).setX(rd);
};

const moveOut: Recipe = (t, { rd, rs1 }) => {
  t.require(Fact.On);
  t.e.f(rs1).op(W.I64ReinterpretF64);
  (t.single ? t.e.op(W.I64Extend32S) : t.e).setX(rd);
};

const moveIn: Recipe = (t, { rd, rs1 }) => {
  t.require(Fact.Dirty);
  (t.single ? boxBits(t.e.x(rs1)) : t.e.x(rs1).op(W.F64ReinterpretI64)).setF(rd);
};

/** There is none for what is rare, or illegal. */
function recipeOf({ immediate, rs2 }: Instruction, extensions: number): Recipe | undefined {
  const variant = funct3(immediate);
  const nearest = variant === DYNAMIC || variant === Rounding.NearestEven;
  if (major(immediate) !== Major.OpFloat) return nearest ? fused : undefined;
  switch (funct5(immediate)) {
    case Operation.Add:
    case Operation.Subtract:
    case Operation.Multiply:
    case Operation.Divide:
      return nearest ? arithmetic : undefined;
    case Operation.SquareRoot:
      return nearest && rs2 === 0 ? squareRoot : undefined;
    case Operation.InjectSign:
      return variant <= 2 ? injectSign : undefined;
    case Operation.MinMax:
      return variant <= 1 ? minMax : undefined;
    case Operation.Compare:
      return variant <= 2 ? compare : undefined;
    case Operation.ConvertFloat:
      return nearest && rs2 !== precisionOf(immediate) && hasPrecision(extensions, rs2)
        ? convertFloat
        : undefined;
    case Operation.FromInteger:
      return nearest && rs2 <= IntegerType.Last ? fromInteger : undefined;
    case Operation.ToInteger:
      return (nearest || variant <= Rounding.NearestAway) && rs2 <= IntegerType.Last ? toInteger : undefined;
    case Operation.MoveOutOrClassify:
      return variant === 0 && rs2 === 0 ? moveOut : undefined;
    case Operation.MoveIn:
      return variant === 0 && rs2 === 0 ? moveIn : undefined;
    default:
      return undefined;
  }
}

const fused: Recipe = (t, { rd, rs1, rs2, immediate }) => {
  t.require(SETTLED);
  const [a, b, c] = [t.operand(rs1, 0), t.operand(rs2, 1), t.operand(funct5(immediate), 2)];
  const negate = (local: number): Emitter => (t.e.get(local), t.op(W.F64Neg).set(local));
  if (negatesProduct(major(immediate))) negate(a);
  if (negatesAddend(major(immediate))) negate(c);
  multiplyAdd(t, a, b, c);
  t.result(rd);
};

/** Whether a computation's result goes to an integer register. */
export function givesInteger(instruction: number): boolean {
  const operation: Operation = funct5(instruction);
  const gives =
    operation === Operation.Compare ||
    operation === Operation.ToInteger ||
    operation === Operation.MoveOutOrClassify;
  return gives && major(instruction) === Major.OpFloat;
}

/** Whether its first operand comes from one. */
export function takesInteger(instruction: number): boolean {
  const operation: Operation = funct5(instruction);
  return (
    (operation === Operation.FromInteger || operation === Operation.MoveIn) &&
    major(instruction) === Major.OpFloat
  );
}

export function translateFloat(
  e: Emitter,
  instruction: Instruction,
  { extensions, fastFloat }: Abilities,
): void {
  const { rd, rs1, immediate } = instruction;
  const recipe = fastFloat ? recipeOf(instruction, extensions) : undefined;
  const file = givesInteger(immediate) ? 'x' : 'f';
  const single = precisionOf(immediate) === Precision.Single;
  if (!recipe) return e.callOut(immediate, rd, file);
  // A recipe may give up from within a condition, where nothing must be left to write back or to read in.
  e.flush().preload(takesInteger(immediate) ? 1 << rs1 : 0, 0);
  if (!e.careful) return recipe(new Attempt(e, single, undefined), instruction);

  const before = { ...e.known };
  const done = e.open(W.Block);
  recipe(new Attempt(e, single, e.open(W.Block)), instruction);
  e.flush().branch(W.Br, done).end();
  e.known = before;
  e.callOut(immediate, rd, file);
  e.end();
}

/** For an instruction of a major opcode that nothing else has claimed. */
export function floatOf(instruction: number, extensions: number): Translate | undefined {
  const kind = major(instruction);
  const computes =
    kind === Major.OpFloat || kind === Major.MultiplyAdd || negatesProduct(kind) || negatesAddend(kind);
  return computes && hasPrecision(extensions, precisionOf(instruction)) ? translateFloat : undefined;
}
