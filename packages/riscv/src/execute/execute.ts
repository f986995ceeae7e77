// Everything that the interpreter leaves out. Here clarity comes before speed, and values are bigints.
import type { Core } from '../core.js';
import {
  funct3,
  funct7,
  immediateI,
  immediateS,
  Major,
  major,
  MULTIPLY_DIVIDE,
  rd,
  rs1,
  rs2,
} from '../decode/encoding.js';
import { Extension } from '../extensions.js';
import { executeFloat, hasPrecision } from '../float/execute.js';
import { box } from '../float/file.js';
import { Access, Status } from '../privileged/constants.js';
import { wrap64 } from '../registers.js';
import { executeAtomic } from './atomic.js';
import { executeBits } from './bits.js';
import { executeJump } from './jump.js';
import { executeMultiply } from './multiply.js';
import { executeSystem } from './system.js';

const FENCE_I = 1;
/** In a load's `funct3`, above the logarithm of its size. */
const UNSIGNED = 4;
/** The `funct3` of a load or store of four bytes. */
const WORD = 2;

/** Runs a load, a store or a slow instruction, with pc already past it. Returns false if it is illegal. */
export function execute(core: Core, instruction: number): boolean {
  switch (major(instruction)) {
    case Major.Load:
      return load(core, instruction);
    case Major.Store:
      return funct3(instruction) < UNSIGNED && store(core, instruction, core.registers.x);
    case Major.System:
      return executeSystem(core, instruction);
    case Major.Atomic:
      return executeAtomic(core, instruction);
    case Major.Op:
    case Major.Op32:
      if (funct7(instruction) !== MULTIPLY_DIVIDE) return executeBits(core, instruction);
      return (core.host.extensions & Extension.M) !== 0 && executeMultiply(core, instruction);
    case Major.OpImm:
    case Major.OpImm32:
      return executeBits(core, instruction);
    case Major.Jal:
    case Major.Jalr:
    case Major.Branch:
      return executeJump(core, instruction);
    case Major.Fence:
      if (funct3(instruction) !== FENCE_I) return false;
      // Harts see stores at once. This is for writes that the host has not announced.
      core.cluster.code.distrust();
      return true;
    case Major.LoadFloat:
      return isFloatTransfer(core, instruction) && loadFloat(core, instruction);
    case Major.StoreFloat:
      return isFloatTransfer(core, instruction) && store(core, instruction, core.registers.f);
    default:
      return (core.state.mstatus & Status.FS) !== 0 && executeFloat(core, instruction);
  }
}

const sizeOf = (instruction: number): number => 1 << (funct3(instruction) & ~UNSIGNED);

function addressOf(core: Core, instruction: number, offset: number): bigint {
  return wrap64(core.registers.x[rs1(instruction)] + BigInt(offset));
}

function read(core: Core, instruction: number): bigint | undefined {
  return core.mmu.load(
    addressOf(core, instruction, immediateI(instruction)),
    sizeOf(instruction),
    Access.Load,
  );
}

function load(core: Core, instruction: number): boolean {
  const unsigned = (funct3(instruction) & UNSIGNED) !== 0;
  const size = sizeOf(instruction);
  if (unsigned && size === 8) return false;
  const value = read(core, instruction);
  if (value !== undefined)
    core.registers.set(rd(instruction), unsigned ? value : BigInt.asIntN(8 * size, value));
  return true;
}

function store(core: Core, instruction: number, file: BigUint64Array): true {
  const address = addressOf(core, instruction, immediateS(instruction));
  core.mmu.store(address, sizeOf(instruction), file[rs2(instruction)]);
  return true;
}

function isFloatTransfer(core: Core, instruction: number): boolean {
  return (
    (core.state.mstatus & Status.FS) !== 0 &&
    funct3(instruction) >= WORD &&
    hasPrecision(core.host.extensions, funct3(instruction) - WORD)
  );
}

function loadFloat(core: Core, instruction: number): true {
  const value = read(core, instruction);
  if (value !== undefined) {
    core.registers.f[rd(instruction)] = box(value, 8 * sizeOf(instruction));
    core.state.mstatus |= Status.FS;
  }
  return true;
}
