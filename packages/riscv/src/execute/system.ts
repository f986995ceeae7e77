import type { Core } from '../core.js';
import { EBREAK, funct3, rd, rs1, rs2 } from '../decode/encoding.js';
import { Zone } from '../memory/tlb.js';
import { Cause, Mode, Status } from '../privileged/constants.js';
import { CSRS, isReadOnly, mayAccess } from '../privileged/csrs.js';
import { returnFromMachine, returnFromSupervisor } from '../privileged/traps.js';
import type { HartState } from '../state.js';

const ECALL = 0x00000073;
const SRET = 0x10200073;
const MRET = 0x30200073;
const WFI = 0x10500073;
const SFENCE_VMA = 0x12000073;
const SOURCE_REGISTERS = 0x01ff8000;

/** The low two bits of a CSR instruction's `funct3`. The third says that rs1 is an immediate. */
export const enum CsrOperation {
  Write = 1,
  Set,
  Clear,
  Mask = 3,
  Immediate = 4,
}

/** Runs an instruction with the SYSTEM opcode. Returns false if it is illegal. */
export function executeSystem(core: Core, instruction: number): boolean {
  const { state } = core;
  if (funct3(instruction) & CsrOperation.Mask) return executeCsr(core, instruction);
  if (instruction === ECALL) core.raise(Cause.EnvironmentCall + state.mode, 0n);
  else if (instruction === EBREAK) executeEbreak(core);
  else if (instruction === MRET && state.mode === Mode.Machine) returnFromMachine(core);
  else if (instruction === SRET && supervisorMay(state, Status.TSR)) returnFromSupervisor(core);
  else if (instruction === WFI && supervisorMay(state, Status.TW)) state.waiting = true;
  else if ((instruction & ~SOURCE_REGISTERS) === SFENCE_VMA && supervisorMay(state, Status.TVM))
    fenceTranslations(core, instruction);
  else return false;
  return true;
}

function executeEbreak(core: Core): void {
  if (!core.host.takesEbreak?.()) core.raise(Cause.Breakpoint, 0n);
}

/** `sfence.vma`. A TLB follows stores to its page tables by itself, so this is for writes that the host has not announced. */
function fenceTranslations({ tlb, registers }: Core, instruction: number): void {
  if (rs1(instruction) !== 0) tlb.flushPage(registers.halves[2 * rs1(instruction)]);
  else if (rs2(instruction) !== 0) tlb.flushZone(Zone.Lower);
  else tlb.flush();
}

/** Whether the hart may run a supervisor instruction that a bit of `mstatus` can reserve for machine mode. */
function supervisorMay({ mode, mstatus }: HartState, trap: Status): boolean {
  return mode === Mode.Machine || (mode === Mode.Supervisor && !(mstatus & trap));
}

function executeCsr(core: Core, instruction: number): boolean {
  const number = instruction >>> 20;
  const operation: CsrOperation = funct3(instruction) & CsrOperation.Mask;
  const source = rs1(instruction);
  const writes = operation === CsrOperation.Write || source !== 0;
  const csr = CSRS.get(number);
  if (!csr || !mayAccess(core, number, csr) || (writes && isReadOnly(number))) return false;

  const old = csr.read(core);
  if (writes) {
    const operand = funct3(instruction) & CsrOperation.Immediate ? BigInt(source) : core.registers.x[source];
    const base = csr.readLatched?.(core) ?? old;
    if (operation === CsrOperation.Write) csr.write?.(core, operand);
    else csr.write?.(core, operation === CsrOperation.Set ? base | operand : base & ~operand);
  }
  core.registers.set(rd(instruction), old);
  return true;
}
