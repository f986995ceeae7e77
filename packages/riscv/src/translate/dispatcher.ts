import { Entry, Tag } from '../memory/tlb.js';
import { Seat, type Workspace } from '../memory/workspace.js';
import { Page } from '../privileged/constants.js';
import { Field } from './mirror.js';
import { type Code, Type, W } from './wasm.js';

/**
 * What a region returns, given how many instructions it may run. If it has left, pc is up to date. If it has
 * stopped before an instruction that it cannot run, the result is negative and pc is still at its entry.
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

/** Why a region stopped. */
export const enum Reason {
  /** Nothing could be done about it. */
  Plain,
  /** A more careful translation of the instruction might not have. */
  Hasty,
  /** An access failed although it was translated with care. */
  Stubborn,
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

/** Writes the loop that finds the region at pc, through the TLB, and runs it, until one stops or there is none. */
export function writeDispatcher(code: Code, workspace: Workspace): void {
  const seat = workspace.seat.byteOffset;
  const entries = workspace.entries.byteOffset;
  const left = 0;
  const pc = code.local(Type.I64);
  const entry = code.local(Type.I32);
  const door = code.local(Type.I32);

  const done = code.open(W.Block);
  const again = code.open(W.Loop);
  code
    .i32(0)
    .memory(W.I64Load, seat + Seat.Pc)
    .tee(pc);
  pick(code, workspace)
    .i32(0)
    .memory(W.I32Load, seat + Field.FetchBank)
    .op(W.I32Add)
    .tee(entry);
  code.memory(W.I64Load, entries).i64(Tag.Notes).op(W.I64Or);
  code.get(pc).i64(Page.OffsetMask).op(W.I64Or).op(W.I64Ne).branch(W.BrIf, done);

  code.get(entry).memory(W.I32Load, entries + 4 * Entry.Code);
  code.get(pc).op(W.I32WrapI64).i32(Page.OffsetMask).op(W.I32And).op(W.I32Add);
  code.memory(W.I32Load16S, workspace.doors.byteOffset).tee(door).i32(0).op(W.I32LeS).branch(W.BrIf, done);

  code.get(left).get(door).op(W.CallIndirect).op(0).op(0);
  code.tee(left).i32(0).op(W.I32GeS).branch(W.BrIf, again);
  code.end().end().get(left);
}
