// Loads and stores, with the look-up in the TLB inline. Whatever misses makes the region stop.
import { funct3, immediateI, immediateS, Major, major } from '../decode/encoding.js';
import { Op } from '../decode/ops.js';
import { hasPrecision } from '../float/execute.js';
import { Entry, Tag } from '../memory/tlb.js';
import { Page } from '../privileged/constants.js';
import { Outcome, pick, Reason } from './dispatcher.js';
import { type Emitter, LEFT } from './emitter.js';
import { boxBits, Fact, requireFacts } from './float-unit.js';
import type { Instruction, Translate } from './instruction.js';
import { Field } from './mirror.js';
import { Type, W } from './wasm.js';

/** Loads and stores from one value of one register. One look-up of the range that they span serves them all. */
export interface Group {
  first: number;
  end: number;
  /** What may be written may be read, so if there is a store, its rights serve for all. */
  stores: boolean;
  /** The local that holds where `first` is in memory, once the look-up has been written. */
  host: number;
}

/** The wider a group, the more often it crosses into another page, which makes the region stop. */
const MAX_SPAN = 256;
/** An access in a tight loop may change its page once in so many instructions, and get this far ahead of that. */
const [CHANGE_COST, MAX_DEBT] = [128, 2048];
/** The `funct3` of a load or store of four bytes. */
const WORD = 2;

// From `Op.FirstAccess` on.
const SIZES = [1, 2, 4, 8, 1, 2, 4, 1, 2, 4, 8];
// prettier-ignore
const OPCODES = [
  W.I64Load8S, W.I64Load16S, W.I64Load32S, W.I64Load, W.I64Load8U, W.I64Load16U, W.I64Load32U,
  W.I64Store8, W.I64Store16, W.I64Store32, W.I64Store,
];
/** Integer loads of each size, by its logarithm. */
const LOADS = [W.I64Load8U, W.I64Load16U, W.I64Load32U, W.I64Load];

const isStore = ({ op, immediate }: Instruction): boolean =>
  op === Op.Slow ? major(immediate) === Major.StoreFloat : op >= Op.Sb;

const sizeOf = ({ op, immediate }: Instruction): number =>
  op === Op.Slow ? 1 << funct3(immediate) : SIZES[op - Op.FirstAccess];

function displacementOf(instruction: Instruction): number {
  const { op, immediate } = instruction;
  return op !== Op.Slow ? immediate : isStore(instruction) ? immediateS(immediate) : immediateI(immediate);
}

/**
 * Pushes where `size` bytes at `displacement` from a register are in memory, or stops. A careful store may go to
 * a page that has code, if it leaves that alone.
 */
export function lookUp(
  e: Emitter,
  base: number,
  displacement: number,
  size: number,
  store: boolean,
): Emitter {
  const address = e.temporary(Type.I64, 0);
  const entry = e.temporary(Type.I32, 0);
  const entries = e.entries + (store ? 4 * Entry.Size : 0);
  const besideCode = store && e.careful;
  const reason = e.careful ? Reason.Stubborn : Reason.Hasty;
  e.flush().x(base);
  if (displacement !== 0) e.i64(displacement).op(W.I64Add);
  // The entry is picked by the first byte and matched against the last, so a range that leaves the page misses.
  pick(e.tee(address), e.workspace);
  e.get(e.bank).op(W.I32Add).tee(entry).memory(W.I64Load, entries);
  if (besideCode) e.i64(Tag.NoCode).op(W.I64Or);
  e.get(address);
  if (size > 1) e.i64(size - 1).op(W.I64Add);
  e.i64(Page.OffsetMask).op(W.I64Or).op(W.I64Ne).stopIf(reason);
  if (besideCode) {
    e.get(entry).memory(W.I32Load, entries + 4 * Entry.Code);
    e.get(address).op(W.I32WrapI64).i32(Page.OffsetMask).op(W.I32And).op(W.I32Add);
    e.memory(LOADS[Math.log2(size)], e.workspace.covered.byteOffset).i64(0).op(W.I64Ne).stopIf();
  }
  return e
    .get(address)
    .op(W.I32WrapI64)
    .get(entry)
    .memory(W.I32Load, entries + 4 * Entry.Addend)
    .op(W.I32Add);
}

/** Counts a change of page. If those come thick and fast, the host mispredicts them, and a plain look-up is quicker. */
function stopIfRestless(e: Emitter): void {
  const now = e.temporary(Type.I32, 1);
  // When the changes so far will have been paid for, on a clock that counts instructions.
  const paid = e.local(Type.I32);
  e.get(paid)
    .i32(Outcome.LeftMask)
    .get(LEFT)
    .op(W.I32Sub)
    .tee(now)
    .get(paid)
    .get(now)
    .op(W.I32GtS)
    .op(W.Select);
  e.i32(CHANGE_COST)
    .op(W.I32Add)
    .tee(paid)
    .get(now)
    .op(W.I32Sub)
    .i32(MAX_DEBT)
    .op(W.I32GtS)
    .stopIf(Reason.Hasty);
}

/** As `lookUp`, but it keeps the answer in locals, and uses that again for an aligned access to the same page. */
function recall(e: Emitter, base: number, displacement: number, size: number, store: boolean): Emitter {
  const address = e.temporary(Type.I64, 1);
  // The page starts as zero, which no address matches.
  const [page, addend] = [e.local(Type.I64), e.local(Type.I32)];
  e.flush().x(base).i64(displacement).op(W.I64Add).tee(address);
  e.i64(Page.Size - size)
    .op(W.I64Or)
    .get(page)
    .op(W.I64Eq)
    .orElse();
  stopIfRestless(e);
  lookUp(e, base, displacement, size, store).get(address).op(W.I32WrapI64).op(W.I32Sub).set(addend);
  e.get(address).i64(Page.OffsetMask).op(W.I64Or).i64(-size).op(W.I64And).set(page).end();
  return e.get(address).op(W.I32WrapI64).get(addend).op(W.I32Add);
}

/** Pushes an address in memory, and returns the offset from it of the instruction's own bytes. */
function locate(e: Emitter, instruction: Instruction): number {
  const { rs1, group } = instruction;
  const displacement = displacementOf(instruction);
  if (!group) {
    const find = instruction.tight && !instruction.careful ? recall : lookUp;
    find(e, rs1, displacement, sizeOf(instruction), isStore(instruction));
    return 0;
  }
  if (group.host !== 0) e.get(group.host);
  else
    lookUp(e, rs1, group.first, group.end - group.first, group.stores).tee((group.host = e.local(Type.I32)));
  return displacement - group.first;
}

function translateInteger(e: Emitter, instruction: Instruction): void {
  const { op, rd, rs2 } = instruction;
  const offset = locate(e, instruction);
  if (op >= Op.Sb) e.x(rs2).memory(OPCODES[op - Op.FirstAccess], offset);
  else e.memory(OPCODES[op - Op.FirstAccess], offset).setX(rd);
}

function translateFloat(e: Emitter, instruction: Instruction): void {
  const { rd, rs2 } = instruction;
  const single = sizeOf(instruction) === 4;
  requireFacts(e, isStore(instruction) ? Fact.On : Fact.Dirty);
  const offset = locate(e, instruction);
  if (!isStore(instruction))
    (single ? boxBits(e.memory(W.I64Load32U, offset)) : e.memory(W.F64Load, offset)).setF(rd);
  else if (single) e.f(rs2).op(W.I64ReinterpretF64).memory(W.I64Store32, offset);
  else e.f(rs2).memory(W.F64Store, offset);
}

/** For a load or a store that the interpreter does itself, or for a slow one of a floating-point register. */
export function accessOf(op: Op, instruction: number, extensions: number): Translate | undefined {
  if (op !== Op.Slow) return translateInteger;
  return funct3(instruction) >= WORD && hasPrecision(extensions, funct3(instruction) - WORD)
    ? translateFloat
    : undefined;
}

/** Whether an instruction may change what accesses are allowed, as a write to `sstatus` can. */
export const mayChangeRights = ({ op, immediate, translate }: Instruction): boolean =>
  op === Op.Slow && translate !== undefined && major(immediate) === Major.System;

/** Finds the groups among instructions that run one after another. */
export function groupAccesses(instructions: readonly Instruction[]): void {
  /** The first of the group that may still grow, for each register. */
  const leaders: (Instruction | undefined)[] = [];
  for (const instruction of instructions) {
    const { translate, rs1, rd } = instruction;
    const accesses = translate === translateInteger || translate === translateFloat;
    if (accesses && !instruction.careful) {
      const leader = leaders[rs1];
      if (!leader || !join(leader, instruction)) leaders[rs1] = instruction;
    }
    if (mayChangeRights(instruction)) leaders.length = 0;
    else if (translate !== translateFloat) leaders[rd] = undefined;
  }
}

function join(leader: Instruction, instruction: Instruction): boolean {
  const own = displacementOf(leader);
  const group = leader.group ?? { first: own, end: own + sizeOf(leader), stores: isStore(leader), host: 0 };
  const displacement = displacementOf(instruction);
  const first = Math.min(group.first, displacement);
  const end = Math.max(group.end, displacement + sizeOf(instruction));
  if (end - first > MAX_SPAN) return false;
  group.first = first;
  group.end = end;
  group.stores ||= isStore(instruction);
  leader.group = instruction.group = group;
  return true;
}

/** Stops unless the next page is there to be run, and starts with these 16 bits. */
export function checkTail(e: Emitter, tail: number): void {
  const address = e.temporary(Type.I64, 0);
  const entry = e.temporary(Type.I32, 0);
  pick(e.address(Page.Size).tee(address), e.workspace);
  e.field(W.I32Load, Field.FetchBank).op(W.I32Add).tee(entry).memory(W.I64Load, e.entries);
  e.get(address).i64(Page.OffsetMask).op(W.I64Or).op(W.I64Ne).stopIf();
  e.get(address)
    .op(W.I32WrapI64)
    .get(entry)
    .memory(W.I32Load, e.entries + 4 * Entry.Addend)
    .op(W.I32Add);
  e.memory(W.I32Load16U, 0).i32(tail).op(W.I32Ne).stopIf();
}
