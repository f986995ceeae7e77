// The F and D extensions, but for their loads and stores. What rounds is tried on the host's doubles first.
import type { Core } from '../core.js';
import { funct3, funct5, Major, major, rd, rs1, rs2 } from '../decode/encoding.js';
import { Extension } from '../extensions.js';
import { Status } from '../privileged/constants.js';
import type { Registers } from '../registers.js';
import {
  DYNAMIC,
  IntegerType,
  negatesAddend,
  negatesProduct,
  Operation,
  Precision,
  precisionOf,
} from './encoding.js';
import { computeExactly } from './exact.js';
import { isSignaling, readNumber, readTop, writeBits, writeCanonicalNaN, writeNumber } from './file.js';
import { Flag, Rounding } from './format.js';
import { add, divide, multiply, multiplyAdd, narrow, squareRoot, toWhole } from './host.js';

const enum Comparison {
  LessOrEqual,
  Less,
  Equal,
}

const SIGN = 1 << 31;
const HALF = 2 ** 32;
/** By `IntegerType`: the least whole number that is too large. */
const LIMITS = [2 ** 31, 2 ** 32, 2 ** 63, 2 ** 64];

/** Whether a hart has a format. */
export const hasPrecision = (extensions: number, precision: Precision): boolean =>
  precision <= Precision.Double &&
  (extensions & (precision === Precision.Single ? Extension.F : Extension.D)) !== 0;

/**
 * Runs what may be a floating-point computation, with the unit on. Returns false, having done nothing, if it
 * is not a legal one.
 */
export function executeFloat(core: Core, instruction: number): boolean {
  const { registers, state } = core;
  const precision = precisionOf(instruction);
  const rounding: Rounding = funct3(instruction) === DYNAMIC ? state.frm : funct3(instruction);
  // Where funct3 picks a variant instead, none is numbered this high.
  if (rounding > Rounding.NearestAway || !hasPrecision(core.host.extensions, precision)) return false;
  const single = precision === Precision.Single;
  const kind = major(instruction);
  // Without an operand, the host gives up at once.
  const trusted = core.host.fastFloat;
  const a = trusted ? readNumber(registers, rs1(instruction), single) : NaN;
  const b = readNumber(registers, rs2(instruction), single);
  let result: number;

  if (kind !== Major.OpFloat) {
    const negated = negatesProduct(kind);
    const subtracts = negatesAddend(kind);
    if (!negated && !subtracts && kind !== Major.MultiplyAdd) return false;
    const c = readNumber(registers, funct5(instruction), single);
    result = multiplyAdd(negated ? -a : a, b, subtracts ? -c : c, single, rounding, state);
  } else {
    switch (funct5(instruction)) {
      case Operation.Add:
      case Operation.Subtract:
        result = add(a, funct5(instruction) === Operation.Add ? b : -b, single, rounding, state);
        break;
      case Operation.Multiply:
        result = multiply(a, b, single, rounding, state);
        break;
      case Operation.Divide:
        result = divide(a, b, single, rounding, state);
        break;
      case Operation.SquareRoot:
        if (rs2(instruction) !== 0) return false;
        result = squareRoot(a, single, rounding, state);
        break;
      case Operation.ConvertFloat:
        if (rs2(instruction) === precision || !hasPrecision(core.host.extensions, rs2(instruction)))
          return false;
        result = trusted ? readNumber(registers, rs1(instruction), !single) : NaN;
        if (single) result = narrow(result, rounding, state);
        break;
      case Operation.FromInteger:
        if (rs2(instruction) > IntegerType.Last) return false;
        result = trusted ? fromInteger(core, instruction, single, rounding) : NaN;
        break;
      case Operation.ToInteger:
        return rs2(instruction) <= IntegerType.Last && toInteger(core, instruction, a, rounding);
      case Operation.InjectSign:
        return injectSign(core, instruction, single);
      case Operation.MinMax:
        return minMax(core, instruction, single);
      case Operation.Compare:
        return compare(core, instruction, single);
      case Operation.MoveOutOrClassify:
        return rs2(instruction) === 0 && moveOutOrClassify(registers, instruction, single);
      case Operation.MoveIn:
        return rs2(instruction) === 0 && funct3(instruction) === 0 && moveIn(core, instruction, single);
      default:
        return false;
    }
  }
  if (Number.isNaN(result)) computeExactly(core, instruction, rounding);
  else writeNumber(registers, rd(instruction), single, result);
  return dirty(core);
}

/** Notes that the unit's state has changed, and raises some flags. */
function dirty({ state }: Core, flags = 0): true {
  state.mstatus |= Status.FS;
  state.fflags |= flags;
  return true;
}

function setInteger({ halves }: Registers, instruction: number, low: number, high: number): true {
  if (rd(instruction) === 0) return true;
  halves[2 * rd(instruction)] = low;
  halves[2 * rd(instruction) + 1] = high;
  return true;
}

function fromInteger(core: Core, instruction: number, single: boolean, rounding: Rounding): number {
  const { halves } = core.registers;
  const type = rs2(instruction);
  const low = halves[2 * rs1(instruction)];
  const top = type & IntegerType.Long ? halves[2 * rs1(instruction) + 1] : low;
  const head = type & IntegerType.Unsigned ? top >>> 0 : top;
  if (type & IntegerType.Long) return add(head * HALF, low >>> 0, single, rounding, core.state);
  return single ? narrow(head, rounding, core.state) : head;
}

function toInteger(core: Core, instruction: number, value: number, rounding: Rounding): true {
  const type = rs2(instruction);
  const whole = toWhole(value, rounding);
  if (!(whole < LIMITS[type] && whole >= (type & IntegerType.Unsigned ? 0 : -LIMITS[type]))) {
    computeExactly(core, instruction, rounding);
    return true;
  }
  if (whole !== value) dirty(core, Flag.Inexact);
  const high = type & IntegerType.Long ? Math.floor(whole / HALF) | 0 : whole >> 31;
  return setInteger(core.registers, instruction, whole | 0, high);
}

function injectSign(core: Core, instruction: number, single: boolean): boolean {
  const { registers } = core;
  const variant = funct3(instruction);
  if (variant > 2) return false;
  const a = readTop(registers, rs1(instruction), single);
  const b = readTop(registers, rs2(instruction), single);
  const sign = variant === 0 ? b : variant === 1 ? ~b : a ^ b;
  const rest = registers.floatHalves[2 * rs1(instruction)];
  writeBits(registers, rd(instruction), single, (a & ~SIGN) | (sign & SIGN), rest);
  return dirty(core);
}

const eitherSignals = (registers: Registers, instruction: number, single: boolean): boolean =>
  isSignaling(registers, rs1(instruction), single) || isSignaling(registers, rs2(instruction), single);

function minMax(core: Core, instruction: number, single: boolean): boolean {
  const { registers } = core;
  if (funct3(instruction) > 1) return false;
  const a = readNumber(registers, rs1(instruction), single);
  const b = readNumber(registers, rs2(instruction), single);
  // Like RISC-V, the host puts -0 below +0.
  let result = funct3(instruction) === 0 ? Math.min(a, b) : Math.max(a, b);
  if (Number.isNaN(result)) {
    if (eitherSignals(registers, instruction, single)) dirty(core, Flag.Invalid);
    result = Number.isNaN(a) ? b : a;
  }
  if (Number.isNaN(result)) writeCanonicalNaN(registers, rd(instruction), single);
  else writeNumber(registers, rd(instruction), single, result);
  return dirty(core);
}

function compare(core: Core, instruction: number, single: boolean): boolean {
  const { registers } = core;
  const kind: Comparison = funct3(instruction);
  if (kind > Comparison.Equal) return false;
  const a = readNumber(registers, rs1(instruction), single);
  const b = readNumber(registers, rs2(instruction), single);
  const unordered = Number.isNaN(a) || Number.isNaN(b);
  if (unordered && (kind !== Comparison.Equal || eitherSignals(registers, instruction, single)))
    dirty(core, Flag.Invalid);
  const holds = kind === Comparison.Equal ? a === b : kind === Comparison.Less ? a < b : a <= b;
  return setInteger(registers, instruction, holds ? 1 : 0, 0);
}

function moveIn(core: Core, instruction: number, single: boolean): true {
  const { halves } = core.registers;
  const low = halves[2 * rs1(instruction)];
  writeBits(core.registers, rd(instruction), single, single ? low : halves[2 * rs1(instruction) + 1], low);
  return dirty(core);
}

function moveOutOrClassify(registers: Registers, instruction: number, single: boolean): boolean {
  const source = rs1(instruction);
  if (funct3(instruction) === 1)
    return setInteger(registers, instruction, 1 << classOf(registers, source, single), 0);
  const low = registers.floatHalves[2 * source];
  const high = single ? low >> 31 : registers.floatHalves[2 * source + 1];
  return funct3(instruction) === 0 && setInteger(registers, instruction, low, high);
}

/** The bit that `fclass` sets: 0 to 7 run from negative to positive infinity, and the NaNs follow. */
function classOf(registers: Registers, index: number, single: boolean): number {
  const magnitude = Math.abs(readNumber(registers, index, single));
  if (Number.isNaN(magnitude)) return isSignaling(registers, index, single) ? 8 : 9;
  const finiteSize = magnitude < (single ? 2 ** -126 : 2 ** -1022) ? 1 : 2;
  const size = magnitude === 0 ? 0 : magnitude < Infinity ? finiteSize : 3;
  return readTop(registers, index, single) < 0 ? 3 - size : 4 + size;
}
