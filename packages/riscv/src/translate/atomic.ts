// The A extension. Harts take turns, so plain loads and stores will do.
import { funct3, funct5, rs2 } from '../decode/encoding.js';
import { lookUp } from './access.js';
import type { Emitter } from './emitter.js';
import type { Instruction, Translate } from './instruction.js';
import { Field, RESERVATION_CHANGED } from './mirror.js';
import { noteChange } from './system.js';
import { Type, W } from './wasm.js';

/** By `funct5`. */
const enum Kind {
  Swap = 0x01,
  LoadReserved = 0x02,
  StoreConditional = 0x03,
  /** From here on, a comparison says when to keep the old value. */
  Min = 0x10,
}

const OPERATIONS: Readonly<Partial<Record<number, W>>> = {
  0x00: W.I64Add,
  0x04: W.I64Xor,
  0x08: W.I64Or,
  0x0c: W.I64And,
  0x10: W.I64LtS,
  0x14: W.I64GtS,
  0x18: W.I64LtU,
  0x1c: W.I64GtU,
};

function translateAtomic(e: Emitter, { rd, rs1, rs2, immediate }: Instruction): void {
  const kind: Kind = funct5(immediate);
  const size = 1 << funct3(immediate);
  const store = size === 4 ? W.I64Store32 : W.I64Store;
  const host = e.temporary(Type.I32, 1);
  const old = e.temporary(Type.I64, 1);
  // Both operands are sign-extended, which keeps their unsigned order too.
  const operand = (): Emitter => (size === 4 ? e.x(rs2).op(W.I64Extend32S) : e.x(rs2));
  e.preload(1 << rs2, 0);
  e.w(rs1)
    .i32(size - 1)
    .op(W.I32And)
    .stopIf();
  lookUp(e, rs1, 0, size, kind !== Kind.LoadReserved).tee(host);
  e.memory(size === 4 ? W.I64Load32S : W.I64Load, 0).set(old);

  if (kind === Kind.LoadReserved) {
    e.i32(0).x(rs1).put(W.I64Store, Field.ReservedAddress);
    e.i32(0).get(old).put(W.I64Store, Field.ReservedValue);
  } else if (kind === Kind.StoreConditional) {
    e.field(W.I32Load, Field.Reserved);
    e.field(W.I64Load, Field.ReservedAddress).x(rs1).op(W.I64Eq).op(W.I32And);
    e.field(W.I64Load, Field.ReservedValue).get(old).op(W.I64Eq).op(W.I32And);
    e.open(W.If, Type.I64);
    e.get(host).x(rs2).memory(store, 0).i64(0).op(W.Else).i64(1).end().set(old);
  } else {
    e.get(host);
    if (kind >= Kind.Min) {
      e.get(old);
      operand();
    }
    if (kind !== Kind.Swap) e.get(old);
    operand();
    if (kind !== Kind.Swap) e.op(OPERATIONS[kind]!);
    if (kind >= Kind.Min) e.op(W.Select);
    e.memory(store, 0);
  }
  if (kind === Kind.LoadReserved || kind === Kind.StoreConditional) {
    e.i32(0)
      .i32(kind === Kind.LoadReserved ? 1 : 0)
      .put(W.I32Store, Field.Reserved);
    noteChange(e, RESERVATION_CHANGED);
  }
  e.get(old).setX(rd);
}

export function atomicOf(instruction: number): Translate | undefined {
  const kind: Kind = funct5(instruction);
  const exists =
    kind === Kind.LoadReserved ? rs2(instruction) === 0 : kind <= Kind.StoreConditional || kind in OPERATIONS;
  return exists && (funct3(instruction) === 2 || funct3(instruction) === 3) ? translateAtomic : undefined;
}
