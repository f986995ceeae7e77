import { IoRegion, RomRegion } from '@qom/ioport';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, ZERO } from './test/encode.js';
import { CAUSE, DATA, RAM, Rig, STATUS, trap, u64, UNMAPPED } from './test/rig.js';

const LOAD = op.ld(A0, A1, 0);
const STORE = op.sd(A2, A1, 0);
const [V, R, W, X, U, A, D] = [1, 2, 4, 8, 0x10, 0x40, 0x80];
const [ROOT, MIDDLE, LEAVES] = [0, 1, 2].map((index) => RAM + 0x2_0000 + 0x1000 * index);
const entry = (address: number, flags: number) => (BigInt(address / 0x1000) << 10n) | BigInt(flags);

/** In `mode` with paging on: RAM is mapped to itself, and `leaves` are the pages from address zero. */
function paged(mode: 'user' | 'supervisor' | 'machine', mstatus: bigint, ...leaves: bigint[]): Rig {
  const rig = new Rig().registers({ a2: 0x1122_3344_5566_7788n });
  rig.memory.write64(ROOT, entry(MIDDLE, V));
  rig.memory.write64(ROOT + 16, entry(RAM, V | R | W | X | (mode === 'user' ? U : 0)));
  rig.memory.write64(MIDDLE, entry(LEAVES, V));
  leaves.forEach((leaf, index) => rig.memory.write64(LEAVES + 8 * index, leaf));
  return rig.csrs({ satp: (8n << 60n) | BigInt(ROOT / 0x1000) }).enter(mode, mstatus);
}

describe('Sv39', () => {
  test.each([
    ['supervisor', 0n, V | R, 'r--'],
    ['supervisor', 0n, V | R | W, 'rw-'],
    ['supervisor', 0n, V | X, '--x'],
    ['supervisor', STATUS.MXR, V | X, 'r-x'],
    ['supervisor', 0n, V | W | X, '---'],
    ['supervisor', 0n, R | W | X, '---'],
    ['supervisor', 0n, V | R | W | X | U, '---'],
    ['supervisor', STATUS.SUM, V | R | W | X | U, 'rw-'],
    ['user', STATUS.SUM, V | R | W | X, '---'],
    ['user', 0n, V | R | W | X | U, 'rwx'],
  ] as const)(
    '%s mode with mstatus %s has, on a page with flags %i, the rights %s',
    (mode, mstatus, flags, rights) => {
      const fresh = () => paged(mode, mstatus, entry(DATA, flags)).load(DATA, op.NOP);
      expect(fresh().run(LOAD)).toEqual(rights.includes('r') ? undefined : trap(CAUSE.loadPageFault));
      expect(fresh().run(STORE)).toEqual(rights.includes('w') ? undefined : trap(CAUSE.storePageFault));
      expect(fresh().runAt(0)).toEqual(rights.includes('x') ? undefined : trap(CAUSE.fetchPageFault));
    },
  );

  test.each([
    [STATUS.SUM, V | R | U],
    [STATUS.MXR, V | X],
  ])('a right that mstatus %s gave goes when it is cleared', (mstatus, flags) => {
    const rig = paged('supervisor', mstatus, entry(DATA, flags));
    expect(rig.run(LOAD)).toBeUndefined();
    expect(rig.csrs({ mstatus: 0 }).runAt(RAM)).toEqual(trap(CAUSE.loadPageFault));
  });

  test('a load marks a page accessed, a store marks it dirty, and a fault marks nothing', () => {
    const rig = paged('supervisor', 0n, entry(DATA, V | R | W), entry(DATA, V | R));
    rig.run(LOAD);
    expect(rig.memory.read64(LEAVES)).toBe(entry(DATA, V | R | W | A));
    rig.run(STORE);
    expect(rig.memory.read64(LEAVES)).toBe(entry(DATA, V | R | W | A | D));
    rig.registers({ a1: 0x1000 }).run(STORE);
    expect(rig.memory.read64(LEAVES + 8)).toBe(entry(DATA, V | R));
  });

  test('MPRV lends loads and stores the mode in MPP, and leaves fetches alone', () => {
    const rig = paged('machine', STATUS.MPRV | (1n << 11n), entry(DATA, V | R | W));
    rig.memory.write64(ROOT + 16, 0n);
    expect(rig.run(STORE, LOAD)).toBeUndefined();
    expect(rig.memory.read64(DATA)).toBe(rig.a0);
    expect(rig.csrs({ mstatus: STATUS.MPRV }).run(LOAD)).toEqual(trap(CAUSE.loadPageFault));
  });

  test.each([
    ['a misaligned superpage', MIDDLE, entry(RAM + 0x1000, V | R), CAUSE.loadPageFault],
    ['a reserved bit', LEAVES, entry(DATA, V | R) | (1n << 54n), CAUSE.loadPageFault],
    ['a pointer marked accessed', MIDDLE, entry(LEAVES, V | A), CAUSE.loadPageFault],
    ['a pointer in the last level', LEAVES, entry(LEAVES, V), CAUSE.loadPageFault],
    ['a table outside memory', MIDDLE, entry(UNMAPPED, V), CAUSE.loadFault],
    ['a page at the top of physical memory', LEAVES, entry(2 ** 56 - 0x1000, V | R), CAUSE.loadFault],
  ])('%s faults', (_name, at, value, cause) => {
    const rig = paged('supervisor', 0n, entry(DATA, V | R));
    rig.memory.write64(at, value);
    expect(rig.run(LOAD)).toEqual(trap(cause));
  });

  test('the upper half is reached only by addresses that extend their sign', () => {
    const rig = paged('supervisor', 0n);
    rig.memory.write64(ROOT + 8 * 511, entry(RAM, V | R | W));
    expect(rig.registers({ a1: DATA - RAM - 2 ** 30 }).run(STORE)).toBeUndefined();
    expect(rig.memory.read(DATA, 1)).toBe(0x88);
    expect(rig.registers({ a1: 511 * 2 ** 30 }).run(LOAD)).toEqual(trap(CAUSE.loadPageFault, 511 * 2 ** 30));
  });

  test('an access across pages goes to both, or faults on the second and stores nothing', () => {
    const rig = paged('supervisor', 0n, entry(DATA + 0x3000, V | R | W), entry(DATA, V | R | W));
    rig.registers({ a1: 0xffc }).run(STORE);
    expect([rig.memory.read(DATA + 0x3ffc, 4), rig.memory.read(DATA, 4)]).toEqual([0x5566_7788, 0x1122_3344]);
    expect(rig.registers({ a1: 0x1ffc }).run(STORE)).toEqual(trap(CAUSE.storePageFault, 0x2000));
    expect(rig.memory.read(DATA + 0xffc, 4)).toBe(0);
  });

  test('an instruction whose second half is missing faults there, with epc at its start', () => {
    const rig = paged('supervisor', 0n, entry(DATA, V | X)).load(DATA + 0xffe, op.NOP);
    expect(rig.runAt(0xffe)).toEqual(trap(CAUSE.fetchPageFault, 0x1000));
    expect(rig.hart.readCsr('mepc')).toBe(0xffen);
  });

  test('pc wraps from the last address to the first', () => {
    const rig = paged('supervisor', 0n, entry(DATA, V | X)).load(DATA, op.auipc(A0, 0));
    rig.memory.write64(ROOT + 8 * 511, entry(MIDDLE, V));
    rig.memory.write64(MIDDLE + 8 * 511, entry(LEAVES, V));
    rig.memory.write64(LEAVES + 8 * 511, entry(DATA, V | X));
    rig.load(DATA + 0xffc, op.NOP).registers({ a0: 1 });
    for (let pass = 0; pass < 2; pass++) rig.runAt(u64(-4), 2);
    expect([rig.a0, rig.hart.pc]).toEqual([0n, 4n]);
  });

  test('after sfence.vma, an address runs the code of its new page', () => {
    const rig = paged('supervisor', 0n, entry(DATA, V | X));
    rig.load(DATA, op.addi(A0, ZERO, 1)).load(DATA + 0x1000, op.addi(A0, ZERO, 2));
    rig.runAt(0);
    rig.memory.write64(LEAVES, entry(DATA + 0x1000, V | X));
    rig.run(op.SFENCE_VMA);
    rig.runAt(0);
    expect(rig.a0).toBe(2n);
  });
});

describe('PMP', () => {
  const [READ, WRITE, TOR, NA4, NAPOT, LOCK] = [1, 2, 8, 0x10, 0x18, 0x80];
  const readable = (rig: Rig, offsets: number[]) =>
    offsets.filter((offset) => {
      const trapped = rig
        .registers({ a1: DATA + offset })
        .enter('user')
        .run(op.lw(A0, A1, 0));
      if (!trapped) rig.run(op.ECALL);
      return !trapped;
    });

  test.each([
    ['four bytes', NA4, 16, [12, 20, 28, 32]],
    ['a power of two', NAPOT, 16 + 4, [12, 32]],
    ['a range', TOR, 24, [28, 32]],
  ])('an entry can guard %s within a page', (_name, matching, address, open) => {
    const rig = new Rig().csrs({
      pmpaddr0: DATA / 4,
      pmpaddr1: (DATA + address) / 4,
      pmpcfg0: matching << 8,
    });
    expect(readable(rig, [32, 12, 16, 20, 28]).sort()).toEqual(open);
  });

  test('the first entry that matches decides, and must cover the whole access', () => {
    const rig = new Rig().csrs({ pmpaddr0: DATA / 4, pmpaddr1: (DATA + 12) / 4 });
    rig.csrs({ pmpcfg0: NA4 | READ | (NAPOT << 8) });
    expect(readable(rig, [0, 2, 4, 32])).toEqual([0, 32]);
  });

  test('where no entry matches, only machine mode has access', () => {
    const rig = new Rig().csrs({ pmpcfg2: 0 }).enter('supervisor');
    expect(rig.run(op.NOP)).toEqual(trap(CAUSE.fetchFault, RAM));
    expect(rig.run(op.NOP)).toBeUndefined();
  });

  test('a locked entry binds machine mode, and it and its lower bound are fixed until a reset', () => {
    const rig = new Rig().registers({ a1: DATA });
    const settings = { pmpaddr0: DATA / 4, pmpaddr1: DATA / 4 + 0x400, pmpcfg0: (LOCK | TOR | READ) << 8 };
    expect(rig.run(STORE)).toBeUndefined();
    rig.csrs(settings).csrs({ pmpaddr0: 0, pmpaddr1: 0, pmpcfg0: WRITE });
    for (const [name, value] of Object.entries(settings)) expect(rig.hart.readCsr(name)).toBe(BigInt(value));
    expect([rig.run(LOAD), rig.run(STORE)]).toEqual([undefined, trap(CAUSE.storeFault, DATA)]);
    rig.machine.reset();
    rig.registers({ a1: DATA, a2: 5 }).run(STORE);
    expect(rig.memory.read64(DATA)).toBe(5n);
  });

  test('it guards the page tables too', () => {
    const rig = paged('supervisor', 0n, entry(DATA, V | R)).csrs({ pmpaddr0: LEAVES / 4, pmpcfg0: NA4 });
    expect(rig.run(LOAD)).toEqual(trap(CAUSE.loadFault));
  });
});

describe('decoded code', () => {
  const [ONE, TWO] = [1, 2].map((value) => op.addi(A0, ZERO, value));

  test.each([
    ['all', op.sw(A2, A1, 0), TWO, 2n],
    ['the last byte', op.sb(A2, A1, 3), op.addi(A0, ZERO, 17) >> 24, 17n],
    ['the first half, from before it,', op.sd(A2, A1, -6), BigInt(op.NOP) << 48n, 0n],
    ['all, by an atomic,', op.atomic(1, 4)(ZERO, A1, A2), TWO, 2n],
  ])('follows a store to %s of an instruction', (_name, store, a2, result) => {
    const [code, elsewhere] = [DATA + 0x10, DATA + 0x100];
    for (const storeAgainFirst of [false, true]) {
      // The page is first known as data, and only then as code.
      const rig = new Rig().registers({ a1: elsewhere, a2 }).load(code, ONE);
      rig.run(store);
      for (let pass = 0; pass < 2; pass++) rig.runAt(code);
      if (storeAgainFirst) rig.runAt(RAM);
      rig.registers({ a0: 0, a1: code }).runAt(RAM);
      rig.runAt(code);
      expect(rig.a0).toBe(result);
    }
  });

  test('follows a store to the very next instruction, every time round a loop', () => {
    const rig = new Rig().registers({ a1: RAM, a2: op.addi(A0, A0, 0), a3: 1 << 20 });
    rig.load(RAM, op.add(A2, A2, op.A3), op.sw(A2, A1, 8), op.NOP, op.jal(ZERO, -12)).runAt(RAM, 4 * 2000);
    expect(rig.a0).toBe((2000n * 2001n) / 2n);
  });

  test('follows a write from the host, and one that was not announced after fence.i', () => {
    const rig = new Rig();
    rig.load(DATA, ONE).runAt(DATA);
    rig.machine.ram.load(op.assemble([TWO]), DATA - RAM);
    rig.runAt(DATA);
    expect(rig.a0).toBe(2n);
    rig.machine.ram.bytes.set(op.assemble([ONE]), DATA - RAM);
    rig.run(op.FENCE_I);
    rig.runAt(DATA);
    expect(rig.a0).toBe(1n);
  });

  test('stays right when there are more pages of it than are kept', () => {
    const rig = new Rig();
    const pages = 1500;
    for (let page = 0; page < pages; page++) {
      rig.load(DATA + 0x1000 * page, op.addi(A0, A0, page), op.jal(ZERO, 0x1000 - 4));
    }
    for (let pass = 0; pass < 2; pass++) rig.runAt(DATA, 2 * pages);
    expect(rig.a0).toBe(BigInt(pages * (pages - 1)));
  });
});

describe('the memory map', () => {
  test('a small overlay takes its own bytes, from the moment it is mapped until it is unmapped', () => {
    const rig = new Rig().registers({ a1: RAM + 0x100, a2: 5 });
    const seen: bigint[] = [];
    const handlers = { size: 8, write64: (_: number, value: bigint) => void seen.push(value) };
    rig.run(STORE, op.sd(A2, A1, 8));
    const overlay = rig.memory.map(RAM + 0x100, new IoRegion(seen, handlers, { name: 'tohost' }), {
      priority: 1,
    });
    rig.registers({ a2: -1 }).runAt(RAM, 2);
    overlay.unmap();
    expect([seen, rig.memory.read64(RAM + 0x100), rig.memory.read64(RAM + 0x108)]).toEqual([
      [u64(-1)],
      5n,
      u64(-1),
    ]);
  });

  test('ROM runs, and ignores stores', () => {
    const rig = new Rig().registers({ a1: 0x1800, a2: 5 });
    const rom = new RomRegion({ name: 'rom', size: 0x1000 });
    rom.load(op.assemble([STORE, STORE, LOAD]));
    rig.memory.map(0x1000, rom);
    expect([rig.runAt(0x1000, 3), rig.a0, rig.hart.pc]).toEqual([undefined, 0n, 0x100cn]);
  });
});
