// Just enough of WebAssembly's binary format to write function bodies.

export const enum Type {
  I32 = 0x7f,
  I64 = 0x7e,
  F32 = 0x7d,
  F64 = 0x7c,
}

/** Opcodes. Each group is in the order of the specification, which numbers it without gaps. */
// prettier-ignore
export const enum W {
  Unreachable = 0x00,
  Block = 0x02, Loop, If, Else,
  End = 0x0b, Br, BrIf,
  Return = 0x0f, Call, CallIndirect,
  Drop = 0x1a, Select,
  LocalGet = 0x20, LocalSet, LocalTee,
  I32Load = 0x28, I64Load, F32Load, F64Load, I32Load8S, I32Load8U, I32Load16S, I32Load16U,
  I64Load8S, I64Load8U, I64Load16S, I64Load16U, I64Load32S, I64Load32U,
  I32Store, I64Store, F32Store, F64Store, I32Store8, I32Store16, I64Store8, I64Store16, I64Store32,
  I32Const = 0x41, I64Const, F32Const, F64Const,
  I32Eqz, I32Eq, I32Ne, I32LtS, I32LtU, I32GtS, I32GtU, I32LeS, I32LeU, I32GeS, I32GeU,
  I64Eqz, I64Eq, I64Ne, I64LtS, I64LtU, I64GtS, I64GtU, I64LeS, I64LeU, I64GeS, I64GeU,
  F32Eq, F32Ne, F32Lt, F32Gt, F32Le, F32Ge,
  F64Eq, F64Ne, F64Lt, F64Gt, F64Le, F64Ge,
  I32Clz, I32Ctz, I32Popcnt, I32Add, I32Sub, I32Mul, I32DivS, I32DivU, I32RemS, I32RemU,
  I32And, I32Or, I32Xor, I32Shl, I32ShrS, I32ShrU, I32Rotl, I32Rotr,
  I64Clz, I64Ctz, I64Popcnt, I64Add, I64Sub, I64Mul, I64DivS, I64DivU, I64RemS, I64RemU,
  I64And, I64Or, I64Xor, I64Shl, I64ShrS, I64ShrU, I64Rotl, I64Rotr,
  F32Abs, F32Neg, F32Ceil, F32Floor, F32Trunc, F32Nearest, F32Sqrt,
  F32Add, F32Sub, F32Mul, F32Div, F32Min, F32Max, F32Copysign,
  F64Abs, F64Neg, F64Ceil, F64Floor, F64Trunc, F64Nearest, F64Sqrt,
  F64Add, F64Sub, F64Mul, F64Div, F64Min, F64Max, F64Copysign,
  I32WrapI64, I32TruncF32S, I32TruncF32U, I32TruncF64S, I32TruncF64U,
  I64ExtendI32S, I64ExtendI32U, I64TruncF32S, I64TruncF32U, I64TruncF64S, I64TruncF64U,
  F32ConvertI32S, F32ConvertI32U, F32ConvertI64S, F32ConvertI64U, F32DemoteF64,
  F64ConvertI32S, F64ConvertI32U, F64ConvertI64S, F64ConvertI64U, F64PromoteF32,
  I32ReinterpretF32, I64ReinterpretF64, F32ReinterpretI32, F64ReinterpretI64,
  I32Extend8S, I32Extend16S, I64Extend8S, I64Extend16S, I64Extend32S,
}

const NO_RESULT = 0x40;

/** The comparison of integers that holds just when each does not. */
const OPPOSITES = new Map<W, W>();
for (const equal of [W.I32Eq, W.I64Eq]) {
  for (const [one, other] of [
    [0, 1],
    [2, 8],
    [3, 9],
    [4, 6],
    [5, 7],
  ])
    OPPOSITES.set(equal + one, equal + other).set(equal + other, equal + one);
}

/** Bytes in the making. Every method that writes returns `this`. */
export class Bytes {
  length = 0;
  protected buffer = new Uint8Array(0x4000);

  /** What has been written. It is valid until the next write. */
  get written(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  /** One byte: an opcode, say. */
  op(byte: number): this {
    if (this.length === this.buffer.length) this.reserve(1);
    this.buffer[this.length++] = byte;
    return this;
  }

  append(bytes: ArrayLike<number>): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  /** A number below 2^32, in LEB128. */
  unsigned(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.op((value & 0x7f) | 0x80);
    return this.op(value);
  }

  /** A signed 32-bit number, in LEB128. */
  signed(value: number): this {
    for (; value < -0x40 || value >= 0x40; value >>= 7) this.op((value & 0x7f) | 0x80);
    return this.op(value & 0x7f);
  }

  private reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const buffer = new Uint8Array(2 * (this.length + count));
    buffer.set(this.written);
    this.buffer = buffer;
  }
}

/** The body of a function that has one parameter. A label is the depth that its construct was opened at. */
export class Code extends Bytes {
  /** The types of the locals, which are numbered from 1. */
  readonly locals: Type[] = [];
  private depth = 0;

  /** Starts on another function. */
  clear(): void {
    this.length = this.locals.length = 0;
  }

  local(type: Type): number {
    return this.locals.push(type);
  }

  get(local: number): this {
    return this.op(W.LocalGet).unsigned(local);
  }

  set(local: number): this {
    return this.op(W.LocalSet).unsigned(local);
  }

  tee(local: number): this {
    return this.op(W.LocalTee).unsigned(local);
  }

  i32(value: number): this {
    return this.op(W.I32Const).signed(value | 0);
  }

  /** A signed 32-bit constant, extended. */
  i64(value: number): this {
    return this.op(W.I64Const).signed(value);
  }

  /** Any 64-bit constant. */
  wide(value: bigint): this {
    let rest = BigInt.asIntN(64, value);
    for (this.op(W.I64Const); rest < -0x40n || rest >= 0x40n; rest >>= 7n)
      this.op(Number(rest & 0x7fn) | 0x80);
    return this.op(Number(rest & 0x7fn));
  }

  f64(value: number): this {
    return this.op(W.F64Const).append(new Uint8Array(Float64Array.of(value).buffer));
  }

  /** A load or a store, `offset` bytes past the address on the stack. */
  memory(op: W, offset: number): this {
    return this.op(op).op(0).unsigned(offset);
  }

  /** Negates the condition on the stack, which must have come from an opcode with no operands. */
  not(): this {
    const opposite = OPPOSITES.get(this.buffer[this.length - 1]);
    if (opposite === undefined) return this.op(W.I32Eqz);
    this.buffer[this.length - 1] = opposite;
    return this;
  }

  /**
   * Opens code that runs unless the condition on the stack holds. It is for what is rare: V8 lays out first what
   * follows a true condition, so the usual way then takes no jump.
   */
  orElse(): this {
    this.open(W.If);
    return this.op(W.Else);
  }

  /** Opens a block, a loop or an `if`, and returns its label. */
  open(op: W.Block | W.Loop | W.If, result?: Type): number {
    this.op(op).op(result ?? NO_RESULT);
    return this.depth++;
  }

  end(): this {
    this.depth--;
    return this.op(W.End);
  }

  branch(op: W.Br | W.BrIf, label: number): this {
    return this.op(op).unsigned(this.depth - 1 - label);
  }
}
