import { EmptyMachine, loadSnapshot, saveSnapshot, US } from '@qom/devices';
import { Clint, Hart } from '@qom/riscv';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, ZERO } from './test/encode.js';
import { DATA, HANDLER, illegal, RAM, Rig, STATUS } from './test/rig.js';

describe('switches', () => {
  test('the ISA string and misa name what is left on', () => {
    const { hart } = new Rig({ 'cpu.c': false, 'cpu.d': false, 'cpu.zbb': false, 'cpu.zihintpause': false });
    expect([hart.isa, hart.readCsr('misa')]).toEqual([
      'rv64imaf_zicsr_zifencei_zba_zbc_zbs',
      0x8000_0000_0014_1121n,
    ]);
  });

  test('D without F is refused', () => {
    expect(() => new Rig({ 'cpu.f': false })).toThrow(/D extension needs F/);
  });

  test('without F, the unit cannot be turned on', () => {
    const rig = new Rig({ 'cpu.f': false, 'cpu.d': false })
      .csrs({ mstatus: STATUS.FS })
      .registers({ a1: DATA });
    expect(rig.hart.readCsr('mstatus') & STATUS.FS).toBe(0n);
    expect(rig.run(op.flw(A0, A1, 0))).toEqual(illegal(op.flw(A0, A1, 0)));
    expect(() => rig.hart.readCsr('fcsr')).toThrow(/lacks the extension/);
  });

  test('without an MMU, satp takes no paging mode', () => {
    const { hart } = new Rig({ 'cpu.mmu': false }).csrs({ satp: 8n << 60n });
    expect([hart.readCsr('satp'), hart.mmuType]).toEqual([0n, 'riscv,none']);
  });

  test('without triggers, their CSRs are illegal', () => {
    expect(new Rig({ 'cpu.debug': false }).run(op.csrr(A0, 0x7a0))).toEqual(illegal(op.csrr(A0, 0x7a0)));
  });
});

describe('Sstc', () => {
  const [STIMECMP, MTIME, STIP, STCE] = [0x14d, 0x200_bff8, 0x20n, 1n << 63n];

  /** A hart that waits in `wfi`, with a CLINT at 10 MHz, and no PMP to keep a supervisor out. */
  function board(options = {}) {
    const machine = new EmptyMachine({ ramSize: 0x10000 });
    machine.realize();
    machine.memory.map(RAM, machine.ram);
    const { mtimer } = machine.plug(new Clint({ address: 0x200_0000 }));
    const hart = machine.plug(
      new Hart({ resetVector: RAM, timeSource: mtimer, 'cpu.pmp': false, ...options }),
    );
    const load = (...program) => machine.memory.writeBytes(RAM, op.assemble(program));
    load(op.WFI);
    machine.memory.write(HANDLER, 4, op.WFI);
    hart.writeCsr('mtvec', HANDLER);
    return { machine, hart, load };
  }

  test("a guest's write interrupts it at that very time", () => {
    const { machine, hart, load } = board();
    load(op.addi(A0, ZERO, 50), op.csrrw(ZERO, STIMECMP, A0), op.SPIN);
    for (const [name, value] of Object.entries({ menvcfg: STCE, mie: STIP, mstatus: STATUS.MIE }))
      hart.writeCsr(name, value);
    machine.memory.writeBytes(HANDLER, op.assemble([op.csrr(A1, 0xb00), op.SPIN]));
    machine.run(100 * US);
    expect([hart.readCsr('mcause'), hart.readRegister('a1')]).toEqual([(1n << 63n) | 5n, 500n]);
  });

  test('it follows stimecmp, mtime and the enable bit, and software cannot then write STIP', () => {
    const { machine, hart } = board();
    const after = (change) => (change(), hart.readCsr('mip'));
    expect([
      after(() => hart.writeCsr('mip', STIP)),
      after(() => hart.writeCsr('menvcfg', STCE)),
      after(() => hart.writeCsr('mip', STIP)),
      after(() => hart.writeCsr('stimecmp', 100)),
      after(() => machine.memory.write64(MTIME, 100n)),
      after(() => hart.writeCsr('mip', 0)),
      after(() => machine.memory.write64(MTIME, 90n)),
      after(() => machine.run(US)),
      after(() => hart.writeCsr('menvcfg', 0)),
    ]).toEqual([STIP, 0n, 0n, 0n, STIP, STIP, 0n, STIP, 0n]);
  });

  test.each([
    [STCE, 2, 0n],
    [STCE, 0, 2n],
    [0n, 2, 2n],
  ])('with menvcfg %d and mcounteren %d, a supervisor gets cause %d', (menvcfg, mcounteren, cause) => {
    const { machine, hart, load } = board();
    load(op.MRET, op.csrr(A0, STIMECMP), op.SPIN);
    for (const [name, value] of Object.entries({ menvcfg, mcounteren, mepc: RAM + 4, mstatus: 1 << 11 }))
      hart.writeCsr(name, value);
    machine.run(US);
    expect(hart.readCsr('mcause')).toBe(cause);
  });

  test('a snapshot carries the deadline, and the interrupt once it is due', () => {
    const [first, second, third] = [board(), board(), board()];
    first.hart.writeCsr('menvcfg', STCE);
    first.hart.writeCsr('stimecmp', 20);
    first.machine.run(US);
    loadSnapshot(second.machine, saveSnapshot(first.machine));
    expect(second.hart.readCsr('mip')).toBe(0n);
    second.machine.run(US);
    loadSnapshot(third.machine, saveSnapshot(second.machine));
    expect([second.hart.readCsr('mip'), third.hart.readCsr('mip')]).toEqual([STIP, STIP]);
  });

  test('switched off, it is not named and its enable bit stays zero', () => {
    const { hart } = board({ 'cpu.sstc': false });
    hart.writeCsr('menvcfg', STCE);
    expect([hart.readCsr('menvcfg'), hart.isa.includes('sstc')]).toEqual([0n, false]);
    expect(board().hart.isa).toMatch(/_sstc$/);
  });
});
