// The C extension. Every 16-bit instruction is short for a 32-bit one, so the rest of the hart sees only those.
import { ALTERNATE, EBREAK, field, ILLEGAL, Major, rd } from './encoding.js';

const RA = 1;
const SP = 2;

/** The values of `funct3` that the expansions use. */
const enum F3 {
  Add = 0,
  ShiftLeft = 1,
  Word = 2,
  Double = 3,
  Xor = 4,
  ShiftRight = 5,
  Or = 6,
  And = 7,
}

function typeI(major: Major, f3: F3, to: number, from: number, immediate: number): number {
  return major | (to << 7) | (f3 << 12) | (from << 15) | (immediate << 20);
}

function typeR(major: Major, f3: F3, f7: number, to: number, left: number, right: number): number {
  return typeI(major, f3, to, left, (f7 << 5) | right);
}

function typeS(major: Major, f3: number, base: number, from: number, offset: number): number {
  return typeR(major, f3, offset >> 5, offset & 31, base, from);
}

/** The sign of an immediate, which is always bit 12 of the instruction, extended from bit `at` up. */
const sign = (c: number, at: number): number => -field(c, 12, 12) << at;
const signedSix = (c: number): number => sign(c, 5) | field(c, 6, 2);
const shiftAmount = (c: number): number => signedSix(c) & 63;

// Three-bit register fields name x8 to x15.
const upperRegister = (c: number): number => 8 + field(c, 9, 7);
const lowerRegister = (c: number): number => 8 + field(c, 4, 2);

/** Returns the 32-bit instruction that the 16 bits of `c` stand for, or {@link ILLEGAL}. */
export function expand(c: number): number {
  if ((c & 3) === 0) return expandQuadrant0(c);
  return (c & 3) === 1 ? expandQuadrant1(c) : expandQuadrant2(c);
}

function expandQuadrant0(c: number): number {
  const base = upperRegister(c);
  const data = lowerRegister(c);
  const wordOffset = field(c, 12, 10, 3) | field(c, 6, 6, 2) | field(c, 5, 5, 6);
  const doubleOffset = field(c, 12, 10, 3) | field(c, 6, 5, 6);
  switch (c >> 13) {
    case 0: {
      // c.addi4spn
      const amount = field(c, 12, 11, 4) | field(c, 10, 7, 6) | field(c, 6, 6, 2) | field(c, 5, 5, 3);
      return amount === 0 ? ILLEGAL : typeI(Major.OpImm, F3.Add, data, SP, amount);
    }
    case 1: // c.fld
      return typeI(Major.LoadFloat, F3.Double, data, base, doubleOffset);
    case 2: // c.lw
      return typeI(Major.Load, F3.Word, data, base, wordOffset);
    case 3: // c.ld
      return typeI(Major.Load, F3.Double, data, base, doubleOffset);
    case 5: // c.fsd
      return typeS(Major.StoreFloat, F3.Double, base, data, doubleOffset);
    case 6: // c.sw
      return typeS(Major.Store, F3.Word, base, data, wordOffset);
    case 7: // c.sd
      return typeS(Major.Store, F3.Double, base, data, doubleOffset);
    default:
      return ILLEGAL;
  }
}

function expandQuadrant1(c: number): number {
  const target = rd(c);
  switch (c >> 13) {
    case 0: // c.addi
      return typeI(Major.OpImm, F3.Add, target, target, signedSix(c));
    case 1: // c.addiw
      return target === 0 ? ILLEGAL : typeI(Major.OpImm32, F3.Add, target, target, signedSix(c));
    case 2: // c.li
      return typeI(Major.OpImm, F3.Add, target, 0, signedSix(c));
    case 3: // c.addi16sp, c.lui
      if (signedSix(c) === 0) return ILLEGAL;
      return target === SP ? expandStackAdjustment(c) : Major.Lui | (target << 7) | (signedSix(c) << 12);
    case 4:
      return expandArithmetic(c);
    case 5:
      return expandJump(c);
    default:
      return expandBranch(c);
  }
}

function expandStackAdjustment(c: number): number {
  const amount = sign(c, 9) | field(c, 6, 6, 4) | field(c, 5, 5, 6) | field(c, 4, 3, 7) | field(c, 2, 2, 5);
  return typeI(Major.OpImm, F3.Add, SP, SP, amount);
}

/** c.sub, c.xor, c.or and c.and. */
const REGISTER_OPERATIONS = [F3.Add, F3.Xor, F3.Or, F3.And];

function expandArithmetic(c: number): number {
  const target = upperRegister(c);
  switch (field(c, 11, 10)) {
    case 0: // c.srli
      return typeI(Major.OpImm, F3.ShiftRight, target, target, shiftAmount(c));
    case 1: // c.srai
      return typeI(Major.OpImm, F3.ShiftRight, target, target, (ALTERNATE << 5) | shiftAmount(c));
    case 2: // c.andi
      return typeI(Major.OpImm, F3.And, target, target, signedSix(c));
  }
  const operation = field(c, 6, 5);
  const f7 = operation === 0 ? ALTERNATE : 0;
  const source = lowerRegister(c);
  if (field(c, 12, 12) === 0)
    return typeR(Major.Op, REGISTER_OPERATIONS[operation], f7, target, target, source);
  return operation < 2 ? typeR(Major.Op32, F3.Add, f7, target, target, source) : ILLEGAL; // c.subw, c.addw
}

/** c.j */
function expandJump(c: number): number {
  const upper = sign(c, 11) | field(c, 8, 8, 10) | field(c, 10, 9, 8) | field(c, 6, 6, 7);
  const offset = upper | field(c, 7, 7, 6) | field(c, 2, 2, 5) | field(c, 11, 11, 4) | field(c, 5, 3, 1);
  // In the J format, a 12-bit offset has its sign in bits 12 to 20 and in bit 31.
  return Major.Jal | field(offset, 19, 11, 12) | field(offset, 10, 1, 21) | sign(c, 31);
}

/** c.beqz and c.bnez */
function expandBranch(c: number): number {
  const offset = sign(c, 8) | field(c, 6, 5, 6) | field(c, 2, 2, 5) | field(c, 11, 10, 3) | field(c, 4, 3, 1);
  // The B format is the S format with bit 11 of the offset, here its sign, in place of bit 0.
  return typeS(Major.Branch, field(c, 13, 13), upperRegister(c), 0, offset | field(c, 12, 12));
}

function expandQuadrant2(c: number): number {
  const target = rd(c);
  const source = field(c, 6, 2);
  const doubleLoadOffset = field(c, 12, 12, 5) | field(c, 6, 5, 3) | field(c, 4, 2, 6);
  const doubleStoreOffset = field(c, 12, 10, 3) | field(c, 9, 7, 6);
  switch (c >> 13) {
    case 0: // c.slli
      return typeI(Major.OpImm, F3.ShiftLeft, target, target, shiftAmount(c));
    case 1: // c.fldsp
      return typeI(Major.LoadFloat, F3.Double, target, SP, doubleLoadOffset);
    case 2: {
      // c.lwsp
      const offset = field(c, 12, 12, 5) | field(c, 6, 4, 2) | field(c, 3, 2, 6);
      return target === 0 ? ILLEGAL : typeI(Major.Load, F3.Word, target, SP, offset);
    }
    case 3: // c.ldsp
      return target === 0 ? ILLEGAL : typeI(Major.Load, F3.Double, target, SP, doubleLoadOffset);
    case 4:
      return expandJumpOrAdd(field(c, 12, 12) === 1, target, source);
    case 5: // c.fsdsp
      return typeS(Major.StoreFloat, F3.Double, SP, source, doubleStoreOffset);
    case 6: // c.swsp
      return typeS(Major.Store, F3.Word, SP, source, field(c, 12, 9, 2) | field(c, 8, 7, 6));
    default: // c.sdsp
      return typeS(Major.Store, F3.Double, SP, source, doubleStoreOffset);
  }
}

/** c.mv and c.jr, or with bit 12 set, c.add, c.jalr and c.ebreak. */
function expandJumpOrAdd(bit12: boolean, target: number, source: number): number {
  if (source !== 0) return typeR(Major.Op, F3.Add, 0, target, bit12 ? target : 0, source);
  if (target !== 0) return typeI(Major.Jalr, F3.Add, bit12 ? RA : 0, target, 0);
  return bit12 ? EBREAK : ILLEGAL;
}
