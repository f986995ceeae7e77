// Translated code assumes that things stay as they were. Each test here lets it settle, and then changes one.
import { configureTranslation, translationStatus } from '@qom/riscv';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, A3, RA, ZERO } from './test/encode.js';
import { CAUSE, CSR, DATA, HANDLER, RAM, Rig, STATUS } from './test/rig.js';

const PAGE = 0x1000;
const [FIRST, SECOND] = [RAM + 2 * PAGE, RAM + 3 * PAGE];
const [ROOT, MIDDLE, LEAVES] = [0, 1, 2].map((index) => RAM + 0x3_0000 + index * PAGE);
const [ALIAS, ALIAS_ENTRY] = [5 * PAGE, LEAVES + 5 * 8];
const [VALID, EVERYTHING, USER] = [0x1, 0xcf, 0x10];
const RETURN = op.jalr(ZERO, RA, 0);
const ROUNDS = 1000;

const add = (amount: number): number => op.addi(A0, A0, amount);
const entry = (address: number, flags: number): bigint => BigInt(address / 4 + flags);

/** A supervisor with RAM at its own address, and `FIRST` at `ALIAS` as well. */
function supervisor(): Rig {
  const rig = new Rig().enter('supervisor').load(HANDLER, op.SPIN);
  configureTranslation(rig.machine, { mode: 'eager' });
  rig.memory.write64(ROOT + 16, entry(RAM, EVERYTHING));
  rig.memory.write64(ROOT, entry(MIDDLE, VALID));
  rig.memory.write64(MIDDLE, entry(LEAVES, VALID));
  rig.memory.write64(ALIAS_ENTRY, entry(FIRST, EVERYTHING));
  return rig.csrs({ satp: (8n << 60n) | BigInt(ROOT / PAGE) });
}

/** Runs a loop of so many instructions, mostly as translated code, and returns what each round adds to a0. */
function perRound(rig: Rig, length: number, pc = RAM): number {
  const before = translationStatus(rig.machine).instructions;
  rig.registers({ a0: 0 }).runAt(pc, ROUNDS * length);
  expect(translationStatus(rig.machine).instructions - before).toBeGreaterThan((ROUNDS * length) / 2);
  return Number(rig.a0) / ROUNDS;
}

describe('a loop that calls a function on another page', () => {
  function calling(): Rig {
    const rig = supervisor().registers({ a1: ALIAS, a2: 0 });
    rig.load(RAM, op.jalr(RA, A1, 0), op.NOP, op.jal(ZERO, -8), add(100), op.jal(ZERO, -16));
    rig.load(FIRST, add(1), op.add(RA, RA, A2), RETURN, add(2), op.NOP, RETURN);
    rig.load(SECOND, add(3), op.NOP, RETURN);
    // It is the interpreter that notes where a call goes.
    configureTranslation(rig.machine, { mode: 'off' });
    rig.runAt(RAM, 12);
    configureTranslation(rig.machine, { mode: 'eager' });
    expect(perRound(rig, 6)).toBe(1);
    return rig;
  }

  test('follows the pointer', () => {
    expect(perRound(calling().registers({ a1: ALIAS + 12 }), 6)).toBe(2);
  });

  test('follows a change to the function', () => {
    expect(perRound(calling().load(FIRST, add(7)), 6)).toBe(7);
  });

  test('follows a change to the page table, with no fence', () => {
    const rig = calling();
    rig.memory.write64(ALIAS_ENTRY, entry(SECOND, EVERYTHING));
    expect(perRound(rig, 6)).toBe(3);
  });

  test('follows a return to another place', () => {
    expect(perRound(calling().registers({ a2: 8 }), 6, RAM + 4)).toBe(101 - 100 / ROUNDS);
  });
});

test('an instruction that ends in the next page follows a change there', () => {
  const rig = supervisor().load(SECOND - 6, op.NOP, add(1), op.jal(ZERO, -8));
  expect(perRound(rig, 3, SECOND - 6)).toBe(1);
  rig.memory.write(SECOND, 2, add(5) >>> 16);
  expect(perRound(rig, 3, SECOND - 6)).toBe(5);
});

test("a user's page is out of reach as soon as translated code clears SUM", () => {
  const rig = supervisor().registers({ a1: PAGE, t1: ALIAS, a2: STATUS.SUM, a3: STATUS.SUM });
  rig.memory.write64(LEAVES + 8, entry(DATA, EVERYTHING | USER));
  const [set, clear] = [op.csrrs(ZERO, CSR.sstatus, A2), op.csrrc(ZERO, CSR.sstatus, A3)];
  rig.load(RAM, set, op.ld(5, A1, 0), clear, op.ld(5, 6, 0), add(1), op.jal(ZERO, -20));
  expect(perRound(rig, 6)).toBe(1);
  rig.registers({ t1: PAGE }).csrs({ sstatus: STATUS.SUM });
  expect(rig.runAt(RAM, 100)).toEqual({ cause: CAUSE.loadPageFault, tval: BigInt(PAGE) });
  expect([rig.hart.readCsr('mepc'), rig.a0]).toEqual([BigInt(RAM + 12), BigInt(ROUNDS)]);
});

test('an interrupt is taken as soon as translated code enables it', () => {
  const rig = supervisor().registers({ a2: STATUS.SIE }).csrs({ mideleg: 2, mie: 2, stvec: HANDLER });
  const [set, clear] = [op.csrrs(ZERO, CSR.sstatus, A2), op.csrrc(ZERO, CSR.sstatus, A2)];
  rig.load(RAM, add(1), set, add(1), clear, op.jal(ZERO, -16));
  expect(perRound(rig, 5)).toBe(2);
  rig.registers({ a0: 0 }).csrs({ mip: 2 }).runAt(RAM, 100);
  expect([rig.hart.readCsr('sepc'), rig.a0]).toEqual([BigInt(RAM + 8), 1n]);
});

test("the kernel's half follows a new root table, and later changes to that", () => {
  const rig = supervisor().registers({ a1: -(2 ** 30) + (DATA - RAM) });
  const [other, elsewhere] = [ROOT + 4 * PAGE, DATA + PAGE];
  rig.memory.write64(DATA, 1n);
  rig.memory.write64(elsewhere, 2n);
  for (const root of [ROOT, other])
    for (const index of [2, 511]) rig.memory.write64(root + 8 * index, entry(RAM, EVERYTHING));
  rig.memory.write64(LEAVES + 8 * ((DATA - RAM) / PAGE), entry(elsewhere, EVERYTHING));
  rig.load(RAM, op.ld(A2, A1, 0), op.add(A0, A0, A2), op.jal(ZERO, -8));
  const under = (root: number): number => perRound(rig.csrs({ satp: (8n << 60n) | BigInt(root / PAGE) }), 3);
  expect([under(ROOT), under(other)]).toEqual([1, 1]);
  rig.memory.write64(other + 8 * 511, entry(MIDDLE, VALID));
  expect([perRound(rig, 3), under(ROOT), under(other)]).toEqual([2, 1, 2]);
});

test.each([8, 12])('a tight loop that steps by %i bytes follows its pointer from page to page', (step) => {
  const rig = supervisor().registers({ a1: ALIAS + 4 * step });
  rig.memory.write64(ALIAS_ENTRY + 8, entry(DATA, EVERYTHING));
  rig.memory.fill(FIRST, PAGE, 1);
  rig.memory.fill(DATA, PAGE, 2);
  rig.load(RAM, op.ld(A2, A1, 0), op.add(A0, A0, A2), op.addi(A1, A1, step), op.jal(ZERO, -12));
  const pages = new DataView(new Uint8Array(2 * PAGE).fill(1).fill(2, PAGE).buffer);
  let [sum, offset] = [0n, 4 * step];
  for (; offset + 8 <= 2 * PAGE; offset += step) sum += pages.getBigUint64(offset, true);
  expect(rig.runAt(RAM, 10_000)?.cause).toBe(CAUSE.loadPageFault);
  expect([rig.a0, rig.hart.readRegister(A1)]).toEqual([BigInt.asUintN(64, sum), BigInt(ALIAS + offset)]);
});
