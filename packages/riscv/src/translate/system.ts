// The CSRs that are hot in kernels and in mathematical libraries. The interpreter does the rest.
import { funct3, rs1 } from '../decode/encoding.js';
import { CsrOperation } from '../execute/system.js';
import { Extension } from '../extensions.js';
import { Entry } from '../memory/tlb.js';
import { Mode, Status } from '../privileged/constants.js';
import { SSTATUS, USER_IS_64_BIT } from '../privileged/csrs.js';
import type { Emitter } from './emitter.js';
import { Fact, requireFacts } from './float-unit.js';
import type { Abilities, Instruction, Translate } from './instruction.js';
import { FFLAGS_MASK, Field, FRM_SHIFT } from './mirror.js';
import { Type, W } from './wasm.js';

const enum Csr {
  Fflags = 0x001,
  Frm = 0x002,
  Fcsr = 0x003,
  Sstatus = 0x100,
  Sscratch = 0x140,
  Mscratch = 0x340,
}

/** Which of the four plain CSRs of a mode is its exception pc. */
const EPC = 1;
const FRM_MASK = 7;

const numberOf = (instruction: number): Csr => instruction >>> 20;
const writes = (instruction: number): boolean =>
  (funct3(instruction) & CsrOperation.Mask) === CsrOperation.Write || rs1(instruction) !== 0;

/** Sets bits of `Field.Changed`. */
export function noteChange(e: Emitter, bits: number): void {
  e.i32(0).field(W.I32Load, Field.Changed).i32(bits).op(W.I32Or).put(W.I32Store, Field.Changed);
}

/** Pushes the value that an instruction would write, given the local that holds the old one. */
function pushNew(e: Emitter, instruction: number, old: number): Emitter {
  const operation: CsrOperation = funct3(instruction) & CsrOperation.Mask;
  if (funct3(instruction) & CsrOperation.Immediate) e.i64(rs1(instruction));
  else e.x(rs1(instruction));
  if (operation === CsrOperation.Set) e.get(old).op(W.I64Or);
  else if (operation === CsrOperation.Clear) e.i64(-1).op(W.I64Xor).get(old).op(W.I64And);
  return e;
}

function translatePlain(e: Emitter, { rd, immediate }: Instruction, { extensions }: Abilities): void {
  const number = numberOf(immediate);
  const mode: Mode = number >> 8;
  const index = (mode === Mode.Machine ? 4 : 0) + (number & 3);
  const old = e.temporary(Type.I64, 0);
  e.field(W.I32Load, Field.Mode).i32(mode).op(W.I32LtU).stopIf();
  e.field(W.I64Load, Field.PlainCsrs + 8 * index).set(old);
  if (writes(immediate)) {
    pushNew(e.i32(0), immediate, old);
    if ((number & 3) === EPC) e.i64(extensions & Extension.C ? ~1 : ~3).op(W.I64And);
    noteChange(e.put(W.I64Store, Field.PlainCsrs + 8 * index), 1 << index);
  }
  e.get(old).setX(rd);
}

function translateFloatCsr(e: Emitter, { rd, immediate }: Instruction): void {
  const number = numberOf(immediate);
  const shift = number === Csr.Frm ? FRM_SHIFT : 0;
  const mask = (number === Csr.Frm ? 0 : FFLAGS_MASK) | (number === Csr.Fflags ? 0 : FRM_MASK << FRM_SHIFT);
  const old = e.temporary(Type.I64, 0);
  requireFacts(e, writes(immediate) ? Fact.Dirty : Fact.On);
  e.field(W.I64Load32U, Field.Float).i64(mask).op(W.I64And).i64(shift).op(W.I64ShrU).set(old);
  if (writes(immediate)) {
    pushNew(e.i32(0), immediate, old).op(W.I32WrapI64).i32(shift).op(W.I32Shl).i32(mask).op(W.I32And);
    e.field(W.I32Load, Field.Float).i32(~mask).op(W.I32And).op(W.I32Or).put(W.I32Store, Field.Float);
    e.known.facts &= Fact.Dirty;
  }
  e.get(old).setX(rd);
}

function translateStatus(e: Emitter, { rd, immediate }: Instruction, { extensions }: Abilities): void {
  const old = e.temporary(Type.I64, 0);
  const status = e.temporary(Type.I32, 0);
  const change = e.temporary(Type.I32, 1);
  e.field(W.I32Load, Field.Mode).i32(Mode.Supervisor).op(W.I32Ne).stopIf();
  e.field(W.I32Load, Field.Status).tee(status).i32(SSTATUS).op(W.I32And).op(W.I64ExtendI32U).set(old);
  if (writes(immediate)) {
    const writable = SSTATUS & ~(extensions & Extension.F ? 0 : Status.FS);
    pushNew(e, immediate, old)
      .op(W.I32WrapI64)
      .get(status)
      .op(W.I32Xor)
      .i32(writable)
      .op(W.I32And)
      .tee(change);
    // A change of MXR flushes the TLB, and one of SIE may let an interrupt in.
    e.i32(Status.MXR | Status.SIE)
      .i32(Status.MXR)
      .field(W.I32Load, Field.Pending)
      .op(W.Select);
    e.op(W.I32And).stopIf();
    e.i32(0).get(status).get(change).op(W.I32Xor).put(W.I32Store, Field.Status);
    if (!(funct3(immediate) & CsrOperation.Immediate)) followSum(e, status, change);
    e.known.facts = 0;
  }
  if (rd === 0) return;
  e.get(old).wide(USER_IS_64_BIT).op(W.I64Or);
  e.get(status)
    .i32(Status.FS)
    .op(W.I32And)
    .i32(Status.FS)
    .op(W.I32Eq)
    .op(W.I64ExtendI32U)
    .i64(63)
    .op(W.I64Shl);
  e.op(W.I64Or).setX(rd);
}

/** The supervisor's banks with SUM are in the plane after those without. */
function followSum(e: Emitter, status: number, change: number): void {
  const plane = 4 * (e.workspace.pickMask + (1 << Entry.Shift));
  e.get(change).i32(Status.SUM).op(W.I32And).open(W.If);
  e.i32(0).get(e.bank);
  e.i32(-plane).i32(plane).get(status).i32(Status.SUM).op(W.I32And).op(W.Select);
  e.op(W.I32Add).tee(e.bank).put(W.I32Store, Field.DataBank).end();
}

export function systemOf(instruction: number, extensions: number): Translate | undefined {
  const number = numberOf(instruction);
  if (!(funct3(instruction) & CsrOperation.Mask)) return undefined;
  if (number === Csr.Sstatus) return translateStatus;
  if ((number & ~3) === Csr.Sscratch || (number & ~3) === Csr.Mscratch) return translatePlain;
  return number >= Csr.Fflags && number <= Csr.Fcsr && extensions & Extension.F
    ? translateFloatCsr
    : undefined;
}
