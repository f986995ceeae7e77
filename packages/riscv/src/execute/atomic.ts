// The A extension. Harts take turns, so every instruction is atomic as it stands.
import type { RamRegion } from '@qom/ioport';
import type { Core } from '../core.js';
import { funct3, funct5, rd, rs1, rs2 } from '../decode/encoding.js';
import { Extension } from '../extensions.js';
import { Access, Cause } from '../privileged/constants.js';
import { lowHalf, wrap64 } from '../registers.js';

const LOAD_RESERVED = 0x02;
const STORE_CONDITIONAL = 0x03;
/** The size of a reservation set. */
const RESERVED_BYTES = 8;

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
  if ((size !== 4 && size !== 8) || !(core.host.extensions & Extension.A)) return false;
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

/** Has a device's write to reserved bytes of `ram` end the reservation, until the returned function is called. */
export function guardReservation(core: Core, ram: RamRegion): () => void {
  return ram.onWrite((offset, length) => {
    const { reservation } = core.state;
    const physical = reservation && core.mmu.peek(reservation.address & -BigInt(RESERVED_BYTES));
    if (physical === undefined) return;
    const range = physical < core.cluster.space.size ? core.cluster.space.directAt(physical) : undefined;
    if (range?.region !== ram) return;
    const start = physical - range.start + range.offset;
    if (offset < start + RESERVED_BYTES && start < offset + length) core.state.reservation = undefined;
  });
}

// Each of these returns the value for rd, or `undefined` once the instruction has trapped or been abandoned.

/** Triggers come before alignment, which comes before paging and PMP. */
function mayBegin(core: Core, address: bigint, size: number, access: Access): boolean {
  if ((lowHalf(address) & (size - 1)) === 0) return true;
  if (!core.mmu.breaks(address, size, access))
    core.raise(access === Access.Load ? Cause.LoadMisaligned : Cause.StoreMisaligned, address);
  return false;
}

function load(core: Core, address: bigint, size: number, access: Access): bigint | undefined {
  const value = mayBegin(core, address, size, access) ? core.mmu.load(address, size, access) : undefined;
  return value === undefined ? undefined : BigInt.asIntN(8 * size, value);
}

function modify(
  core: Core,
  address: bigint,
  size: number,
  change: (old: bigint) => bigint,
): bigint | undefined {
  // To a trigger it is a load too. But whatever may be written may be read, and its faults are a store's.
  if (core.mmu.breaks(address, size, Access.Load)) return undefined;
  const old = load(core, address, size, Access.Store);
  return old !== undefined && core.mmu.store(address, size, change(old)) ? old : undefined;
}

function loadReserved(core: Core, address: bigint, size: number): bigint | undefined {
  const value = load(core, address, size, Access.Load);
  if (value !== undefined) core.state.reservation = { address, value };
  return value;
}

/** Even one that fails must pass a store's checks. As in QEMU, it fails if the reserved value has changed. */
function storeConditional(core: Core, address: bigint, size: number, value: bigint): bigint | undefined {
  if (!mayBegin(core, address, size, Access.Store) || !core.mmu.check(address, size, Access.Store))
    return undefined;
  const { reservation } = core.state;
  core.state.reservation = undefined;
  if (reservation?.address !== address) return 1n;
  const current = load(core, address, size, Access.Store);
  if (current === undefined) return undefined;
  if (current !== reservation.value) return 1n;
  return core.mmu.store(address, size, value) ? 0n : undefined;
}
