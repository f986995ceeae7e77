import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, RA, SP, ZERO } from './test/encode.js';
import { CAUSE, DATA, illegal, RAM, Rig, STATUS, trap, u64, UNMAPPED } from './test/rig.js';

const SEED = { seed: 5, numRuns: 300 };
const half = fc.oneof(fc.constantFrom(0, 1, 31, 32, 63, -1, 2 ** 31 - 1, -(2 ** 31)), fc.integer());
const word64 = fc.tuple(half, half).map(([high, low]) => u64((BigInt(high) << 32n) | BigInt(low >>> 0)));
const twelveBits = fc.integer({ min: -2048, max: 2047 });

const s64 = (value: bigint) => BigInt.asIntN(64, value);
const s32 = (value: bigint) => BigInt.asIntN(32, value);
const u32 = (value: bigint) => BigInt.asUintN(32, value);
const div = (a: bigint, b: bigint) => (b === 0n ? -1n : a / b);
const rem = (a: bigint, b: bigint) => (b === 0n ? a : a % b);

type Row = [name: string, opcode: number, f3: number, f7: number, model: (a: bigint, b: bigint) => bigint];
const OPERATIONS: Row[] = [
  ['add', 0x33, 0, 0, (a, b) => a + b],
  ['sub', 0x33, 0, 0x20, (a, b) => a - b],
  ['sll', 0x33, 1, 0, (a, b) => a << (b & 63n)],
  ['slt', 0x33, 2, 0, (a, b) => BigInt(s64(a) < s64(b))],
  ['sltu', 0x33, 3, 0, (a, b) => BigInt(a < b)],
  ['xor', 0x33, 4, 0, (a, b) => a ^ b],
  ['srl', 0x33, 5, 0, (a, b) => a >> (b & 63n)],
  ['sra', 0x33, 5, 0x20, (a, b) => s64(a) >> (b & 63n)],
  ['or', 0x33, 6, 0, (a, b) => a | b],
  ['and', 0x33, 7, 0, (a, b) => a & b],
  ['addw', 0x3b, 0, 0, (a, b) => s32(a + b)],
  ['subw', 0x3b, 0, 0x20, (a, b) => s32(a - b)],
  ['sllw', 0x3b, 1, 0, (a, b) => s32(a << (b & 31n))],
  ['srlw', 0x3b, 5, 0, (a, b) => s32(u32(a) >> (b & 31n))],
  ['sraw', 0x3b, 5, 0x20, (a, b) => s32(a) >> (b & 31n)],
  ['mul', 0x33, 0, 1, (a, b) => a * b],
  ['mulh', 0x33, 1, 1, (a, b) => (s64(a) * s64(b)) >> 64n],
  ['mulhsu', 0x33, 2, 1, (a, b) => (s64(a) * b) >> 64n],
  ['mulhu', 0x33, 3, 1, (a, b) => (a * b) >> 64n],
  ['div', 0x33, 4, 1, (a, b) => div(s64(a), s64(b))],
  ['divu', 0x33, 5, 1, div],
  ['rem', 0x33, 6, 1, (a, b) => rem(s64(a), s64(b))],
  ['remu', 0x33, 7, 1, rem],
  ['mulw', 0x3b, 0, 1, (a, b) => s32(a * b)],
  ['divw', 0x3b, 4, 1, (a, b) => s32(div(s32(a), s32(b)))],
  ['divuw', 0x3b, 5, 1, (a, b) => s32(div(u32(a), u32(b)))],
  ['remw', 0x3b, 6, 1, (a, b) => s32(rem(s32(a), s32(b)))],
  ['remuw', 0x3b, 7, 1, (a, b) => s32(rem(u32(a), u32(b)))],
];

describe('arithmetic', () => {
  const rig = new Rig();

  test.each(OPERATIONS)('%s agrees with exact integers', (_name, opcode, f3, f7, model) => {
    const check = (a1: bigint, a2: bigint) => {
      rig.registers({ a1, a2 }).run(op.typeR(opcode, f3, f7)(A0, A1, A2));
      expect(rig.a0).toBe(u64(model(a1, a2)));
    };
    const examples: [bigint, bigint][] = [
      [1n << 63n, u64(-1)],
      [1n << 31n, u64(-1)],
      [7n, 0n],
    ];
    fc.assert(fc.property(word64, word64, check), { ...SEED, examples });
  });

  const withImmediates = OPERATIONS.filter(([name, , , f7]) => f7 !== 1 && !name.startsWith('sub'));
  test.each(withImmediates)('%s takes an immediate too', (_name, opcode, f3, f7, model) => {
    const check = (a1: bigint, value: number) => {
      const immediate = (f3 & 3) === 1 ? (f7 << 5) | (value & (opcode === 0x33 ? 63 : 31)) : value;
      rig.registers({ a1 }).run(op.typeI(opcode - 0x20, f3)(A0, A1, immediate));
      expect(rig.a0).toBe(u64(model(a1, u64(immediate))));
    };
    fc.assert(fc.property(word64, twelveBits, check), SEED);
  });

  test('lui and auipc extend their signs, and auipc carries into the high half', () => {
    rig.run(op.lui(A0, 0x80000), op.auipc(A1, 0x7ffff), op.auipc(A2, 0x80000));
    expect(['a0', 'a1', 'a2'].map((name) => rig.hart.readRegister(name))).toEqual([
      u64(-(2 ** 31)),
      0xfffff004n,
      8n,
    ]);
    rig.load(RAM + 0x1000, op.auipc(A0, 0x7ffff)).runAt(RAM + 0x1000);
    expect(rig.a0).toBe(1n << 32n);
  });

  test('x0 stays zero, whatever is written to it', () => {
    rig
      .registers({ a1: RAM })
      .run(op.addi(ZERO, A1, 1), op.ld(ZERO, A1, 0), op.jal(ZERO, 4), op.add(A0, ZERO, ZERO));
    expect(rig.a0).toBe(0n);
  });
});

describe('control flow', () => {
  const rig = new Rig();
  const START = RAM + 0x20_0ff0;

  test.each<[string, number, (a: bigint, b: bigint) => boolean]>([
    ['beq', 0, (a, b) => a === b],
    ['bne', 1, (a, b) => a !== b],
    ['blt', 4, (a, b) => s64(a) < s64(b)],
    ['bge', 5, (a, b) => s64(a) >= s64(b)],
    ['bltu', 6, (a, b) => a < b],
    ['bgeu', 7, (a, b) => a >= b],
  ])('%s compares all 64 bits and reaches other pages', (_name, f3, taken) => {
    const check = (a1: bigint, other: bigint | null, halves: number) => {
      const a2 = other ?? a1;
      rig.registers({ a1, a2 }).load(START, op.typeB(f3)(A1, A2, 2 * halves));
      rig.runAt(START);
      expect(rig.hart.pc).toBe(BigInt(START + (taken(a1, a2) ? 2 * halves : 4)));
    };
    fc.assert(fc.property(word64, fc.option(word64), twelveBits, check), SEED);
  });

  test('jal links and reaches a megabyte either way', () => {
    for (const distance of [-(2 ** 20), -2, 0x800, 2 ** 20 - 2]) {
      rig.load(START, op.jal(A0, distance)).runAt(START);
      expect([rig.hart.pc, rig.a0]).toEqual([BigInt(START + distance), BigInt(START + 4)]);
    }
  });

  test('jalr reads its base before it links, and drops the lowest bit', () => {
    const check = (a0: bigint, offset: number) => {
      rig.registers({ a0 }).run(op.jalr(A0, A0, offset));
      expect([rig.hart.pc, rig.a0]).toEqual([u64(a0 + BigInt(offset)) & ~1n, BigInt(RAM + 4)]);
    };
    fc.assert(fc.property(word64, twelveBits, check), SEED);
  });

  test('a loop runs across the end of a page, with an instruction in both', () => {
    const start = RAM + 0x2000 - 6;
    rig.load(start, op.addi(A1, A1, -1), op.addi(A0, A0, 3), op.bne(A1, ZERO, -8), op.SPIN);
    rig.registers({ a0: 0, a1: 100 }).runAt(start, 400);
    expect(rig.a0).toBe(300n);
  });
});

describe('loads and stores', () => {
  const rig = new Rig();
  const offsets = fc.oneof(fc.nat(16), fc.integer({ min: 0xff8, max: 0xfff }));
  // The second time round, the instruction is decoded and its page is known.
  const twice = (instruction: number) => rig.run(instruction) ?? rig.runAt(RAM);

  test.each([
    ['lb', op.lb, op.sb, 1, true],
    ['lh', op.lh, op.sh, 2, true],
    ['lw', op.lw, op.sw, 4, true],
    ['ld', op.ld, op.sd, 8, true],
    ['lbu', op.lbu, op.sb, 1, false],
    ['lhu', op.lhu, op.sh, 2, false],
    ['lwu', op.lwu, op.sw, 4, false],
  ])('%s and its store work at any alignment, and across pages', (_name, load, store, size, signed) => {
    const check = (a2: bigint, offset: number, immediate: number) => {
      rig.memory.fill(DATA, 0x2000, 0);
      rig.registers({ a1: DATA + offset - immediate, a2 });
      expect(twice(store(A2, A1, immediate))).toBeUndefined();
      expect(rig.memory.read64(DATA + offset)).toBe(BigInt.asUintN(8 * size, a2));
      expect(twice(load(A0, A1, immediate))).toBeUndefined();
      expect(rig.a0).toBe(signed ? u64(BigInt.asIntN(8 * size, a2)) : BigInt.asUintN(8 * size, a2));
    };
    fc.assert(fc.property(word64, offsets, twelveBits, check), { ...SEED, numRuns: 60 });
  });

  test.each([BigInt(UNMAPPED), BigInt(DATA) + (1n << 32n), 1n << 53n, u64(-8)])('address %s faults', (a1) => {
    rig.registers({ a0: 7, a1: DATA }).run(op.ld(A2, A1, 0), op.sd(A2, A1, 0));
    rig.registers({ a1 });
    expect(rig.run(op.ld(A0, A1, 0))).toEqual(trap(CAUSE.loadFault, a1));
    expect(rig.run(op.sd(A0, A1, 0))).toEqual(trap(CAUSE.storeFault, a1));
    expect(rig.runAt(a1)).toEqual(trap(CAUSE.fetchFault, a1));
    expect(rig.a0).toBe(7n);
  });
});

describe('atomics', () => {
  const rig = new Rig().registers({ a1: DATA });

  test.each<[string, number, (old: bigint, operand: bigint) => bigint]>([
    ['add', 0x00, (a, b) => a + b],
    ['swap', 0x01, (_, b) => b],
    ['xor', 0x04, (a, b) => a ^ b],
    ['or', 0x08, (a, b) => a | b],
    ['and', 0x0c, (a, b) => a & b],
    ['min', 0x10, (a, b) => (s64(a) < s64(b) ? a : b)],
    ['max', 0x14, (a, b) => (s64(a) > s64(b) ? a : b)],
    ['minu', 0x18, (a, b) => (a < b ? a : b)],
    ['maxu', 0x1c, (a, b) => (a > b ? a : b)],
  ])('amo%s returns the old value and stores the new', (_name, f5, model) => {
    const check = (old: bigint, a2: bigint) => {
      rig.memory.write64(DATA, old);
      rig.registers({ a2 }).run(op.atomic(f5, 8)(A0, A1, A2));
      expect([rig.a0, rig.memory.read64(DATA)]).toEqual([old, u64(model(old, a2))]);
      rig.memory.write64(DATA, old);
      rig.run(op.atomic(f5, 4)(A0, A1, A2));
      const low = u32(model(u32(old) << 32n, u32(a2) << 32n) >> 32n);
      expect([rig.a0, rig.memory.read64(DATA)]).toEqual([u64(s32(old)), old - u32(old) + low]);
    };
    fc.assert(fc.property(word64, word64, check), { ...SEED, numRuns: 50 });
  });

  const [reserve, conditional] = [op.lr(A0, A1, ZERO), op.sc(A0, A1, A2)];
  test.each([
    ['succeeds after lr', [reserve], 0n, 9n],
    ['fails with no reservation', [], 1n, 5n],
    ['fails after another sc', [reserve, op.sc(A0, SP, A2)], 1n, 5n],
    ['fails when another address is reserved', [op.lr(A0, SP, ZERO)], 1n, 5n],
    ['fails when the value has changed', [reserve, op.sd(ZERO, A1, 0)], 1n, 0n],
    ['fails after a trap', [reserve, op.ECALL], 1n, 5n],
  ])('sc %s', (_name, before, result, stored) => {
    rig.memory.write64(DATA, 5n);
    rig.registers({ sp: DATA + 64, a2: 9 }).run(...before);
    rig.run(conditional);
    expect([rig.a0, rig.memory.read64(DATA)]).toEqual([result, stored]);
  });

  test('they must be aligned, and all but lr fault as stores', () => {
    expect(rig.registers({ a2: DATA + 4 }).run(op.lr(A0, A2, ZERO))).toEqual(
      trap(CAUSE.loadMisaligned, DATA + 4),
    );
    expect(rig.run(op.amoadd(A0, A2, A0))).toEqual(trap(CAUSE.storeMisaligned, DATA + 4));
    expect(rig.registers({ a2: UNMAPPED }).run(op.amoadd(A0, A2, A0))).toEqual(
      trap(CAUSE.storeFault, UNMAPPED),
    );
  });
});

describe('encodings', () => {
  // Pairs from the GNU assembler: a compressed instruction, and the same one assembled without the C extension.
  test.each<[string, number, number]>([
    ['addi s1, sp, 676', 0x1544, 0x2a410493],
    ['fld fs1, 168(s0)', 0x3444, 0x0a843487],
    ['lw s1, 84(s0)', 0x4864, 0x05442483],
    ['ld s1, 80(s0)', 0x6824, 0x05043483],
    ['fsd fs1, 80(s0)', 0xa824, 0x04943827],
    ['sw s1, 40(s0)', 0xd404, 0x02942423],
    ['sd s1, 168(s0)', 0xf444, 0x0a943423],
    ['addi s1, s1, -22', 0x14a9, 0xfea48493],
    ['addiw s0, s0, 21', 0x2455, 0x0154041b],
    ['li s1, -11', 0x54d5, 0xff500493],
    ['addi sp, sp, -336', 0x714d, 0xeb010113],
    ['lui s1, 0xfffea', 0x74a9, 0xfffea4b7],
    ['srli s1, s1, 37', 0x9095, 0x0254d493],
    ['srai s1, s1, 3', 0x848d, 0x4034d493],
    ['andi s1, s1, -22', 0x98a9, 0xfea4f493],
    ['sub s1, s1, s0', 0x8c81, 0x408484b3],
    ['xor s1, s1, s0', 0x8ca1, 0x0084c4b3],
    ['or s1, s1, s0', 0x8cc1, 0x0084e4b3],
    ['and s1, s1, s0', 0x8ce1, 0x0084f4b3],
    ['subw s1, s1, s0', 0x9c81, 0x408484bb],
    ['addw s1, s1, s0', 0x9ca1, 0x008484bb],
    ['j .-1366', 0xb46d, 0xaabff06f],
    ['j .+1364', 0xab91, 0x5540006f],
    ['beqz s1, .+170', 0xc4cd, 0x0a048563],
    ['bnez s1, .-172', 0xf8b1, 0xf4049ae3],
    ['slli s1, s1, 42', 0x14aa, 0x02a49493],
    ['fld fs1, 336(sp)', 0x24d6, 0x15013487],
    ['lw s1, 164(sp)', 0x549a, 0x0a412483],
    ['ld s1, 168(sp)', 0x74aa, 0x0a813483],
    ['jr s0', 0x8402, 0x00040067],
    ['mv s1, s0', 0x84a2, 0x00040493],
    ['ebreak', 0x9002, 0x00100073],
    ['jalr s0', 0x9402, 0x000400e7],
    ['add s1, s1, s0', 0x94a2, 0x008484b3],
    ['fsd fs1, 168(sp)', 0xb526, 0x0a913427],
    ['sw s1, 88(sp)', 0xcca6, 0x04912c23],
    ['sd s1, 336(sp)', 0xeaa6, 0x14913823],
  ])('%s does what its long form does', (_name, short, long) => {
    const [first, second] = [short, long].map((instruction) => {
      const rig = new Rig()
        .csrs({ mstatus: STATUS.FS })
        .registers({ sp: DATA, s0: DATA + 8, s1: -77, fs1: 3 });
      rig.memory.writeBytes(
        DATA,
        Uint8Array.from({ length: 1024 }, (_, index) => index * 7 + (index >> 8)),
      );
      const trapped = rig.run(instruction);
      const next = BigInt(RAM + (instruction === short ? 2 : 4));
      const values = [rig.hart.pc, ...[RA, SP, 8, 9, 'fs1'].map((name) => rig.hart.readRegister(name))];
      const data = rig.machine.ram.bytes.slice(DATA - RAM, DATA - RAM + 1024).join();
      return { trapped, data, values: values.map((value) => (value === next ? 'next' : value)) };
    });
    expect(first).toEqual(second);
  });

  test.each([
    ['all zeros', 0],
    ['all ones', -1],
    ['c.addi4spn of zero', 0x0004],
    ['c.lui of zero', 0x6081],
    ['c.lwsp to x0', 0x4002],
    ['c.jr of x0', 0x8002],
    ['slliw by 32', op.typeI(0x1b, 1)(A0, A0, 32)],
    ['a multiply-high of words', op.typeR(0x3b, 1, 1)(A0, A0, A0)],
    ['ldu', op.typeI(0x03, 7)(A0, A0, 0)],
    ['a 16-byte store', op.typeS(0x23, 4)(A0, A0, 0)],
    ['lr with a second source', op.lr(A0, A1, A2)],
    ['a branch with no condition', op.typeB(2)(A0, A0, 8)],
  ])('%s is illegal, and is reported in mtval', (_name, instruction) => {
    expect(new Rig().run(instruction)).toEqual(illegal(instruction));
  });
});
