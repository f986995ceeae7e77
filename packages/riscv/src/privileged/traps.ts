import type { Core } from '../core.js';
import type { HartState } from '../state.js';
import { type Cause, Interrupt, Mode, Status } from './constants.js';

const INTERRUPT_FLAG = 1n << 63n;
const VECTORED = 1n;

/** Highest first. */
const PRIORITY = [
  Interrupt.MachineExternal,
  Interrupt.MachineSoftware,
  Interrupt.MachineTimer,
  Interrupt.SupervisorExternal,
  Interrupt.SupervisorSoftware,
  Interrupt.SupervisorTimer,
];

/** An exception or an interrupt that a hart is taking. */
export interface Trap {
  /** Whether it is an interrupt. */
  readonly interrupt: boolean;
  /** Its code in `mcause` or `scause`. */
  readonly cause: number;
  /** The instruction that raised it, or that it came before. */
  readonly epc: bigint;
  /** What goes in `mtval` or `stval`. */
  readonly tval: bigint;
}

function announce(core: Core, interrupt: boolean, cause: number, epc: bigint, tval: bigint): void {
  const { trapListeners } = core.host;
  if (trapListeners.size === 0) return;
  core.syncClock();
  for (const listener of trapListeners) listener({ interrupt, cause, epc, tval });
}

/** Enters the handler of an exception raised by the instruction at `epc`. */
export function takeException(core: Core, cause: Cause, epc: bigint, tval: bigint): void {
  announce(core, false, cause, epc, tval);
  const delegated = core.state.mode !== Mode.Machine && ((core.state.medeleg >> cause) & 1) === 1;
  core.registers.pc = enter(core.state, delegated, BigInt(cause), epc, tval) & ~VECTORED;
  core.modeChanged();
}

/** Enters the handler of the most urgent of the `pending` interrupts that the current mode admits, if any. */
export function takeInterrupt(core: Core, pending: number): void {
  const { state, registers } = core;
  const forMachine = admits(state, Mode.Machine, Status.MIE) ? pending & ~state.mideleg : 0;
  const forSupervisor = admits(state, Mode.Supervisor, Status.SIE) ? pending & state.mideleg : 0;
  const due = forMachine || forSupervisor;
  if (due === 0) return;
  const cause = BigInt(PRIORITY.find((interrupt) => (due >> interrupt) & 1)!);
  announce(core, true, Number(cause), registers.pc, 0n);
  const tvec = enter(state, forMachine === 0, INTERRUPT_FLAG | cause, registers.pc, 0n);
  registers.pc = tvec & VECTORED ? tvec - VECTORED + 4n * cause : tvec;
  core.modeChanged();
}

function admits(state: HartState, handler: Mode, enable: Status): boolean {
  return state.mode < handler || (state.mode === handler && (state.mstatus & enable) !== 0);
}

/** Records a trap and changes mode. Returns the trap vector. */
function enter(state: HartState, delegated: boolean, cause: bigint, epc: bigint, tval: bigint): bigint {
  const { mstatus, mode } = state;
  state.reservation = undefined;
  if (delegated) {
    const saved = (mstatus & Status.SIE ? Status.SPIE : 0) | (mode === Mode.Supervisor ? Status.SPP : 0);
    state.mstatus = (mstatus & ~(Status.SIE | Status.SPIE | Status.SPP)) | saved;
    state.mode = Mode.Supervisor;
    state.scause = cause;
    state.sepc = epc;
    state.stval = tval;
    return state.stvec;
  }
  const saved = (mstatus & Status.MIE ? Status.MPIE : 0) | (mode << Status.MPPShift);
  state.mstatus = (mstatus & ~(Status.MIE | Status.MPIE | Status.MPP)) | saved;
  state.mode = Mode.Machine;
  state.mcause = cause;
  state.mepc = epc;
  state.mtval = tval;
  return state.mtvec;
}

/** `mret` */
export function returnFromMachine(core: Core): void {
  const { mstatus, mepc } = core.state;
  const restored =
    (mstatus & ~(Status.MIE | Status.MPP)) | Status.MPIE | (mstatus & Status.MPIE ? Status.MIE : 0);
  leave(core, (mstatus & Status.MPP) >> Status.MPPShift, restored, mepc);
}

/** `sret` */
export function returnFromSupervisor(core: Core): void {
  const { mstatus, sepc } = core.state;
  const restored =
    (mstatus & ~(Status.SIE | Status.SPP)) | Status.SPIE | (mstatus & Status.SPIE ? Status.SIE : 0);
  leave(core, mstatus & Status.SPP ? Mode.Supervisor : Mode.User, restored, sepc);
}

function leave(core: Core, mode: Mode, mstatus: number, epc: bigint): void {
  core.state.mode = mode;
  core.state.mstatus = mode === Mode.Machine ? mstatus : mstatus & ~Status.MPRV;
  core.state.reservation = undefined;
  core.registers.pc = epc;
  core.modeChanged();
}
