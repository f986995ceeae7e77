import { EmptyMachine, loadSnapshot, MAX_TIME, saveSnapshot, SECOND } from '@qom/devices';
import { checkConformance } from '@qom/devices/testing';
import { IoRegion } from '@qom/ioport';
import { assertReset } from '@qom/resettable';
import { Hart } from '@qom/riscv';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, A3, T0, ZERO } from './test/encode.js';
import { CSR, DATA, HANDLER, RAM, Rig, STATUS, TIMER, u64, UNMAPPED } from './test/rig.js';

const COUNT = [op.addi(A0, A0, 1), op.jal(ZERO, -4)];
const failure = (code: string, message: RegExp) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

/** Counts in a0. Each timer interrupt adds the count and the time to a sum in memory, and sets the timer again. */
function ticking(): Rig {
  const rig = new Rig({ nsPerInstruction: 3 }).registers({ a1: TIMER, a2: 100, a3: DATA });
  rig.load(RAM, op.sw(A2, A1, 0), ...COUNT).csrs({ mie: 0x80, mstatus: STATUS.MIE });
  const accumulate = [op.csrr(T0, CSR.time), op.amoadd(ZERO, A3, T0), op.amoadd(ZERO, A3, A0)];
  return rig.load(HANDLER, ...accumulate, op.sw(A2, A1, 0), op.MRET);
}

const outcome = ({ hart, memory }: Rig) => [hart.integerFile, hart.control, memory.read64(DATA)];

describe('as a device', () => {
  test('it starts in machine mode at its reset vector, with its id', () => {
    const rig = new Rig({ hartId: 3, resetVector: RAM + 0x100 });
    expect([rig.hart.mode, rig.hart.pc, rig.hart.readCsr('mhartid')]).toEqual([
      'machine',
      BigInt(RAM + 0x100),
      3n,
    ]);
  });

  test('it describes itself for a device tree', () => {
    const { isa, mmuType } = new Hart();
    expect([isa, mmuType]).toEqual(['rv64imafdc_zicsr_zifencei_zihintpause_zba_zbb_zbc_zbs', 'riscv,sv39']);
  });

  test('an odd reset vector is refused', () => {
    expect(() => new Rig({ resetVector: 0x1001 })).toThrow(
      failure('bad-value', /resetvec .* even, not 0x1001/),
    );
  });

  test('a reset that the guest asks for comes straight after its store', () => {
    const rig = new Rig().enter('user').registers({ a1: TIMER });
    rig
      .load(DATA, op.sw(ZERO, A1, 0), op.EBREAK)
      .load(RAM, ...COUNT)
      .runAt(DATA, 5);
    expect([rig.hart.mode, rig.a0, rig.hart.readCsr('minstret')]).toEqual(['machine', 2n, 4n]);
  });

  test('it stands still while it is held in reset', () => {
    const rig = new Rig().load(RAM, ...COUNT);
    const held = assertReset(rig.hart);
    rig.machine.run(100);
    held.release();
    rig.machine.run(10);
    expect(rig.a0).toBe(5n);
  });

  test('a device may unplug it in the middle of a run', () => {
    const rig = new Rig().registers({ a1: UNMAPPED });
    const handlers = { size: 4, write: () => rig.machine.unplug(rig.hart) };
    rig.memory.map(UNMAPPED, new IoRegion(rig, handlers, { name: 'eject' }));
    rig.load(RAM, op.sw(ZERO, A1, 0), ...COUNT).machine.run(100);
    expect([rig.machine.cpu, rig.a0, rig.machine.clock.now]).toEqual([undefined, 0n, 100]);
  });

  test('it passes the conformance check while it runs a program', () => {
    const [MIE, MTVEC] = [0x304, 0x305];
    const program = op.assemble([
      ...[op.auipc(A3, 1), op.auipc(T0, 0), op.addi(T0, T0, 48), op.csrrw(ZERO, MTVEC, T0)],
      ...[op.addi(A1, ZERO, 8), op.csrrw(ZERO, MIE, A1), op.csrrs(ZERO, CSR.mstatus, A1)],
      // It counts in memory for ever, with a reservation, and the handler counts software interrupts.
      ...[
        op.addi(A3, A3, -0x100),
        op.lr(A0, A3, 0),
        op.addi(A0, A0, 1),
        op.sc(A1, A3, A0),
        op.jal(ZERO, -12),
      ],
      ...[op.NOP, op.addi(A2, A2, 1), op.MRET],
    ]);
    const most = { counted: 0, interrupts: 0 };
    checkConformance(Hart, {
      steps: 60,
      options({ memory, ram }) {
        memory.map(RAM, ram);
        ram.load(program);
        return { resetVector: RAM };
      },
      actions: [
        ({ machine, device }, random) => {
          device.machineSoftware.drive(random(2) === 0);
          machine.run(random(400));
          device.machineSoftware.drive(false);
          most.counted = Math.max(most.counted, machine.memory.read(RAM + 0xf00, 4));
          most.interrupts = Math.max(most.interrupts, Number(device.readRegister('a2')));
          return device.readCsr('minstret');
        },
      ],
    });
    expect(most.counted).toBeGreaterThan(100);
    expect(most.interrupts).toBeGreaterThan(0);
  });
});

describe('time', () => {
  test('a device sees the time at which the instruction began', () => {
    const rig = new Rig({ nsPerInstruction: 7 }).registers({ a1: TIMER });
    rig.run(op.NOP, op.NOP, op.lw(A0, A1, 0), op.NOP);
    expect([rig.a0, rig.machine.clock.now]).toEqual([14n, 28]);
  });

  test('a timer interrupts at the first boundary at or after its deadline', () => {
    const rig = ticking();
    rig.machine.run(3 * 35);
    expect([rig.hart.readRegister('t0'), rig.a0]).toEqual([102n, 17n]);
  });

  test('how a run is cut into slices makes no difference', () => {
    const check = (slices: number[]) => {
      const [sliced, whole] = [ticking(), ticking()];
      for (const slice of slices) sliced.machine.run(slice);
      whole.machine.run(sliced.machine.clock.now);
      expect(outcome(sliced)).toEqual(outcome(whole));
    };
    fc.assert(fc.property(fc.array(fc.nat(150), { minLength: 10 }), check), { seed: 5, numRuns: 10 });
  });

  test('wfi skips to the next timer without running anything', () => {
    const rig = new Rig().registers({ a1: TIMER, a2: 4 * SECOND }).csrs({ mie: 0x80 });
    rig.load(RAM, op.sw(A2, A1, 0), op.WFI, op.csrr(A0, CSR.time), op.csrrw(ZERO, 0x304, ZERO), op.WFI);
    rig.machine.run(3600 * SECOND);
    expect([rig.a0, rig.hart.readCsr('mcycle'), rig.hart.halted]).toEqual([BigInt(4 * SECOND), 5n, true]);
  });

  test('it stops at the end of time', () => {
    const rig = new Rig({ nsPerInstruction: 7 }).load(RAM, ...COUNT);
    rig.machine.clock.advanceTo(MAX_TIME - 10);
    rig.machine.run(100);
    expect(rig.machine.clock.now).toBe(MAX_TIME);
  });
});

describe('snapshots', () => {
  test('another machine goes on from one exactly as the first does', () => {
    const [first, second] = [ticking(), new Rig({ nsPerInstruction: 3 })];
    // It has decoded other code at the same address.
    second.run(op.addi(A0, A0, 50), op.addi(A0, A0, 50), op.SPIN);
    first.machine.run(500);
    loadSnapshot(second.machine, saveSnapshot(first.machine));
    for (const { machine } of [first, second]) machine.run(1000);
    expect(outcome(second)).toEqual(outcome(first));
  });

  test('one keeps the mode, the PMP rules and a line that is high', () => {
    const [first, second] = [new Rig().enter('user'), new Rig().csrs({ pmpcfg2: 0 })];
    first.hart.machineExternal.drive(true);
    loadSnapshot(second.machine, saveSnapshot(first.machine));
    expect([second.run(op.NOP), second.hart.mode, second.hart.readCsr('mip')]).toEqual([
      undefined,
      'user',
      0x800n,
    ]);
  });

  test.each([{ mode: 2 }, { mie: 1 }, { mepc: 1n }, { stvec: 2n }])(
    'one with %o is refused',
    (impossible) => {
      const { hart, machine } = new Rig();
      Object.assign(hart.control, impossible);
      const target = new Rig();
      expect(() => loadSnapshot(target.machine, saveSnapshot(machine))).toThrow(/In .*hart/);
      expect(target.run(op.NOP)).toBeUndefined();
    },
  );
});

describe('for debuggers', () => {
  test('a register has its number and its names, and takes signed values', () => {
    const { hart } = new Rig().registers({ s0: -2, ft11: 5, zero: 1 });
    expect([8, 'x8', 'fp', 'f31', 0].map((name) => hart.readRegister(name))).toEqual([
      u64(-2),
      u64(-2),
      u64(-2),
      5n,
      0n,
    ]);
    expect(hart.readCsr(0x305)).toBe(hart.readCsr('mtvec'));
  });

  test('a counter reads as it was written', () => {
    const rig = new Rig().csrs({ minstret: 100 });
    rig.run(op.NOP);
    expect(rig.hart.readCsr('minstret')).toBe(101n);
  });

  test('mistakes are named', () => {
    const { hart } = new Rig();
    expect(() => hart.readRegister(32)).toThrow(failure('unknown-register', /no register 32/));
    expect(() => hart.readCsr('mstatsu')).toThrow(failure('unknown-register', /'mstatus'/));
    for (const value of [1.5, 2 ** 53, 2n ** 64n]) {
      expect(() => hart.writeRegister('a0', value)).toThrow(failure('bad-value', /a0 .* 64-bit integer/));
    }
    expect(() => (hart.pc = 3)).toThrow(failure('bad-value', /must be even/));
    expect(() => new Hart().readCsr('misa')).toThrow(failure('not-realized', /not realized/));
  });
});

describe('any guest', () => {
  test('with no memory at all, it traps for ever and time still passes', () => {
    const machine = new EmptyMachine();
    machine.realize();
    const hart = machine.plug(new Hart({ nsPerInstruction: 1 }));
    machine.run(1000);
    expect([hart.readCsr('mcycle'), hart.readCsr('minstret'), hart.readCsr('mcause')]).toEqual([
      1000n,
      0n,
      1n,
    ]);
  });

  test('random instructions never throw, and leave a state that can be restored', () => {
    const word = fc.noBias(fc.integer());
    const opcodes = fc.constantFrom(0x03, 0x07, 0x23, 0x27, 0x2f, 0x33, 0x3b, 0x43, 0x53, 0x73);
    const csr = fc.oneof(
      ...[0x100, 0x180, 0x300, 0x340, 0x3a0, 0x3b0, 0x7a0, 0xb00].map((at) => fc.nat(6).map((n) => at + n)),
    );
    const instruction = fc.oneof(
      word,
      fc.tuple(word, opcodes).map(([bits, opcode]) => (bits & ~0x7f) | opcode),
      fc.tuple(csr, fc.nat(31)).map(([number, source]) => op.csrrw(A0, number, source)),
      fc.constantFrom(op.MRET, op.SRET, op.WFI, op.FENCE_I),
    );
    const value = fc.oneof(fc.noBias(fc.bigInt(0n, u64(-1))), fc.bigInt(BigInt(RAM), BigInt(DATA)));
    const check = (program: number[], values: bigint[]) => {
      const rig = new Rig().csrs({ mstatus: STATUS.FS });
      values.forEach((each, index) => rig.registers({ [`x${index}`]: each, [`f${index}`]: each }));
      for (const each of program) rig.run(each, op.NOP);
      const before = structuredClone(outcome(rig));
      loadSnapshot(rig.machine, saveSnapshot(rig.machine));
      expect(outcome(rig)).toEqual(before);
    };
    const inputs = [
      fc.array(instruction, { minLength: 200 }),
      fc.array(value, { minLength: 32, maxLength: 32 }),
    ] as const;
    fc.assert(fc.property(...inputs, check), { seed: 5, numRuns: 20 });
  });
});
