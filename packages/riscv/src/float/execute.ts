// The F and D extensions, but for their loads and stores.
import type { Core } from '../core.js';
import { field, funct3, funct5, Major, major, rd, rs1, rs2 } from '../decode/encoding.js';
import { Status } from '../privileged/constants.js';
import {
  add,
  divide,
  fromInteger,
  isNotANumber,
  multiply,
  negate,
  squareRoot,
  toInteger,
} from './arithmetic.js';
import { DOUBLE, type Environment, Flag, type Format, Kind, Rounding, SINGLE, type Value } from './format.js';

/** By `funct5`. */
const enum Operation {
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

const enum Comparison {
  LessOrEqual,
  Less,
  Equal,
}

const FORMATS: readonly (Format | undefined)[] = [SINGLE, DOUBLE];
/** The rounding mode that defers to `frm`. */
const DYNAMIC = 7;
/** The upper half of a register that holds a single. */
const BOX = 0xffffffff_00000000n;

/** A value as a register holds it: a single is wrapped in a NaN. */
export const box = (bits: bigint, width: number): bigint => (width === 32 ? bits | BOX : bits);

/** Runs what may be a floating-point computation. Returns false if it is not a legal one. */
export function executeFloat(core: Core, instruction: number): boolean {
  const format = FORMATS[field(instruction, 26, 25)];
  if (!format) return false;
  const computation = new Computation(core, instruction, format);
  if (!computation.run()) return false;
  core.state.fflags |= computation.flags;
  if (computation.flags !== 0) core.state.mstatus |= Status.FS;
  return true;
}

/** One instruction. The methods that return a boolean return false, having done nothing, if it is illegal. */
class Computation implements Environment {
  readonly rounding: Rounding;
  flags = 0;

  constructor(
    private readonly core: Core,
    private readonly instruction: number,
    private readonly format: Format,
  ) {
    this.rounding = funct3(instruction) === DYNAMIC ? core.state.frm : funct3(instruction);
  }

  run(): boolean {
    const { instruction } = this;
    // Where funct3 picks a variant instead, none is numbered this high.
    if (this.rounding > Rounding.NearestAway) return false;
    if (major(instruction) !== Major.OpFloat) return this.multiplyAdd();
    const a = this.value(rs1(instruction));
    const b = this.value(rs2(instruction));
    switch (funct5(instruction)) {
      case Operation.Add:
        return this.round(add(a, b, this.rounding));
      case Operation.Subtract:
        return this.round(add(a, negate(b), this.rounding));
      case Operation.Multiply:
        return this.round(multiply(a, b));
      case Operation.Divide:
        return this.round(divide(a, b, this));
      case Operation.SquareRoot:
        return rs2(instruction) === 0 && this.round(squareRoot(a));
      case Operation.InjectSign:
        return this.injectSign();
      case Operation.MinMax:
        return this.minMax(a, b);
      case Operation.Compare:
        return this.compare(a, b);
      case Operation.ConvertFloat: {
        const from = FORMATS[rs2(instruction)];
        return from !== undefined && from !== this.format && this.round(this.value(rs1(instruction), from));
      }
      case Operation.ToInteger:
      case Operation.FromInteger:
        return this.convertInteger(a);
      case Operation.MoveOutOrClassify:
      case Operation.MoveIn:
        return rs2(instruction) === 0 && this.moveOrClassify(a);
      default:
        return false;
    }
  }

  private multiplyAdd(): boolean {
    const { instruction } = this;
    const kind = major(instruction);
    const negated = kind === Major.NegatedMultiplyAdd || kind === Major.NegatedMultiplySubtract;
    const subtracts = kind === Major.MultiplySubtract || kind === Major.NegatedMultiplyAdd;
    if (!negated && !subtracts && kind !== Major.MultiplyAdd) return false;
    const product = multiply(this.value(rs1(instruction)), this.value(rs2(instruction)));
    const addend = this.value(funct5(instruction));
    return this.round(
      add(negated ? negate(product) : product, subtracts ? negate(addend) : addend, this.rounding),
    );
  }

  private injectSign(): boolean {
    const { instruction, format } = this;
    const a = this.bits(rs1(instruction));
    const b = this.bits(rs2(instruction));
    const sign: bigint | undefined = [b, ~b, a ^ b][funct3(instruction)];
    return sign !== undefined && this.setFloat((a & ~format.signBit) | (sign & format.signBit));
  }

  private minMax(a: Value, b: Value): boolean {
    const { instruction } = this;
    if (funct3(instruction) > 1) return false;
    if (a.kind === Kind.SignalingNaN || b.kind === Kind.SignalingNaN) this.flags |= Flag.Invalid;
    if (isNotANumber(a) || isNotANumber(b)) return this.round(isNotANumber(a) ? b : a);
    const wantsLess = funct3(instruction) === 0;
    return this.round(this.rank(rs1(instruction)) < this.rank(rs2(instruction)) === wantsLess ? a : b);
  }

  private compare(a: Value, b: Value): boolean {
    const { instruction } = this;
    const kind: Comparison = funct3(instruction);
    if (kind > Comparison.Equal) return false;
    if (isNotANumber(a) || isNotANumber(b)) {
      const signaling = a.kind === Kind.SignalingNaN || b.kind === Kind.SignalingNaN;
      if (signaling || kind !== Comparison.Equal) this.flags |= Flag.Invalid;
      return this.setInteger(0n);
    }
    const bothZero = a.kind === Kind.Zero && b.kind === Kind.Zero;
    const order = bothZero ? 0n : this.rank(rs1(instruction)) - this.rank(rs2(instruction));
    const holds = order === 0n ? kind !== Comparison.Less : order < 0n && kind !== Comparison.Equal;
    return this.setInteger(BigInt(holds));
  }

  /** The rs2 field names the integer type: w, wu, l or lu. */
  private convertInteger(a: Value): boolean {
    const { instruction } = this;
    const type = rs2(instruction);
    if (type > 3) return false;
    const width = type & 2 ? 64 : 32;
    const unsigned = (type & 1) === 1;
    if (funct5(instruction) === Operation.FromInteger) {
      const bits = this.core.registers.x[rs1(instruction)];
      return this.round(fromInteger(unsigned ? BigInt.asUintN(width, bits) : BigInt.asIntN(width, bits)));
    }
    const limit = 1n << BigInt(unsigned ? width : width - 1);
    return this.setInteger(BigInt.asIntN(width, toInteger(a, unsigned ? 0n : -limit, limit - 1n, this)));
  }

  private moveOrClassify(a: Value): boolean {
    const { instruction, format } = this;
    const { x, f } = this.core.registers;
    const source = rs1(instruction);
    if (funct5(instruction) === Operation.MoveIn)
      return funct3(instruction) === 0 && this.setFloat(x[source]);
    if (funct3(instruction) === 0) return this.setInteger(BigInt.asIntN(format.width, f[source]));
    return funct3(instruction) === 1 && this.setInteger(1n << BigInt(this.classOf(a)));
  }

  /** The bit that `fclass` sets: 0 to 7 run from negative to positive infinity, and the NaNs follow. */
  private classOf({ kind, negative, significand }: Value): number {
    if (kind === Kind.SignalingNaN) return 8;
    if (kind === Kind.QuietNaN) return 9;
    const finiteSize = significand < this.format.smallestNormal ? 1 : 2;
    const size = kind === Kind.Zero ? 0 : kind === Kind.Finite ? finiteSize : 3;
    return negative ? 3 - size : 4 + size;
  }

  /** A single that is not properly wrapped reads as the canonical NaN. */
  private bits(register: number, format = this.format): bigint {
    const bits = this.core.registers.f[register];
    if (format === DOUBLE) return bits;
    return bits >= BOX ? bits - BOX : format.canonicalNaN;
  }

  private value(register: number, format = this.format): Value {
    return format.unpack(this.bits(register, format));
  }

  /** An integer that sorts as the register's number does, with -0 below +0. */
  private rank(register: number): bigint {
    const bits = this.bits(register);
    return bits >= this.format.signBit ? this.format.signBit - bits - 1n : bits;
  }

  private round(value: Value): true {
    return this.setFloat(this.format.pack(value, this));
  }

  private setFloat(bits: bigint): true {
    this.core.registers.f[rd(this.instruction)] = box(bits, this.format.width);
    this.core.state.mstatus |= Status.FS;
    return true;
  }

  private setInteger(value: bigint): true {
    this.core.registers.set(rd(this.instruction), value);
    return true;
  }
}
