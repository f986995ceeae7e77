// The exact path: any instruction that rounds, on any operands, with integers of any size.
import type { Core } from '../core.js';
import { funct5, Major, major, rd, rs1, rs2 } from '../decode/encoding.js';
import { Status } from '../privileged/constants.js';
import type { Registers } from '../registers.js';
import { add, divide, fromInteger, multiply, negate, squareRoot, toInteger } from './arithmetic.js';
import { IntegerType, negatesAddend, negatesProduct, Operation, Precision, precisionOf } from './encoding.js';
import { box, readTop } from './file.js';
import { DOUBLE, type Environment, type Rounding, SINGLE, type Value } from './format.js';

/** Runs a legal instruction that rounds. */
export function computeExactly({ registers, state }: Core, instruction: number, rounding: Rounding): void {
  const environment: Environment = { rounding, flags: 0 };
  const single = precisionOf(instruction) === Precision.Single;
  if (major(instruction) === Major.OpFloat && funct5(instruction) === Operation.ToInteger) {
    const width = widthOf(instruction);
    const unsigned = rs2(instruction) & IntegerType.Unsigned;
    const limit = 1n << BigInt(unsigned ? width : width - 1);
    const value = read(registers, rs1(instruction), single);
    const integer = toInteger(value, unsigned ? 0n : -limit, limit - 1n, environment);
    registers.set(rd(instruction), BigInt.asIntN(width, integer));
    if (environment.flags !== 0) state.mstatus |= Status.FS;
  } else {
    const format = single ? SINGLE : DOUBLE;
    const value = unrounded(registers, instruction, single, environment);
    registers.f[rd(instruction)] = box(format.pack(value, environment), format.width);
    state.mstatus |= Status.FS;
  }
  state.fflags |= environment.flags;
}

const widthOf = (instruction: number): number => (rs2(instruction) & IntegerType.Long ? 64 : 32);

function read(registers: Registers, index: number, single: boolean): Value {
  const top = readTop(registers, index, single);
  return single ? SINGLE.unpack(top, 0) : DOUBLE.unpack(top, registers.floatHalves[2 * index]);
}

function unrounded(
  registers: Registers,
  instruction: number,
  single: boolean,
  environment: Environment,
): Value {
  const kind = major(instruction);
  const operation = kind === Major.OpFloat ? funct5(instruction) : undefined;
  if (operation === Operation.ConvertFloat) return read(registers, rs1(instruction), !single);
  if (operation === Operation.FromInteger) {
    const cut = rs2(instruction) & IntegerType.Unsigned ? BigInt.asUintN : BigInt.asIntN;
    return fromInteger(cut(widthOf(instruction), registers.x[rs1(instruction)]));
  }
  const a = read(registers, rs1(instruction), single);
  if (operation === Operation.SquareRoot) return squareRoot(a);
  const b = read(registers, rs2(instruction), single);
  if (operation === Operation.Add) return add(a, b, environment.rounding);
  if (operation === Operation.Subtract) return add(a, negate(b), environment.rounding);
  if (operation === Operation.Divide) return divide(a, b, environment);
  const product = multiply(a, b);
  if (operation === Operation.Multiply) return product;
  const c = read(registers, funct5(instruction), single);
  return add(
    negatesProduct(kind) ? negate(product) : product,
    negatesAddend(kind) ? negate(c) : c,
    environment.rounding,
  );
}
