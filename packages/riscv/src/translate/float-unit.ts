// The state of the floating-point unit, and the way in which an instruction gives up on the host's arithmetic.
import { Flag } from '../float/format.js';
import { Status } from '../privileged/constants.js';
import { Reason } from './dispatcher.js';
import type { Emitter } from './emitter.js';
import { Field, FRM_SHIFT } from './mirror.js';
import { Type, W } from './wasm.js';

/** What translated code may have checked. */
export const enum Fact {
  On = 1,
  /** `mstatus.FS` needs no change when the unit's state does. */
  Dirty = 3,
  /** `frm` rounds as the host does. */
  Nearest = 4,
  /** The inexact flag is set already, so nobody can tell whether an operation would set it. */
  Inexact = 8,
}

/** Pushes whether any of these facts fails to hold. */
function pushDoubt(e: Emitter, facts: number): Emitter {
  e.field(W.I32Load, Field.Status).i32(Status.FS).op(W.I32And);
  if (facts === Fact.On) return e.op(W.I32Eqz);
  const inexact = facts & Fact.Inexact ? Flag.Inexact : 0;
  const mask = inexact | (facts & Fact.Nearest ? 7 << FRM_SHIFT : 0);
  if (mask !== 0) e.field(W.I32Load, Field.Float).i32(mask).op(W.I32And).op(W.I32Or);
  return e.i32(Status.FS | inexact).op(W.I32Ne);
}

/** Stops unless these facts hold. Any but `On` must come with `Dirty`. */
export function requireFacts(e: Emitter, facts: number, reason: Reason = Reason.Plain): void {
  if ((facts & ~e.known.facts) === 0) return;
  pushDoubt(e, facts).stopIf(reason);
  e.known.facts |= facts;
}

/** Turns the 32 bits on the stack, which are zero-extended, into a register's value. */
export const boxBits = (e: Emitter): Emitter =>
  e.wide(0xffffffff_00000000n).op(W.I64Or).op(W.F64ReinterpretI64);

/**
 * One instruction's try at the host's arithmetic. When it gives up, the region stops. If it is careful, it
 * calls the interpreter's code instead, and goes on.
 */
export class Attempt {
  /** The type of its operands. */
  readonly type: Type;

  /** `fallback` is the label that a careful one goes to. */
  constructor(
    readonly e: Emitter,
    readonly single: boolean,
    private readonly fallback: number | undefined,
  ) {
    this.type = single ? Type.F32 : Type.F64;
  }

  /** Gives up if the condition on the stack holds. */
  failIf(): void {
    if (this.fallback === undefined) this.e.stopIf(Reason.Hasty);
    else this.e.not().orElse().branch(W.Br, this.fallback).end();
  }

  failUnless(): void {
    this.e.op(W.I32Eqz);
    this.failIf();
  }

  /** Gives up unless these facts hold. A careful one leaves `Inexact` to `rounded`. */
  require(facts: number): void {
    if (this.fallback === undefined) return requireFacts(this.e, facts, Reason.Hasty);
    if ((facts & ~Fact.Inexact & ~this.e.known.facts) === 0) return;
    pushDoubt(this.e, facts & ~Fact.Inexact);
    this.failIf();
  }

  /** Follows an operation that may have rounded. `exact` pushes a condition under which it surely has not. */
  rounded(exact: () => void): void {
    const { e } = this;
    if (e.known.facts & Fact.Inexact) return;
    e.field(W.I32Load, Field.Float).i32(Flag.Inexact).op(W.I32And).op(W.I32Eqz).open(W.If);
    exact();
    this.failUnless();
    e.end();
  }

  /** An arithmetic operation or a comparison, which is named by its form for doubles. */
  op(double: W): Emitter {
    if (!this.single) return this.e.op(double);
    return this.e.op(double - (double >= W.F64Abs ? W.F64Abs - W.F32Abs : W.F64Eq - W.F32Eq));
  }

  /** Puts a register's number in a temporary, and returns that. */
  operand(register: number, index: number, single: boolean = this.single): number {
    const { e } = this;
    const local = e.temporary(single ? Type.F32 : Type.F64, index);
    if (single) {
      e.f(register).op(W.I64ReinterpretF64).i64(32).op(W.I64ShrS).i64(-1).op(W.I64Ne);
      this.failIf();
      e.f(register).op(W.I64ReinterpretF64).op(W.I32WrapI64).op(W.F32ReinterpretI32);
    } else e.f(register);
    e.set(local);
    return local;
  }

  /** Pops a number into a register. */
  result(register: number): void {
    const { e } = this;
    (this.single ? boxBits(e.op(W.I32ReinterpretF32).op(W.I64ExtendI32U)) : e).setF(register);
  }

  /** Pushes whether a local is zero. */
  isZero(local: number): Emitter {
    const { e } = this;
    e.get(local).f64(0);
    if (this.single) e.op(W.F32DemoteF64);
    return this.op(W.F64Eq);
  }

  /** Pushes whether a local is an infinity or a NaN, or its biased exponent is below `least`. */
  isOutside(local: number, least: number): Emitter {
    const { e } = this;
    const top = this.single ? 0xff : 0x7ff;
    if (this.single) e.get(local).op(W.I32ReinterpretF32).i32(23).op(W.I32ShrU);
    else e.get(local).op(W.I64ReinterpretF64).i64(52).op(W.I64ShrU).op(W.I32WrapI64);
    return e
      .i32(top)
      .op(W.I32And)
      .i32(least)
      .op(W.I32Sub)
      .i32(top - least)
      .op(W.I32GeU);
  }

  /** Gives up unless a local is well within the normal range, or `harmless` pushes that it is rightly not. */
  checkNormal(local: number, harmless: () => void, least = 2): void {
    this.isOutside(local, least).not().orElse();
    harmless();
    this.failUnless();
    this.e.end();
  }
}
