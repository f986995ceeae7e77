// Without the C extension, a jump to an address that is not a multiple of four raises an exception. The
// decoder leaves such a hart's doubtful jumps to this file.
import type { Core } from '../core.js';
import {
  funct3,
  immediateB,
  immediateI,
  immediateJ,
  Major,
  major,
  rd,
  rs1,
  rs2,
} from '../decode/encoding.js';
import { Cause } from '../privileged/constants.js';
import { type Registers, wrap64 } from '../registers.js';

/** The bits of a branch's `funct3`. */
const enum Condition {
  Negated = 1,
  Unsigned = 2,
  Less = 4,
}

function isTaken({ x, signed }: Registers, instruction: number): boolean {
  const kind = funct3(instruction);
  const file = kind & Condition.Unsigned ? x : signed;
  const [a, b] = [file[rs1(instruction)], file[rs2(instruction)]];
  return (kind & Condition.Less ? a < b : a === b) !== ((kind & Condition.Negated) !== 0);
}

/** Returns false if the instruction is illegal. */
export function executeJump(core: Core, instruction: number): boolean {
  const { registers } = core;
  const next = registers.pc;
  let target = next - 4n;
  if (major(instruction) === Major.Branch) {
    if ((funct3(instruction) & ~Condition.Negated) === Condition.Unsigned) return false;
    if (!isTaken(registers, instruction)) return true;
    target += BigInt(immediateB(instruction));
  } else if (major(instruction) === Major.Jal) target += BigInt(immediateJ(instruction));
  else if (funct3(instruction) !== 0) return false;
  else target = (registers.x[rs1(instruction)] + BigInt(immediateI(instruction))) & ~1n;

  if (target & 2n) core.raise(Cause.FetchMisaligned, wrap64(target));
  else {
    if (major(instruction) !== Major.Branch) registers.set(rd(instruction), next);
    registers.pc = target;
  }
  return true;
}
