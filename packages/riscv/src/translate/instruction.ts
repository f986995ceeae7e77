// A decoded instruction as the translator sees it, and the choice of who translates it.
import { bitOperationOf } from '../decode/bits.js';
import { widen } from '../decode/decode.js';
import { funct7, lengthOf, Major, major, MULTIPLY_DIVIDE, rd, rs1, rs2 } from '../decode/encoding.js';
import { Op, Packed } from '../decode/ops.js';
import { Extension } from '../extensions.js';
import { accessOf, type Group } from './access.js';
import { atomicOf } from './atomic.js';
import { translateBits } from './bits.js';
import type { Emitter } from './emitter.js';
import { floatOf } from './float.js';
import { multiplyOf, translateArithmetic } from './integer.js';
import { systemOf } from './system.js';

/** What the hart that a region is for can do. */
export interface Abilities {
  readonly extensions: number;
  readonly fastFloat: boolean;
}

export const NOWHERE = -1;

export interface Instruction {
  readonly offset: number;
  readonly length: number;
  readonly op: Op;
  /** For a slow op, these are the fields where registers usually are, and `immediate` is the 32-bit instruction. */
  readonly rd: number;
  readonly rs1: number;
  readonly rs2: number;
  readonly immediate: number;
  /** Whether it has often made translated code stop. */
  readonly careful: boolean;
  /** For one that ends in the next page, the 16 bits that it had there. */
  tail: number | undefined;
  /** The places in its region that it is expected to fall through to, and to jump to. */
  next: number;
  target: number;
  /** For a call of a function that is in the region, and for that function's returns: the place after the call. */
  returnsTo: number;
  /** For a load or a store, those that share its look-up in the TLB. */
  group: Group | undefined;
  /** Whether it is in a tight loop, where an access is likely to go to the page that it went to last time. */
  tight: boolean;
  /** Absent for a jump, and for what only the interpreter can run. */
  translate: Translate | undefined;
}

export type Translate = (emitter: Emitter, instruction: Instruction, abilities: Abilities) => void;

const NOTHING: Translate = () => {};

function slowTranslationOf(bits: number, { extensions }: Abilities): Translate | undefined {
  if (lengthOf(bits) === 2 && !(extensions & Extension.C)) return undefined;
  const instruction = widen(bits);
  switch (major(instruction)) {
    case Major.Op:
    case Major.Op32:
    case Major.OpImm:
    case Major.OpImm32:
      if (bitOperationOf(instruction, extensions)) return translateBits;
      return funct7(instruction) === MULTIPLY_DIVIDE && extensions & Extension.M
        ? multiplyOf(instruction)
        : undefined;
    case Major.Atomic:
      return extensions & Extension.A ? atomicOf(instruction) : undefined;
    case Major.System:
      return systemOf(instruction, extensions);
    case Major.LoadFloat:
    case Major.StoreFloat:
      return accessOf(Op.Slow, instruction, extensions);
    default:
      return floatOf(instruction, extensions);
  }
}

/** The instruction that the decoder has left as `word` and `immediate`. */
export function instructionOf(
  offset: number,
  word: number,
  immediate: number,
  careful: boolean,
  abilities: Abilities,
): Instruction {
  const op: Op = word & Packed.OpMask;
  const slow = op === Op.Slow;
  const whole = slow ? widen(immediate) : 0;
  let translate: Translate | undefined;
  if (slow) translate = slowTranslationOf(immediate, abilities);
  else if (op === Op.Nop) translate = NOTHING;
  else if (op < Op.Jal) translate = translateArithmetic;
  else if (op >= Op.FirstAccess) translate = accessOf(op, 0, 0);
  return {
    offset,
    length: word >> Packed.Length,
    op,
    rd: slow ? rd(whole) : (word >> (Packed.Rd + 1)) & 31,
    rs1: slow ? rs1(whole) : (word >> (Packed.Rs1 + 1)) & 31,
    rs2: slow ? rs2(whole) : (word >> (Packed.Rs2 + 1)) & 31,
    immediate: slow ? whole : immediate,
    careful,
    tail: undefined,
    next: NOWHERE,
    target: NOWHERE,
    returnsTo: NOWHERE,
    group: undefined,
    tight: false,
    translate,
  };
}
