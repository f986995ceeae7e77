// The A extension. Harts take turns, so every instruction is atomic as it stands.
import type { Core } from '../core.js';
import { funct3, funct5, rd, rs1, rs2 } from '../decode/encoding.js';
import { Access, Cause } from '../privileged/constants.js';
import { lowHalf, wrap64 } from '../registers.js';

const LOAD_RESERVED = 0x02;
const STORE_CONDITIONAL = 0x03;

/** By `funct5`. Both operands come sign-extended, which keeps their unsigned order too. */
const OPERATIONS: Readonly<Partial<Record<number, (old: bigint, operand: bigint) => bigint>>> = {
  0x00: (old, operand) => old + operand,
  0x01: (_old, operand) => operand,
  0x04: (old, operand) => old ^ operand,
  0x08: (old, operand) => old | operand,
  0x0c: (old, operand) => old & operand,
  0x10: (old, operand) => (old < operand ? old : operand),
  0x14: (old, operand) => (old > operand ? old : operand),
  0x18: (old, operand) => (wrap64(old) < wrap64(operand) ? old : operand),
  0x1c: (old, operand) => (wrap64(old) > wrap64(operand) ? old : operand),
};

/** Returns false if the instruction is illegal. */
export function executeAtomic(core: Core, instruction: number): boolean {
  const { registers } = core;
  const size = 1 << funct3(instruction);
  if (size !== 4 && size !== 8) return false;
  const address = registers.x[rs1(instruction)];
  const operand = BigInt.asIntN(8 * size, registers.x[rs2(instruction)]);
  const kind = funct5(instruction);
  const operation = OPERATIONS[kind];

  let result: bigint | undefined;
  if (operation) result = modify(core, address, size, (old) => operation(old, operand));
  else if (kind === STORE_CONDITIONAL) result = storeConditional(core, address, size, operand);
  else if (kind === LOAD_RESERVED && rs2(instruction) === 0) result = loadReserved(core, address, size);
  else return false;
  if (result !== undefined) registers.set(rd(instruction), result);
  return true;
}

// Each of these returns the value for rd, or `undefined` once it has raised an exception.

function loadAligned(core: Core, address: bigint, size: number, access: Access): bigint | undefined {
  if (lowHalf(address) & (size - 1)) {
    return core.raise(access === Access.Load ? Cause.LoadMisaligned : Cause.StoreMisaligned, address);
  }
  const value = core.mmu.load(address, size, access);
  return value === undefined ? undefined : BigInt.asIntN(8 * size, value);
}

function modify(
  core: Core,
  address: bigint,
  size: number,
  change: (old: bigint) => bigint,
): bigint | undefined {
  // Whatever may be written may be read, and the faults of either half are store faults.
  const old = loadAligned(core, address, size, Access.Store);
  return old !== undefined && core.mmu.store(address, size, change(old)) ? old : undefined;
}

function loadReserved(core: Core, address: bigint, size: number): bigint | undefined {
  const value = loadAligned(core, address, size, Access.Load);
  if (value !== undefined) core.state.reservation = { address, value };
  return value;
}

/** As in QEMU, a store by someone else shows in the value, and without a reservation memory is not touched. */
function storeConditional(core: Core, address: bigint, size: number, value: bigint): bigint | undefined {
  const { reservation } = core.state;
  core.state.reservation = undefined;
  if (reservation?.address !== address) return 1n;
  const current = loadAligned(core, address, size, Access.Store);
  if (current === undefined) return undefined;
  if (current !== reservation.value) return 1n;
  return core.mmu.store(address, size, value) ? 0n : undefined;
}
