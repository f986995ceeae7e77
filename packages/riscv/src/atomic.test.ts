import { loadSnapshot, saveSnapshot } from '@qom/devices';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, ZERO } from './test/encode.js';
import { CAUSE, DATA, illegal, RAM, Rig, trap } from './test/rig.js';

const [RESERVE, CONDITIONAL, ADD] = [op.lr(A0, A1, ZERO), op.sc(A0, A1, A2), op.amoadd(A0, A1, A2)];

describe('an sc with no reservation', () => {
  test('traps if it is misaligned', () => {
    const rig = new Rig().registers({ a1: DATA + 4 });
    expect(rig.run(CONDITIONAL)).toEqual(trap(CAUSE.storeMisaligned, DATA + 4));
  });

  test('traps where PMP allows only reading', () => {
    const rig = new Rig().csrs({ pmpaddr0: DATA / 4 + 0x1ff, pmpcfg0: 0x19 }).registers({ a1: DATA });
    expect(rig.enter('supervisor').run(CONDITIONAL)).toEqual(trap(CAUSE.storeFault, DATA));
  });

  test('traps on a read-only page', () => {
    const rig = new Rig().registers({ a1: DATA });
    rig.memory.write64(DATA + 16, BigInt(RAM / 4) | 0xcbn);
    rig.enter('supervisor').csrs({ satp: (8n << 60n) | BigInt(DATA / 4096) });
    expect(rig.run(CONDITIONAL)).toEqual(trap(CAUSE.storePageFault, DATA));
  });
});

test("a device's write ends a reservation, though it leaves the same value", () => {
  const rig = new Rig().registers({ a1: DATA, a2: 9 });
  const after = (address: number) => {
    rig.run(RESERVE);
    rig.memory.write(address, 1, 0);
    rig.run(CONDITIONAL);
    return rig.a0;
  };
  expect([after(DATA + 7), after(DATA + 8)]).toEqual([1n, 0n]);
});

test('a reservation outlasts a snapshot', () => {
  const rig = new Rig().registers({ a1: DATA });
  rig.memory.write64(DATA, 5n);
  rig.run(RESERVE);
  loadSnapshot(rig.machine, saveSnapshot(rig.machine));
  rig.run(CONDITIONAL);
  expect(rig.a0).toBe(0n);
});

describe.each([DATA, DATA + 2])('a trigger at %d', (address) => {
  const [IN_MACHINE, STORE, LOAD] = [(2n << 60n) | 0x40n, 2n, 1n];
  test.each([
    ['loads', LOAD, [true, false, true]],
    ['stores', STORE, [false, true, true]],
  ])('on %s fires for those of lr, sc and an AMO that are such', (_name, kind, fires) => {
    const rig = new Rig().registers({ a1: address });
    rig.run(op.sd(ZERO, A1, 0), op.ld(A0, A1, 0));
    rig.csrs({ tdata2: address, tdata1: IN_MACHINE | kind });
    expect([RESERVE, CONDITIONAL, ADD].map((each) => rig.run(each)?.cause === CAUSE.breakpoint)).toEqual(
      fires,
    );
  });
});

test.each([RESERVE, CONDITIONAL, ADD])('without the A extension, %d is illegal', (instruction) => {
  expect(new Rig({ 'cpu.a': false }).registers({ a1: DATA }).run(instruction)).toEqual(illegal(instruction));
});
