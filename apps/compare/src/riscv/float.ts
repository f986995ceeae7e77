// A program that runs every floating-point computation on a table of operands, in every rounding mode.
import { Random } from '../random.js';
import { FINISHER, RAM } from './layout.js';
import { floatValue, integerValue } from './values.js';

/** An instruction on f1, f2, f3 or x11, with its result in f0 or x10. */
interface Computation {
  readonly name: string;
  readonly single: boolean;
  /** The instruction, given its `funct3`. */
  readonly encode: (funct3: number) => number;
  /** Its `funct3`, if that is not a rounding mode. */
  readonly variant?: number;
  readonly operands: 1 | 2 | 3 | 'integer';
  readonly givesInteger?: boolean;
}

function computationsOf(single: boolean): Computation[] {
  const suffix = single ? 's' : 'd';
  const make = (
    name: string,
    funct5: number,
    rs2: number,
    more: Partial<Computation> = {},
    opcode = 0x53,
  ): Computation => {
    const [rd, rs1] = [more.givesInteger ? 10 : 0, more.operands === 'integer' ? 11 : 1];
    const fields = (funct5 << 27) | (Number(!single) << 25) | (rs2 << 20) | (rs1 << 15) | (rd << 7) | opcode;
    const encode = (funct3: number): number => (fields | (funct3 << 12)) >>> 0;
    return { name: name.replace('*', suffix), single, encode, operands: 2, ...more };
  };
  const each = (names: string, one: (name: string, index: number) => Computation): Computation[] =>
    names.split(' ').map(one);
  const arithmetic = [
    ...each('add sub mul div', (name, index) => make(`f${name}.*`, index, 2)),
    ...each('madd msub nmsub nmadd', (name, index) =>
      make(`f${name}.*`, 3, 2, { operands: 3 }, 0x43 + 4 * index),
    ),
    make('fsqrt.*', 0x0b, 0, { operands: 1 }),
    { ...make(single ? 'fcvt.s.d' : 'fcvt.d.s', 0x08, Number(single), { operands: 1 }), single: !single },
  ];
  return [
    // These have the most ways to go wrong.
    ...[...arithmetic, ...arithmetic, ...arithmetic],
    ...each('w wu l lu', (name, type) =>
      make(`fcvt.${name}.*`, 0x18, type, { operands: 1, givesInteger: true }),
    ),
    ...each('w wu l lu', (name, type) => make(`fcvt.*.${name}`, 0x1a, type, { operands: 'integer' })),
    ...each('sgnj sgnjn sgnjx', (name, variant) => make(`f${name}.*`, 0x04, 2, { variant })),
    ...each('min max', (name, variant) => make(`f${name}.*`, 0x05, 2, { variant })),
    ...each('le lt eq', (name, variant) => make(`f${name}.*`, 0x14, 2, { variant, givesInteger: true })),
    ...each('mv.x class', (name, variant) =>
      make(`f${name}.*`, 0x1c, 0, { variant, operands: 1, givesInteger: true }),
    ),
  ];
}

const COMPUTATIONS = [...computationsOf(true), ...computationsOf(false)];
const ROWS_EACH = 3472;
/** How many sets of operands a seed makes: a third of a million. */
export const ROWS = ROWS_EACH * COMPUTATIONS.length;

/** Each row runs in these ways. The last, with `frm` at its default, is how most programs spend their time. */
const WAYS = [
  ...['rne', 'rtz', 'rdn', 'rup', 'rmm'].map((name, funct3) => ({ name, funct3, flags: 0 })),
  { name: 'dyn, already inexact', funct3: 7, flags: 1 },
];
/** A row is three operands, a result for each way, and a word with a byte of flags for each. */
const ROW_WORDS = 3 + WAYS.length + 1;
const TABLE_OFFSET = 0x1_0000;

function loop({ encode, variant, givesInteger }: Computation): string {
  const ways = WAYS.map(({ funct3, flags }, way) => {
    const save = `${givesInteger ? 'sd x10' : 'fsd f0'}, ${8 * (3 + way)}(s0)`;
    const saveFlags = `frflags t0; sb t0, ${8 * (ROW_WORDS - 1) + way}(s0)`;
    return `fsflagsi ${flags}; .word ${encode(variant ?? funct3)}; ${save}; ${saveFlags}`;
  });
  return `li s1, ${ROWS_EACH}
1:fld f1, 0(s0); fld f2, 8(s0); fld f3, 16(s0); ld x11, 0(s0)
  ${ways.join('\n')}
  addi s0, s0, ${8 * ROW_WORDS}; addi s1, s1, -1; bnez s1, 1b`;
}

export const FLOAT_PROGRAM = `.globl _start
_start: li t0, 0x6000; csrw mstatus, t0; li s0, ${RAM + TABLE_OFFSET}
${COMPUTATIONS.map(loop).join('\n')}
  li t0, ${FINISHER}; li t1, 0x5555; sw t1, 0(t0)
1:wfi; j 1b
`;

/** The program's image, followed by a seed's operands. */
export function withOperands(program: Uint8Array, seed: number): Uint8Array {
  const random = new Random(seed);
  const image = new Uint8Array(TABLE_OFFSET + 8 * ROW_WORDS * ROWS);
  image.set(program);
  const words = new BigUint64Array(image.buffer, TABLE_OFFSET);
  const [singles, doubles] = [Float32Array, Float64Array].map((View) => new View(image.buffer, TABLE_OFFSET));
  for (let row = 0; row < ROWS; row++) {
    const { single, operands } = COMPUTATIONS[Math.floor(row / ROWS_EACH)];
    const at = row * ROW_WORDS;
    if (operands === 'integer') {
      words[at] = random.chance(0.5)
        ? integerValue(random)
        : floatValue(random, false) >> BigInt(random.below(40));
      continue;
    }
    // Now and then a single is not in its box.
    for (let index = 0; index < operands; index++)
      words[at + index] = floatValue(random, single && !random.chance(0.01));
    if (operands === 1 || random.chance(0.6)) continue;

    // The last operand comes close to cancelling the others, to making a tie, or to making the result barely normal.
    const [numbers, stride, bits, tiny] = single ? [singles, 2, 24, 2 ** -126] : [doubles, 1, 53, 2 ** -1022];
    const [a, b] = [numbers[stride * at], numbers[stride * (at + 1)]];
    const lead = operands === 3 ? a * b : a;
    const halfPlace = 2 ** (Math.floor(Math.log2(Math.abs(lead))) - bits);
    const last = at + operands - 1;
    numbers[stride * last] =
      random.pick([1, -1]) * random.pick([lead, lead, halfPlace, 3 * halfPlace, tiny / lead, lead / tiny]);
    words[last] ^= random.pick([0n, 0n, 1n, 2n]);
  }
  return image;
}

/** Describes the first row in which our hart's RAM differs from QEMU's, if there is one. */
export function floatDifference(qemuRam: Uint8Array, ourRam: Uint8Array): string[] | undefined {
  const [qemu, ours] = [qemuRam, ourRam].map((ram) =>
    Buffer.from(ram.buffer, ram.byteOffset + TABLE_OFFSET, 8 * ROW_WORDS * ROWS),
  );
  if (qemu.equals(ours)) return undefined;
  const row = Math.floor(qemu.findIndex((byte, at) => byte !== ours[at]) / (8 * ROW_WORDS));
  const word = (table: Buffer, index: number): string =>
    table.readBigUInt64LE(8 * (row * ROW_WORDS + index)).toString(16);
  const outcome = (table: Buffer, way: number): string =>
    `${word(table, 3 + way)} with flags ${table[8 * ((row + 1) * ROW_WORDS - 1) + way]}`;
  return [
    `${COMPUTATIONS[Math.floor(row / ROWS_EACH)].name} of ${[0, 1, 2].map((index) => word(qemu, index)).join(', ')}`,
    ...WAYS.map(({ name }, way) => `${name}: QEMU ${outcome(qemu, way)}, ours ${outcome(ours, way)}`),
  ];
}
