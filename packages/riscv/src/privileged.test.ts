import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, ZERO } from './test/encode.js';
import {
  CAUSE,
  CSR,
  DATA,
  HANDLER,
  illegal,
  RAM,
  Rig,
  STATUS,
  SUPERVISOR_HANDLER,
  trap,
  u64,
} from './test/rig.js';

const INTERRUPT = 1n << 63n;
const XLEN_FIELDS = 0xa_0000_0000n;

describe('CSRs', () => {
  test.each([
    ['misa', 0x8000_0000_0014_112dn],
    ['mstatus', 0x8000_000a_007e_79aan],
    ['sstatus', 0x8000_0002_000c_6122n],
    ['medeleg', 0xb3ffn],
    ['mideleg', 0x222n],
    ['mie', 0xaaan],
    ['mip', 0x222n],
    ['mepc', u64(-2)],
    ['mtvec', BigInt(HANDLER)],
    ['satp', 0n],
    ['mcountinhibit', 5n],
    ['mhpmcounter31', 0n],
    ['pmpaddr0', 2n ** 54n - 1n],
    ['pmpcfg0', 0x9f9f_9f9f_9f9f_9f9fn],
    ['tselect', 0n],
    ['fcsr', 0xffn],
  ])('%s keeps only a legal value when every bit is written', (name, value) => {
    expect(new Rig().csrs({ [name]: -1 }).hart.readCsr(name)).toBe(value);
  });

  test('the reserved mode cannot be written to MPP', () => {
    const { hart } = new Rig().csrs({ mstatus: 1 << 11 }).csrs({ mstatus: 2 << 11 });
    expect(hart.readCsr('mstatus') & STATUS.MPP).toBe(1n << 11n);
  });

  test('the instructions swap, set and clear', () => {
    const rig = new Rig().registers({ a1: 0b0110 });
    rig.run(op.csrrwi(ZERO, CSR.mscratch, 0b0011), op.csrrs(A0, CSR.mscratch, A1));
    expect([rig.a0, rig.hart.readCsr('mscratch')]).toEqual([0b0011n, 0b0111n]);
    rig.run(op.csrrc(A0, CSR.mscratch, A1), op.csrrw(A1, CSR.mscratch, A1));
    expect([rig.a0, rig.hart.readRegister('a1'), rig.hart.readCsr('mscratch')]).toEqual([
      0b0111n,
      1n,
      0b0110n,
    ]);
  });

  test.each([
    ['one that does not exist', 'machine', op.csrr(A0, 0x744)],
    ['an odd pmpcfg', 'machine', op.csrr(A0, 0x3a1)],
    ['a read-only one, even to set no bits', 'machine', op.csrrs(A0, CSR.mhartid, A1)],
    ['a machine CSR from supervisor mode', 'supervisor', op.csrr(A0, CSR.mstatus)],
    ['a supervisor CSR from user mode', 'user', op.csrr(A0, CSR.sstatus)],
  ] as const)('it is illegal to use %s', (_name, mode, instruction) => {
    const rig = new Rig().enter(mode).registers({ a0: 7 });
    expect([rig.run(instruction), rig.a0]).toEqual([illegal(instruction), 7n]);
  });

  test('sie and sip show only what is delegated, and sip takes only the software interrupt', () => {
    const { hart } = new Rig().csrs({ mideleg: 0x22, mie: 0x200, sie: -1, sip: -1 });
    expect(['mie', 'sie', 'mip'].map((name) => hart.readCsr(name))).toEqual([0x222n, 0x22n, 2n]);
  });

  test('setting a bit of mip does not latch a line that is high', () => {
    const rig = new Rig().registers({ a1: 2 });
    rig.hart.supervisorExternal.drive(true);
    rig.run(op.csrrs(A0, CSR.mip, A1));
    rig.hart.supervisorExternal.drive(false);
    expect([rig.a0, rig.hart.readCsr('mip')]).toEqual([0x200n, 2n]);
  });
});

describe('counters', () => {
  test('an instruction that traps takes a cycle and does not retire', () => {
    const rig = new Rig();
    rig.run(op.NOP, op.NOP, op.ECALL);
    expect([rig.hart.readCsr('mcycle'), rig.hart.readCsr('minstret')]).toEqual([3n, 2n]);
  });

  test.each([CSR.mcycle, CSR.minstret])('counter %i reads as it was written, and wraps', (csr) => {
    const rig = new Rig().registers({ a1: -1 });
    rig.run(op.NOP, op.csrrw(ZERO, csr, A1), op.csrr(A0, csr), op.csrr(A1, csr));
    expect([rig.a0, rig.hart.readRegister('a1')]).toEqual([u64(-1), 0n]);
  });

  test('mcountinhibit stops each one', () => {
    const rig = new Rig().csrs({ mcountinhibit: 1 });
    rig.run(op.NOP, op.NOP);
    rig.csrs({ mcountinhibit: 4 }).run(op.NOP);
    expect([rig.hart.readCsr('cycle'), rig.hart.readCsr('instret')]).toEqual([1n, 2n]);
  });

  test.each([
    ['supervisor', 0, 7, false],
    ['supervisor', 2, 0, true],
    ['user', 2, 5, false],
    ['user', 5, 2, false],
    ['user', 2, 2, true],
  ] as const)(
    'in %s mode, mcounteren %i and scounteren %i decide on time',
    (mode, mcounteren, scounteren, ok) => {
      const read = op.csrr(A0, CSR.time);
      expect(new Rig().csrs({ mcounteren, scounteren }).enter(mode).run(read)).toEqual(
        ok ? undefined : illegal(read),
      );
    },
  );

  test('time is that of the source at the start of the instruction, and traps without a source', () => {
    const rig = new Rig({ nsPerInstruction: 10 });
    const read = op.csrr(A0, CSR.time);
    rig.run(op.NOP, op.NOP, op.NOP, read);
    expect(rig.a0).toBe(30n);
    expect(new Rig({ timeSource: undefined }).run(read)).toEqual(illegal(read));
  });
});

describe('exceptions', () => {
  test.each([
    ['user', 8, 0n],
    ['supervisor', 9, 1n],
    ['machine', 11, 3n],
  ] as const)('an ecall from %s mode is recorded, and mret goes back', (mode, cause, previous) => {
    const rig = new Rig().enter(mode, STATUS.MIE);
    const { hart } = rig;
    expect(rig.run(op.NOP, op.ECALL)).toEqual(trap(cause));
    expect(hart.readCsr('mstatus')).toBe(XLEN_FIELDS | STATUS.MPIE | (previous << 11n));
    rig.run(op.MRET);
    expect([hart.mode, hart.pc]).toEqual([mode, BigInt(RAM + 4)]);
    expect(hart.readCsr('mstatus')).toBe(XLEN_FIELDS | STATUS.MPIE | STATUS.MIE);
  });

  test('a delegated one goes to the supervisor, and sret goes back', () => {
    const rig = new Rig().csrs({ medeleg: 1 << CAUSE.breakpoint }).enter('user', STATUS.SIE);
    const { hart } = rig;
    rig.run(op.EBREAK);
    expect([hart.mode, hart.pc, hart.readCsr('scause')]).toEqual([
      'supervisor',
      BigInt(SUPERVISOR_HANDLER),
      3n,
    ]);
    expect(hart.readCsr('mstatus')).toBe(XLEN_FIELDS | STATUS.SPIE);
    rig.run(op.SRET);
    expect([hart.mode, hart.pc]).toEqual(['user', BigInt(RAM)]);
    expect(hart.readCsr('mstatus')).toBe(XLEN_FIELDS | STATUS.SPIE | STATUS.SIE);
  });

  test('one in machine mode is never delegated, nor vectored', () => {
    expect(new Rig().csrs({ medeleg: -1, mtvec: HANDLER + 1 }).run(op.EBREAK)).toEqual(
      trap(CAUSE.breakpoint),
    );
  });

  test.each([
    [op.MRET, STATUS.MPP, STATUS.MPRV],
    [op.MRET, 0n, 0n],
    [op.SRET, STATUS.SPP, 0n],
  ])('a return keeps MPRV only if it stays in machine mode (%#)', (instruction, previous, kept) => {
    const rig = new Rig().csrs({ mstatus: previous | STATUS.MPRV });
    rig.run(instruction);
    expect(rig.hart.readCsr('mstatus') & STATUS.MPRV).toBe(kept);
  });

  test.each([
    ['TSR', op.SRET],
    ['TW', op.WFI],
    ['TVM', op.SFENCE_VMA],
    ['TVM', op.csrr(A0, CSR.satp)],
  ] as const)(
    '%s takes an instruction from supervisor mode alone, and user mode never has it',
    (bit, instruction) => {
      expect(new Rig().enter('supervisor').run(instruction)).toBeUndefined();
      expect(new Rig().enter('supervisor', STATUS[bit]).run(instruction)).toEqual(illegal(instruction));
      expect(new Rig().enter('machine', STATUS[bit]).run(instruction)).toBeUndefined();
      expect(new Rig().enter('user').run(instruction)).toEqual(illegal(instruction));
    },
  );

  test('mret is illegal below machine mode', () => {
    expect(new Rig().enter('supervisor').run(op.MRET)).toEqual(illegal(op.MRET));
  });
});

describe('interrupts', () => {
  test('each line has its own vector, and they are taken in the order of the specification', () => {
    const rig = new Rig()
      .csrs({ mie: -1, mtvec: HANDLER + 1 })
      .load(HANDLER, ...Array<number>(12).fill(op.SPIN));
    const { hart } = rig;
    const lines = [
      [hart.machineExternal, 11],
      [hart.machineSoftware, 3],
      [hart.machineTimer, 7],
      [hart.supervisorExternal, 9],
      [hart.supervisorSoftware, 1],
      [hart.supervisorTimer, 5],
    ] as const;
    for (const [line] of lines) line.drive(true);
    for (const [line, cause] of lines) {
      rig.csrs({ mstatus: STATUS.MIE }).run(op.NOP);
      expect([hart.readCsr('mcause'), hart.pc]).toEqual([
        INTERRUPT | BigInt(cause),
        BigInt(HANDLER + 4 * cause),
      ]);
      expect(hart.readCsr('mepc')).toBe(BigInt(RAM));
      line.drive(false);
    }
  });

  test.each([
    ['machine', 0n, 0, RAM],
    ['machine', STATUS.MIE | STATUS.SIE, 2, RAM],
    ['supervisor', 0n, 0, HANDLER],
    ['supervisor', 0n, 2, RAM],
    ['supervisor', STATUS.SIE, 2, SUPERVISOR_HANDLER],
    ['user', 0n, 2, SUPERVISOR_HANDLER],
  ] as const)(
    '%s mode with mstatus %s and mideleg %i decides who takes one',
    (mode, mstatus, mideleg, pc) => {
      const rig = new Rig().load(HANDLER, op.SPIN).load(SUPERVISOR_HANDLER, op.SPIN).enter(mode, mstatus);
      rig.csrs({ mideleg, mie: 2, mip: 2 }).run(op.SPIN);
      expect(rig.hart.pc).toBe(BigInt(pc));
    },
  );

  test('one is taken straight after the instruction that enables it', () => {
    const rig = new Rig().csrs({ mie: 2, mip: 2 }).load(HANDLER, op.SPIN);
    rig.run(op.csrrwi(ZERO, CSR.mstatus, 8), op.NOP, op.NOP);
    expect(rig.hart.readCsr('mepc')).toBe(BigInt(RAM + 4));
  });

  test('wfi waits for one that mie enables, even with interrupts off', () => {
    const rig = new Rig().csrs({ mie: 8 });
    rig.hart.machineExternal.drive(true);
    rig.run(op.WFI, op.addi(A0, ZERO, 1));
    expect([rig.hart.halted, rig.a0]).toEqual([true, 0n]);
    rig.hart.machineSoftware.drive(true);
    rig.machine.run(1);
    expect([rig.hart.halted, rig.a0]).toEqual([false, 1n]);
  });
});

describe('triggers', () => {
  const MCONTROL = 2n << 60n;
  const [IN_MACHINE, IN_USER, EXECUTE, STORE, LOAD] = [0x40n, 8n, 4n, 2n, 1n];

  test('one on an instruction fires before it, though it has already run', () => {
    const rig = new Rig();
    rig.run(op.NOP, op.addi(A0, A0, 1));
    rig.csrs({ tdata2: RAM + 4, tdata1: MCONTROL | IN_MACHINE | EXECUTE });
    expect(rig.runAt(RAM, 2)).toEqual(trap(CAUSE.breakpoint, RAM + 4));
    expect([rig.a0, rig.hart.readCsr('mepc')]).toEqual([1n, BigInt(RAM + 4)]);
  });

  test('the two watch their own addresses and kinds of access', () => {
    const rig = new Rig().registers({ a1: DATA });
    rig.csrs({ tdata2: DATA, tdata1: MCONTROL | IN_MACHINE | STORE });
    rig.csrs({ tselect: 1, tdata2: DATA + 8, tdata1: MCONTROL | IN_MACHINE | LOAD });
    expect(rig.run(op.ld(A0, A1, 0), op.sd(A1, A1, 8))).toBeUndefined();
    expect(rig.run(op.sd(A1, A1, 0))).toEqual(trap(CAUSE.breakpoint, DATA));
    expect(rig.run(op.ld(A0, A1, 8))).toEqual(trap(CAUSE.breakpoint, DATA + 8));
    expect([rig.a0, rig.memory.read64(DATA)]).toEqual([0n, 0n]);
  });

  test('one fires only in its modes, and another type disables it', () => {
    const rig = new Rig().csrs({ tdata2: RAM, tdata1: MCONTROL | IN_USER | EXECUTE });
    expect(rig.enter('user').run(op.NOP)).toEqual(trap(CAUSE.breakpoint, RAM));
    expect(rig.csrs({ tdata1: (6n << 60n) | IN_USER | EXECUTE }).hart.readCsr('tdata1')).toBe(MCONTROL);
  });
});
