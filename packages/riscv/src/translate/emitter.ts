import { Seat, type Workspace } from '../memory/workspace.js';
import { Page } from '../privileged/constants.js';
import { Outcome, Reason } from './dispatcher.js';
import { Field } from './mirror.js';
import { Code, Type, W } from './wasm.js';

/** The parameter of every region: how many instructions it may still run. */
export const LEFT = 0;
const FLOATS = 32;

/** What holds at a point in a region, whichever way control got there. */
export interface Knowledge {
  /** Bits for the integer and the floating-point registers that are in locals, as well as in the seat. */
  integers: number;
  floats: number;
  /** Bits for the checks of the floating-point unit that have passed. */
  facts: number;
  /** How many instructions have run since `LEFT` was brought up to date. */
  count: number;
}

/**
 * Writes a region's code. A register is read into a local at its first use, and a new value is written back to
 * the seat before anything that may leave the region. So a way out has nothing to restore, and is a few bytes long.
 */
export class Emitter extends Code {
  known: Knowledge = { integers: 0, floats: 0, facts: 0, count: 0 };
  /** The offset in its page of the instruction that is being translated. */
  offset = 0;
  /** Whether that instruction has often made translated code stop. */
  careful = false;
  /** Where the seat and the TLB's entries are in memory. */
  readonly seat: number;
  readonly entries: number;
  /** The local that holds `Field.DataBank`. */
  bank = 0;
  private staleIntegers = 0;
  private staleFloats = 0;
  /** The local of each register, and of each temporary, or 0. */
  private readonly homes = new Int32Array(2 * FLOATS);
  private readonly temporaries = new Int32Array(64);

  constructor(readonly workspace: Workspace) {
    super();
    this.seat = workspace.seat.byteOffset;
    this.entries = workspace.entries.byteOffset;
  }

  /** Starts on a region. */
  begin(): void {
    this.clear();
    this.homes.fill(0);
    this.temporaries.fill(0);
    this.field(W.I32Load, Field.DataBank).set((this.bank = this.local(Type.I32)));
    this.known = { integers: 0, floats: 0, facts: 0, count: 0 };
  }

  /** A local for use within one instruction. There are 16 of each type. */
  temporary(type: Type, index: number): number {
    return (this.temporaries[16 * (type - Type.F64) + index] ||= this.local(type));
  }

  /** Pushes an integer register. Its first use must not be in code that may be skipped. */
  x(register: number): this {
    if (register === 0) return this.i64(0);
    if (this.known.integers & (1 << register)) return this.get(this.homes[register]);
    this.known.integers |= 1 << register;
    return this.field(W.I64Load, Seat.Integers + 8 * register).tee(this.home(register));
  }

  /** Pushes the low half of one. */
  w(register: number): this {
    return this.x(register).op(W.I32WrapI64);
  }

  /** Pushes a floating-point register as a double, whatever its bits, under the same rule. */
  f(register: number): this {
    if (this.known.floats & (1 << register)) return this.get(this.homes[FLOATS + register]);
    this.known.floats |= 1 << register;
    return this.field(W.F64Load, Seat.Floats + 8 * register).tee(this.home(FLOATS + register));
  }

  /** Pops a value into an integer register. */
  setX(register: number): this {
    if (register === 0) return this.op(W.Drop);
    this.known.integers |= 1 << register;
    this.staleIntegers |= 1 << register;
    return this.set(this.home(register));
  }

  /** The same for a 32-bit value, whose sign is extended. */
  setW(register: number): this {
    return this.op(W.I64ExtendI32S).setX(register);
  }

  setF(register: number): this {
    this.known.floats |= 1 << register;
    this.staleFloats |= 1 << register;
    return this.set(this.home(FLOATS + register));
  }

  /** Makes sure that these registers are in locals. */
  preload(integers: number, floats: number): void {
    for (let rest = integers & ~this.known.integers; rest !== 0; rest &= rest - 1)
      this.x(lowest(rest)).op(W.Drop);
    for (let rest = floats & ~this.known.floats; rest !== 0; rest &= rest - 1)
      this.f(lowest(rest)).op(W.Drop);
  }

  /** Writes new values back to the seat. */
  flush(): this {
    for (; this.staleIntegers !== 0; this.staleIntegers &= this.staleIntegers - 1) {
      const register = lowest(this.staleIntegers);
      this.i32(0)
        .get(this.homes[register])
        .put(W.I64Store, Seat.Integers + 8 * register);
    }
    for (; this.staleFloats !== 0; this.staleFloats &= this.staleFloats - 1) {
      const register = lowest(this.staleFloats);
      this.i32(0)
        .get(this.homes[FLOATS + register])
        .put(W.F64Store, Seat.Floats + 8 * register);
    }
    return this;
  }

  /** Pushes something from the seat. */
  field(load: W, at: Field | number): this {
    return this.i32(0).memory(load, this.seat + at);
  }

  /** Pops something into the seat. A zero must have been pushed before it. */
  put(store: W, at: Field | number): this {
    return this.memory(store, this.seat + at);
  }

  /** Pushes the virtual address of an offset in the page, which may lie outside it. Code runs wherever it is mapped. */
  address(offset: number): this {
    return this.field(W.I64Load, Seat.Pc).i64(~Page.OffsetMask).op(W.I64And).i64(offset).op(W.I64Add);
  }

  /** Brings `LEFT` up to date. */
  settle(): this {
    const { count } = this.known;
    this.known.count = 0;
    return count === 0 ? this : this.get(LEFT).i32(count).op(W.I32Sub).set(LEFT);
  }

  /** Leaves the region, for the address on the stack. A zero must have been pushed before it. */
  leave(): void {
    this.put(W.I64Store, Seat.Pc).return();
  }

  /** Leaves the region, with pc up to date already. */
  return(): this {
    return this.flush().get(LEFT).i32(this.known.count).op(W.I32Sub).op(W.Return);
  }

  /** Stops before the present instruction, which must not have had any effect yet. */
  stop(reason: Reason = Reason.Plain): this {
    const code =
      Outcome.Stopped | (reason << Outcome.ReasonShift) | ((this.offset >> 1) << Outcome.OffsetShift);
    return this.flush()
      .get(LEFT)
      .i32(code - this.known.count)
      .op(W.I32Add)
      .op(W.Return);
  }

  /** The same, if the condition on the stack holds. See `not` for where that may come from. */
  stopIf(reason: Reason = Reason.Plain): this {
    return this.not().flush().orElse().stop(reason).end();
  }

  /** Has the interpreter's code run an instruction that uses only registers and flags, and has `rd` in this file. */
  callOut(instruction: number, rd: number, file: 'x' | 'f'): void {
    this.flush().i32(instruction).op(W.Call).op(0).op(W.I32Eqz).stopIf();
    if (file === 'f') {
      this.known.floats &= ~(1 << rd);
      this.preload(0, 1 << rd);
    } else {
      this.known.integers &= ~(1 << rd);
      this.preload(1 << rd, 0);
    }
  }

  private home(index: number): number {
    return (this.homes[index] ||= this.local(index < FLOATS ? Type.I64 : Type.F64));
  }
}

const lowest = (bits: number): number => 31 - Math.clz32(bits & -bits);
