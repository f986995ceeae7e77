import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, RA } from './test/encode.js';
import { illegal, RAM, Rig, trap, u64 } from './test/rig.js';

const [OP, OP_32, IMM, IMM_32] = [0x33, 0x3b, 0x13, 0x1b];
const [A, B] = [0x8123_4567_f0ab_00e0n, 0x0000_0001_0000_0064n];
const binary = (major: number, f3: number, f7: number) => op.typeR(major, f3, f7)(A0, A1, A2);
const unary = (major: number, f3: number, immediate: number) => op.typeI(major, f3)(A0, A1, immediate);

describe('bit manipulation', () => {
  test.each([
    ['sh1add', 'cpu.zba', binary(OP, 2, 0x10), 2n * A + B],
    ['sh3add.uw', 'cpu.zba', binary(OP_32, 6, 0x10), 8n * 0xf0ab_00e0n + B],
    ['add.uw', 'cpu.zba', binary(OP_32, 0, 0x04), 0x1_f0ab_0144n],
    ['slli.uw', 'cpu.zba', unary(IMM_32, 1, 0x080 + 33), 0xe156_01c0_0000_0000n],
    ['andn', 'cpu.zbb', binary(OP, 7, 0x20), 0x8123_4566_f0ab_0080n],
    ['clz', 'cpu.zbb', unary(IMM, 1, 0x600), 0n],
    ['ctzw', 'cpu.zbb', unary(IMM_32, 1, 0x601), 5n],
    ['cpop', 'cpu.zbb', unary(IMM, 1, 0x602), 25n],
    ['min', 'cpu.zbb', binary(OP, 4, 0x05), A],
    ['minu', 'cpu.zbb', binary(OP, 5, 0x05), B],
    ['sext.b', 'cpu.zbb', unary(IMM, 1, 0x604), -0x20n],
    ['zext.h', 'cpu.zbb', op.typeR(OP_32, 4, 0x04)(A0, A1, 0), 0xe0n],
    ['rol', 'cpu.zbb', binary(OP, 1, 0x30), 0x0ab0_0e08_1234_567fn],
    ['roriw', 'cpu.zbb', unary(IMM_32, 5, 0x608), 0xffff_ffff_e0f0_ab00n],
    ['orc.b', 'cpu.zbb', unary(IMM, 5, 0x287), 0xffff_ffff_ffff_00ffn],
    ['rev8', 'cpu.zbb', unary(IMM, 5, 0x6b8), 0xe000_abf0_6745_2381n],
    ['clmul', 'cpu.zbc', binary(OP, 1, 0x05), (A << 32n) ^ (A << 6n) ^ (A << 5n) ^ (A << 2n)],
    ['clmulh', 'cpu.zbc', binary(OP, 3, 0x05), (A >> 32n) ^ (A >> 58n) ^ (A >> 59n) ^ (A >> 62n)],
    ['bset', 'cpu.zbs', binary(OP, 1, 0x14), A | (1n << 36n)],
    ['bexti', 'cpu.zbs', unary(IMM, 5, 0x480 + 63), 1n],
    ['mul', 'cpu.m', binary(OP, 0, 1), A * B],
    ['remu', 'cpu.m', binary(OP, 7, 1), A % B],
  ])('%s gives its result, and is illegal once its extension is off', (_name, field, instruction, result) => {
    const rig = new Rig().registers({ a1: A, a2: B });
    expect([rig.run(instruction), rig.a0]).toEqual([undefined, u64(result)]);
    expect(new Rig({ [field]: false }).run(instruction)).toEqual(illegal(instruction));
  });
});

describe('without the C extension', () => {
  test('a compressed instruction is illegal', () => {
    expect(new Rig({ 'cpu.c': false }).run(0x0001)).toEqual(illegal(0x0001));
  });

  test('a jump or a taken branch to a misaligned address traps, and links nothing', () => {
    const rig = new Rig({ 'cpu.c': false }).registers({ a1: RAM });
    for (const jump of [op.jal(RA, 6), op.jalr(RA, A1, 7), op.bne(A1, A2, 6)])
      expect([rig.run(jump), rig.hart.readRegister('ra')]).toEqual([trap(0, RAM + 6), 0n]);
    expect([rig.run(op.bne(A1, A1, 6)), rig.hart.pc]).toEqual([undefined, BigInt(RAM + 4)]);
    rig.run(op.jalr(RA, A1, 9));
    expect([rig.hart.pc, rig.hart.readRegister('ra')]).toEqual([BigInt(RAM + 8), BigInt(RAM + 4)]);
  });
});
