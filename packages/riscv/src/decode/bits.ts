// The encodings of the bit-manipulation extensions: Zba, Zbb, Zbc and Zbs.
import { Extension } from '../extensions.js';
import { funct3, funct7, Major, major, rs2 } from './encoding.js';

/** An instruction and its immediate form share one name. */
export type BitOperation =
  | `sh${1 | 2 | 3}add${'' | '.uw'}`
  | 'add.uw'
  | 'slli.uw'
  | 'andn'
  | 'orn'
  | 'xnor'
  | `${'clz' | 'ctz' | 'cpop' | 'rol' | 'ror'}${'' | 'w'}`
  | `${'min' | 'max'}${'' | 'u'}`
  | 'sext.b'
  | 'sext.h'
  | 'zext.h'
  | 'orc.b'
  | 'rev8'
  | `clmul${'' | 'h' | 'r'}`
  | 'bclr'
  | 'bext'
  | 'binv'
  | 'bset';

/** `rs2` is given where that field is part of the opcode, and is `SIX_BITS` for a shift amount up to 63. */
type Row = readonly [name: BitOperation, major: Major, funct7: number, funct3: number, rs2?: number];
const SIX_BITS = -1;
const ANY = 32;

const ROWS: readonly (readonly [Extension, readonly Row[]])[] = [
  [
    Extension.Zba,
    [
      ['sh1add', Major.Op, 0x10, 2],
      ['sh2add', Major.Op, 0x10, 4],
      ['sh3add', Major.Op, 0x10, 6],
      ['add.uw', Major.Op32, 0x04, 0],
      ['sh1add.uw', Major.Op32, 0x10, 2],
      ['sh2add.uw', Major.Op32, 0x10, 4],
      ['sh3add.uw', Major.Op32, 0x10, 6],
      ['slli.uw', Major.OpImm32, 0x04, 1, SIX_BITS],
    ],
  ],
  [
    Extension.Zbb,
    [
      ['andn', Major.Op, 0x20, 7],
      ['orn', Major.Op, 0x20, 6],
      ['xnor', Major.Op, 0x20, 4],
      ['clz', Major.OpImm, 0x30, 1, 0],
      ['ctz', Major.OpImm, 0x30, 1, 1],
      ['cpop', Major.OpImm, 0x30, 1, 2],
      ['clzw', Major.OpImm32, 0x30, 1, 0],
      ['ctzw', Major.OpImm32, 0x30, 1, 1],
      ['cpopw', Major.OpImm32, 0x30, 1, 2],
      ['min', Major.Op, 0x05, 4],
      ['minu', Major.Op, 0x05, 5],
      ['max', Major.Op, 0x05, 6],
      ['maxu', Major.Op, 0x05, 7],
      ['sext.b', Major.OpImm, 0x30, 1, 4],
      ['sext.h', Major.OpImm, 0x30, 1, 5],
      ['zext.h', Major.Op32, 0x04, 4, 0],
      ['rol', Major.Op, 0x30, 1],
      ['ror', Major.Op, 0x30, 5],
      ['ror', Major.OpImm, 0x30, 5, SIX_BITS],
      ['rolw', Major.Op32, 0x30, 1],
      ['rorw', Major.Op32, 0x30, 5],
      ['rorw', Major.OpImm32, 0x30, 5],
      ['orc.b', Major.OpImm, 0x14, 5, 7],
      ['rev8', Major.OpImm, 0x35, 5, 24],
    ],
  ],
  [
    Extension.Zbc,
    [
      ['clmul', Major.Op, 0x05, 1],
      ['clmulr', Major.Op, 0x05, 2],
      ['clmulh', Major.Op, 0x05, 3],
    ],
  ],
  [
    Extension.Zbs,
    [
      ['bclr', Major.Op, 0x24, 1],
      ['bext', Major.Op, 0x24, 5],
      ['binv', Major.Op, 0x34, 1],
      ['bset', Major.Op, 0x14, 1],
      ['bclr', Major.OpImm, 0x24, 1, SIX_BITS],
      ['bext', Major.OpImm, 0x24, 5, SIX_BITS],
      ['binv', Major.OpImm, 0x34, 1, SIX_BITS],
      ['bset', Major.OpImm, 0x14, 1, SIX_BITS],
    ],
  ],
];

const keyOf = (kind: Major, f7: number, f3: number): number => (kind | (f3 << 7) | (f7 << 10)) << 6;

const ENCODINGS = new Map<number, { name: BitOperation; extension: Extension }>();
for (const [extension, rows] of ROWS) {
  for (const [name, kind, f7, f3, second = ANY] of rows) {
    // The lowest bit of funct7 is the highest of a six-bit amount.
    for (const top of second === SIX_BITS ? [f7, f7 | 1] : [f7])
      ENCODINGS.set(keyOf(kind, top, f3) + (second === SIX_BITS ? ANY : second), { name, extension });
  }
}

/** What an instruction does, if it belongs to one of these extensions. */
export function bitOperationOf(instruction: number, extensions: number): BitOperation | undefined {
  const key = keyOf(major(instruction), funct7(instruction), funct3(instruction));
  const found = ENCODINGS.get(key + ANY) ?? ENCODINGS.get(key + rs2(instruction));
  return found && found.extension & extensions ? found.name : undefined;
}

/** The second operand of an immediate form, or `undefined` if it is a register. */
export function amountOf(instruction: number): number | undefined {
  const kind = major(instruction);
  return kind === Major.OpImm || kind === Major.OpImm32 ? (instruction >> 20) & 63 : undefined;
}
