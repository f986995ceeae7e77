// Seeded programs that do all that a translator could get wrong. They loop, trap, and wreck their own page tables.
import * as op from './encode.js';

/** A whole number below `limit`. */
export type Random = (limit: number) => number;

export function seeded(seed: number): Random {
  let state = Math.imul(seed + 1, 0x9e3779b9);
  return (limit) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * limit);
  };
}

export const pick = <T>(random: Random, items: readonly T[]): T => items[random(items.length)];

/** The registers that a program does not change. It computes in x5 to x15, and the trap handler in x29 to x31. */
export const POINTERS = { data: 18, edge: 19, code: 20, table: 21, device: 22, nowhere: 23, patch: 24 };
export const WORKING = [5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

const [OP, OP_32, IMM, IMM_32, OP_FP] = [0x33, 0x3b, 0x13, 0x1b, 0x53];
const FUNCT7 = [0, 0, 0, 1, 1, 0x20, 0x04, 0x05, 0x10, 0x14, 0x24, 0x30, 0x34];
/** The opcode, `funct3` and `funct7` of what a blind choice seldom finds: Zbc, minimum and maximum, and word division. */
const RARE = [1, 2, 3, 4, 5, 6, 7].flatMap((f3) => [
  [OP, f3, 5],
  [OP_32, f3 | 4, 1],
]);
const UNARY = [0x600, 0x601, 0x602, 0x604, 0x605, 0x287, 0x6b8];
const FLOAT_OPERATIONS = [0, 1, 2, 3, 0, 1, 2, 3, 4, 5, 8, 0xb, 0x14, 0x18, 0x1a, 0x1c, 0x1e];
const ATOMICS = [0, 1, 2, 3, 4, 8, 0xc, 0x10, 0x14, 0x18, 0x1c];
// Those that translated code has, and then time, instret and sip, which it leaves to the interpreter.
const CSRS = [1, 1, 2, 3, 0x100, 0x100, 0x140, 0x141, 0x142, 0x143, 0x340, 0x343, 0xc01, 0xc02, 0x144];

export function randomInteger(random: Random): bigint {
  const bits = (BigInt(random(2 ** 32)) << 32n) | BigInt(random(2 ** 32));
  const edge = (1n << BigInt(pick(random, [0, 1, 31, 32, 63]))) - BigInt(random(3));
  return BigInt.asUintN(64, pick(random, [bits, bits >> BigInt(random(64)), edge, -edge]));
}

/** The bits of a register: mostly numbers of moderate size, some with few digits, and some at the edges. */
export function randomFloat(random: Random, single: boolean): bigint {
  const [fractionBits, top] = single ? [23n, 0xff] : [52n, 0x7ff];
  const near = (top >> 1) - 4 + random(40);
  const exponent = pick(random, [
    near,
    near,
    near,
    near,
    near,
    near,
    random(top),
    0,
    1 + random(2),
    top - random(2),
  ]);
  const mask = (1n << fractionBits) - 1n;
  const fraction =
    pick(random, [randomInteger(random), BigInt(random(16)) << (fractionBits - 4n), 0n]) & mask;
  const bits = (BigInt(random(2) * (top + 1) + exponent) << fractionBits) | fraction;
  return single ? bits | (0xffffffffn << 32n) : bits;
}

/** Singles are in f0 to f7 and doubles in f8 to f15, but for a slip now and then. */
export function floatInstruction(random: Random): number {
  const precision = random(2);
  const register = (): number => (random(20) === 0 ? random(16) : 8 * precision + random(8));
  const rounding = pick(random, [7, 7, 7, 7, 0, 0, random(8)]);
  if (random(4) === 0)
    return op.typeR(0x43 + 4 * random(4), rounding, 4 * register() + precision)(
      register(),
      register(),
      register(),
    );
  const operation = pick(random, FLOAT_OPERATIONS);
  const make = (f3: number) => op.typeR(OP_FP, f3, 4 * operation + precision);
  const x = pick(random, WORKING);
  if (operation === 4 || operation === 5) return make(random(3))(register(), register(), register());
  if (operation === 8) return make(rounding)(register(), register() ^ 8, 1 - precision);
  if (operation === 0x14) return make(random(3))(x, register(), register());
  if (operation === 0x18) return make(pick(random, [rounding, random(5)]))(x, register(), random(4));
  if (operation === 0x1a) return make(rounding)(register(), x, random(4));
  if (operation === 0x1c) return make(random(2))(x, register(), 0);
  if (operation === 0x1e) return make(0)(register(), x, 0);
  return make(rounding)(register(), register(), operation === 0xb ? 0 : register());
}

/** An instruction, or a jump that is made once it is known how far it goes. */
type Item = number | { readonly over: number; make(distance: number): number };

function fragment(random: Random): Item[] {
  const x = (): number => (random(16) === 0 ? 0 : pick(random, WORKING));
  const { data, edge, code, table, device, nowhere, patch } = POINTERS;
  const base = pick(random, [data, data, data, data, edge, edge, code, random(4) ? data : nowhere]);
  const access = (): number => {
    const size = random(4);
    const offset = random(8) === 0 ? random(64) - 32 : (random(16) - 8) << size;
    const [float, wide] = [8 * (size & 1) + random(8), 2 + (size & 1)];
    const loads = [
      op.typeI(0x03, size | (size < 3 ? 4 * random(2) : 0))(x(), base, offset),
      op.typeI(0x07, wide)(float, base, offset),
    ];
    // Stores beside the code miss it, since they go before its start.
    const at = base === code ? -8 - Math.abs(offset) : offset;
    return pick(random, [
      loads[0],
      ...loads,
      op.typeS(0x23, size)(x(), base, at),
      op.typeS(0x27, wide)(float, base, at),
    ]);
  };
  const kind = random(100);
  if (kind < 8) return [op.typeR(pick(random, [OP, OP_32]), random(8), pick(random, FUNCT7))(x(), x(), x())];
  if (kind < 12) {
    const [major, f3, f7] = pick(random, RARE);
    return [op.typeR(major, f3, f7)(x(), x(), x())];
  }
  if (kind < 20) return [op.typeR(OP, random(8), random(2))(x(), x(), x())];
  if (kind < 28) return [op.typeI(IMM, pick(random, [0, 2, 3, 4, 6, 7]))(x(), x(), random(4096) - 2048)];
  if (kind < 33) {
    const immediate = random(3) ? 32 * pick(random, FUNCT7) + random(64) : pick(random, UNARY);
    return [op.typeI(pick(random, [IMM, IMM, IMM_32]), pick(random, [1, 5]))(x(), x(), immediate)];
  }
  if (kind < 35) return [pick(random, [op.lui, op.auipc])(x(), random(1 << 20))];
  // c.addi, c.addiw or c.li, which move what follows off its alignment.
  if (kind < 42) return [1 | (random(3) << 13) | (pick(random, WORKING) << 7) | (random(32) << 2)];
  if (kind < 57) return Array.from({ length: 1 + random(3) }, access);
  if (kind < 72) return [floatInstruction(random)];
  if (kind < 76) {
    const size = pick(random, [4, 8] as const);
    const [at, operation] = [base === code ? data : base, pick(random, ATOMICS)];
    if (operation !== 2) return [op.atomic(operation, size)(x(), at, x())];
    return [
      op.atomic(2, size)(x(), at, 0),
      ...(random(2) ? [access()] : []),
      op.atomic(3, size)(x(), at, x()),
    ];
  }
  if (kind < 80) {
    const csr = pick(random, CSRS);
    const source = random(3) === 0 ? 0 : x();
    return [op.typeI(0x73, pick(random, [1, 2, 2, 3, 5, 6, 7]))(x(), source, csr)];
  }
  if (kind < 83) {
    // A call, by either instruction, of a function that lies just after it.
    const body = [fragment(random), fragment(random)].flat();
    const call: Item[] = random(2)
      ? [{ over: 2, make: (distance) => op.jal(1, distance) }]
      : [op.auipc(1, 0), { over: 2, make: (distance) => op.jalr(1, 1, distance + 4) }];
    return [
      ...call,
      { over: body.length + 2, make: (distance) => op.jal(0, distance) },
      ...body,
      op.jalr(0, 1, 0),
    ];
  }
  if (kind < 90) {
    const [branch, left, right] = [op.typeB(pick(random, [0, 1, 4, 5, 6, 7])), x(), x()];
    return [
      {
        over: random(4) === 0 ? -random(20) : 1 + random(12),
        make: (distance) => branch(left, right, distance),
      },
    ];
  }
  if (kind < 92) {
    const link = random(2);
    return [{ over: 1 + random(12), make: (distance) => op.jal(link, distance) }];
  }
  if (kind < 93)
    return [op.auipc(1, 0), { over: 1 + random(12), make: (distance) => op.jalr(1, 1, distance + 4) }];
  // A change to a page table entry: one of its flags, or its page.
  if (kind < 95) return [op.addi(5, 0, 1 << pick(random, [0, 1, 2, 6, 7, 10])), op.atomic(4, 8)(0, table, 5)];
  // A store to the next instruction, or to the one at which the program starts.
  if (kind < 96) return random(2) ? [op.auipc(5, 0), op.sw(patch, 5, 8), op.NOP] : [op.sw(patch, code, 0)];
  if (kind < 97) return [pick(random, [op.sw(x(), device, 0), op.lw(x(), device, 0)])];
  return [pick(random, [op.ECALL, op.EBREAK, op.FENCE_I, op.SFENCE_VMA, op.NOP, op.NOP])];
}

/** A program, and the offset of each of its instructions. Its last jumps back to its first. */
export function randomProgram(random: Random, fragments: number): { program: number[]; offsets: number[] } {
  const items: Item[] = [op.NOP, ...Array.from({ length: fragments }, () => fragment(random)).flat()];
  items.push({ over: -items.length, make: (distance) => op.jal(0, distance) });
  let end = 0;
  const offsets = items.map((item) => {
    const length = typeof item === 'number' && (item & 3) !== 3 ? 2 : 4;
    return (end += length) - length;
  });
  const program = items.map((item, index) => {
    if (typeof item === 'number') return item;
    return item.make(offsets[Math.min(Math.max(index + item.over, 0), items.length - 1)] - offsets[index]);
  });
  return { program, offsets };
}
