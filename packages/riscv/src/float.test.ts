import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, A3, ZERO } from './test/encode.js';
import { CSR, DATA, illegal, Rig, STATUS, u64 } from './test/rig.js';

const [SINGLE, DOUBLE] = [0, 1];
const [RNE, RTZ, RDN, RUP, RMM, DYNAMIC] = [0, 1, 2, 3, 4, 7];
const [NX, UF, OF, DZ, NV] = [1n, 2n, 4n, 8n, 16n];
const [ADD, SUB, MUL, DIV, SIGN, MIN_MAX, CONVERT, SQRT] = [0, 1, 2, 3, 4, 5, 8, 0xb];
const [COMPARE, TO_INTEGER, FROM_INTEGER, CLASSIFY, MOVE_IN] = [0x14, 0x18, 0x1a, 0x1c, 0x1e];
const BOX = 0xffffffff_00000000n;
const QUIET = 0x7ff8n << 48n;
const SIGNALING = 0x7ff4n << 48n;

const fp = (f5: number, f3: number, format = DOUBLE, rs2 = A2) =>
  op.typeR(0x53, f3, (f5 << 2) | format)(A0, A1, rs2);
const fused = (opcode: number) => op.typeR(opcode, RNE, (A3 << 2) | DOUBLE)(A0, A1, A2);
const double = (value: number) =>
  isNaN(value) ? QUIET : new BigUint64Array(Float64Array.of(value).buffer)[0];
const single = (value: number) =>
  BOX | BigInt(isNaN(value) ? 0x7fc00000 : new Uint32Array(Float32Array.of(value).buffer)[0]);

const rig = new Rig();

/** Runs an instruction on fa1 to fa3 (numbers are doubles) and a1, and returns a register and the flags. */
function compute(instruction: number, operands: (number | bigint)[], result = 'fa0'): [bigint, bigint] {
  const [fa1, fa2 = 0n, fa3 = 0n] = operands.map((value) =>
    typeof value === 'number' ? double(value) : value,
  );
  rig.csrs({ mstatus: STATUS.FS, fflags: 0 }).registers({ fa1, fa2, fa3, a1: fa1 });
  expect(rig.run(instruction)).toBeUndefined();
  return [rig.hart.readRegister(result), rig.hart.readCsr('fflags')];
}

describe('arithmetic', () => {
  test.each<[string, number, (a: number, b: number) => number]>([
    ['add', ADD, (a, b) => a + b],
    ['sub', SUB, (a, b) => a - b],
    ['mul', MUL, (a, b) => a * b],
    ['div', DIV, (a, b) => a / b],
    ['sqrt', SQRT, Math.sqrt],
  ])("f%s agrees with the host's arithmetic in both formats", (_name, f5, model) => {
    const rs2 = f5 === SQRT ? ZERO : A2;
    const check = (a: number, b: number, c: number, d: number) => {
      expect(compute(fp(f5, RNE, DOUBLE, rs2), [a, b])[0]).toBe(double(model(a, b)));
      expect(compute(fp(f5, RNE, SINGLE, rs2), [single(c), single(d)])[0]).toBe(single(model(c, d)));
    };
    fc.assert(fc.property(fc.double(), fc.double(), fc.float(), fc.float(), check), {
      seed: 5,
      numRuns: 200,
    });
  });

  const ULP = 2 ** -52;
  const SMALLEST_NORMAL = 2 ** -1022;
  test.each<[string, number, (number | bigint)[], number | bigint, bigint]>([
    ['a tie goes to even', fp(ADD, RNE), [1, ULP / 2], 1, NX],
    ['or away from zero', fp(ADD, RMM), [1, ULP / 2], 1 + ULP, NX],
    ['rounding up', fp(ADD, RUP), [1, 1e-300], 1 + ULP, NX],
    ['rounding down', fp(SUB, RDN), [-1, 1e-300], -1 - ULP, NX],
    ['a difference of zero is negative when rounding down', fp(SUB, RDN), [3, 3], -0, 0n],
    ['overflow', fp(MUL, RNE), [1e300, 1e300], Infinity, OF | NX],
    ['overflow toward zero', fp(MUL, RTZ), [1e300, -1e300], -Number.MAX_VALUE, OF | NX],
    ['underflow', fp(MUL, RNE), [1e-300, 1e-300], 0, UF | NX],
    ['an exact subnormal is no underflow', fp(DIV, RNE), [SMALLEST_NORMAL, 2], SMALLEST_NORMAL / 2, 0n],
    [
      'tininess is judged after rounding',
      fp(MUL, RNE),
      [SMALLEST_NORMAL * (1 + ULP), 1 - ULP],
      SMALLEST_NORMAL,
      NX,
    ],
    ['division by zero', fp(DIV, RNE), [-1, 0], -Infinity, DZ],
    ['infinity less infinity', fp(SUB, RNE), [Infinity, Infinity], NaN, NV],
    ['a quiet NaN loses its payload', fp(ADD, RNE), [QUIET + 5n, 1], NaN, 0n],
    ['a signaling NaN', fp(ADD, RNE), [1, SIGNALING], NaN, NV],
    ['a single that is not boxed is a NaN', fp(ADD, RNE, SINGLE), [1n, single(1)], single(NaN), 0n],
    ['fmadd rounds once', fused(0x43), [1 + ULP, 1 - ULP, -1], -ULP * ULP, 0n],
    ['fmsub', fused(0x47), [2, 3, 1], 5, 0n],
    ['fnmsub', fused(0x4b), [2, 3, 1], -5, 0n],
    ['fnmadd', fused(0x4f), [2, 3, 1], -7, 0n],
    ['zero times infinity is invalid even with a NaN to add', fused(0x43), [0, Infinity, NaN], NaN, NV],
    ['fmin orders the zeros', fp(MIN_MAX, 0), [0, -0], -0, 0n],
    ['fmax passes over a NaN', fp(MIN_MAX, 1), [SIGNALING, -3], -3, NV],
    ['fsgnjn keeps a payload', fp(SIGN, 1), [SIGNALING, 1], SIGNALING | (1n << 63n), 0n],
    ['narrowing', fp(CONVERT, RNE, SINGLE, DOUBLE), [0.1], single(0.1), NX],
    ['from an unsigned long', fp(FROM_INTEGER, RNE, DOUBLE, 3), [u64(-1)], 2 ** 64, NX],
    ['from a word', fp(FROM_INTEGER, RNE, DOUBLE, 0), [0xffffffffn], -1, 0n],
    ['fmv.w.x boxes', fp(MOVE_IN, 0, SINGLE, ZERO), [0x1_00000002n], BOX | 2n, 0n],
  ])('%s', (_name, instruction, operands, result, flags) => {
    expect(compute(instruction, operands)).toEqual([
      typeof result === 'number' ? double(result) : result,
      flags,
    ]);
  });

  test.each<[string, number, (number | bigint)[], bigint, bigint]>([
    ['fcvt.w rounds', fp(TO_INTEGER, RNE, DOUBLE, 0), [-2.5], -2n, NX],
    ['fcvt.w saturates', fp(TO_INTEGER, RNE, DOUBLE, 0), [-3e9], -(2n ** 31n), NV],
    ['fcvt.wu extends its sign', fp(TO_INTEGER, RTZ, DOUBLE, 1), [3e9], 3_000_000_000n - 2n ** 32n, 0n],
    ['fcvt.lu takes what rounds to zero', fp(TO_INTEGER, RTZ, DOUBLE, 3), [-0.9], 0n, NX],
    ['fcvt.l takes a NaN as the largest', fp(TO_INTEGER, RTZ, DOUBLE, 2), [u64(-1)], 2n ** 63n - 1n, NV],
    ['the zeros are equal', fp(COMPARE, 2), [0, -0], 1n, 0n],
    ['flt orders negative numbers', fp(COMPARE, 1), [-2, -1], 1n, 0n],
    ['feq is quiet', fp(COMPARE, 2), [NaN, NaN], 0n, 0n],
    ['fle signals', fp(COMPARE, 0), [NaN, 1], 0n, NV],
    ['fmv.x.w extends its sign', fp(CLASSIFY, 0, SINGLE, ZERO), [0x80000000n], -(2n ** 31n), 0n],
  ])('%s', (_name, instruction, operands, result, flags) => {
    expect(compute(instruction, operands, 'a0')).toEqual([u64(result), flags]);
  });

  test('fclass has a bit for each class', () => {
    const classes = [-Infinity, -1, -5e-324, -0, 0, 5e-324, 1, Infinity, SIGNALING, QUIET];
    const found = classes.map((value) => compute(fp(CLASSIFY, 1, DOUBLE, ZERO), [value], 'a0')[0]);
    expect(found).toEqual(classes.map((_, bit) => 1n << BigInt(bit)));
  });

  test('the dynamic mode is that of frm, and is illegal while frm is reserved', () => {
    rig.csrs({ frm: RUP });
    expect(compute(fp(ADD, DYNAMIC), [1, 1e-300])[0]).toBe(double(1 + ULP));
    expect(rig.csrs({ frm: 5 }).run(fp(ADD, DYNAMIC))).toEqual(illegal(fp(ADD, DYNAMIC)));
  });
});

describe('the unit', () => {
  test('loads box a single, and stores keep every bit', () => {
    const rig = new Rig().csrs({ mstatus: STATUS.FS }).registers({ a1: DATA, fa2: SIGNALING + 1n });
    rig.run(op.fsd(A2, A1, 0), op.flw(A0, A1, 4), op.fld(A3, A1, 0), op.fsw(A2, A1, 8));
    expect([rig.hart.readRegister('fa0'), rig.hart.readRegister('fa3')]).toEqual([
      BOX | 0x7ff40000n,
      SIGNALING + 1n,
    ]);
    expect(rig.memory.read64(DATA + 8)).toBe(1n);
  });

  test.each([
    ['a load', op.fld(A0, A1, 0), true],
    ['a store', op.fsw(A0, A1, 0), false],
    ['a sum', fp(ADD, RNE), true],
    ['a comparison', fp(COMPARE, 2), false],
    ['reading fcsr', op.csrr(A0, CSR.fcsr), false],
    ['writing fcsr', op.csrrw(ZERO, CSR.fcsr, ZERO), true],
  ])(
    '%s is illegal while it is off, and makes it dirty only by changing it',
    (_name, instruction, dirties) => {
      const rig = new Rig().registers({ a1: DATA });
      expect(rig.run(instruction)).toEqual(illegal(instruction));
      expect(rig.csrs({ mstatus: STATUS.FS_INITIAL }).run(instruction)).toBeUndefined();
      expect(rig.hart.readCsr('mstatus') >> 63n).toBe(BigInt(dirties));
    },
  );
});
