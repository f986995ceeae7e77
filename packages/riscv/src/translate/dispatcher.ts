import { Entry, Tag } from '../memory/tlb.js';
import { Seat, type Workspace } from '../memory/workspace.js';
import { Page } from '../privileged/constants.js';
import { Field } from './mirror.js';
import { type Code, Type, W } from './wasm.js';

/**
 * What a region returns, given how many instructions it may run. If it has left, pc is up to date. If it has
 * stopped before an instruction that it cannot run, the result is negative, and pc is only in the right page.
 */
export const enum Outcome {
  /** How many instructions may still run. */
  LeftMask = (1 << 18) - 1,
  /** Where in the page it stopped, in units of two bytes. */
  OffsetShift = 18,
  OffsetMask = 0x7ff,
  ReasonShift = 29,
  ReasonMask = 3,
  Stopped = 1 << 31,
}

/** Why translated code has returned. A region gives one of the first four. */
export const enum Reason {
  /** An access failed although it was translated with care. */
  Stubborn,
  /** A more careful translation of the instruction might have run it. */
  Hasty,
  /** Only the interpreter can run it. */
  Plain,
  /** The next stretch might not fit in the budget. */
  Budget,
  /** The same, where the budget had been cut short to see what is running. */
  Sampled,
  /** It has come to code that is not translated, or not in the TLB. */
  Left,
}

/** Replaces the address on the stack with where its entry is within a bank of the TLB. */
export function pick(code: Code, { pickMask }: Workspace): Code {
  // An entry's index counts 32-bit words, and this counts bytes.
  code
    .op(W.I32WrapI64)
    .i32(Entry.PickShift - 2)
    .op(W.I32ShrU);
  return code.i32(4 * pickMask).op(W.I32And);
}

/**
 * Pushes the index into the code cache of the address in the local `pc`, unless the TLB does not let it run.
 * `miss` is to act on a condition that says so.
 */
export function findCode(
  code: Code,
  workspace: Workspace,
  pc: number,
  entry: number,
  miss: () => void,
): Code {
  const entries = workspace.entries.byteOffset;
  pick(code.get(pc), workspace)
    .i32(0)
    .memory(W.I32Load, workspace.seat.byteOffset + Field.FetchBank);
  code.op(W.I32Add).tee(entry).memory(W.I64Load, entries).i64(Tag.Notes).op(W.I64Or);
  code.get(pc).i64(Page.OffsetMask).op(W.I64Or).op(W.I64Ne);
  miss();
  code.get(entry).memory(W.I32Load, entries + 4 * Entry.Code);
  return code.get(pc).op(W.I32WrapI64).i32(Page.OffsetMask).op(W.I32And).op(W.I32Add);
}

/** Writes the loop that finds the region at pc, and runs it, until one stops or there is none. */
export function writeDispatcher(code: Code, workspace: Workspace): void {
  const seat = workspace.seat.byteOffset;
  const left = 0;
  const pc = code.local(Type.I64);
  const entry = code.local(Type.I32);
  const door = code.local(Type.I32);

  const done = code.open(W.Block);
  const again = code.open(W.Loop);
  code
    .i32(0)
    .memory(W.I64Load, seat + Seat.Pc)
    .set(pc);
  findCode(code, workspace, pc, entry, () => code.branch(W.BrIf, done));
  code.memory(W.I32Load16S, workspace.doors.byteOffset).tee(door).i32(0).op(W.I32LeS).branch(W.BrIf, done);
  code
    .i32(0)
    .get(door)
    .memory(W.I32Store, seat + Field.Region);
  code.get(left).get(door).op(W.CallIndirect).op(0).op(0);
  code.tee(left).i32(0).op(W.I32GeS).branch(W.BrIf, again);
  code.end().end().get(left);
}
