import { defineDevice, Device, EmptyMachine } from '@qom/devices';
import { Hart, type PrivilegeMode, TimeSource } from '@qom/riscv';
import { assemble, MRET } from './encode.js';

export const RAM = 0x8000_0000;
export const HANDLER = RAM + 0x8000;
export const SUPERVISOR_HANDLER = RAM + 0x9000;
export const DATA = RAM + 0x1_0000;
export const TIMER = 0x200_0000;
export const UNMAPPED = 0x4000_0000;

export const CSR = {
  ...{ fflags: 0x001, fcsr: 0x003, sstatus: 0x100, sie: 0x104, sip: 0x144, satp: 0x180, mstatus: 0x300 },
  ...{
    mscratch: 0x340,
    mip: 0x344,
    mcycle: 0xb00,
    minstret: 0xb02,
    cycle: 0xc00,
    time: 0xc01,
    instret: 0xc02,
  },
  mhartid: 0xf14,
};
export const STATUS = {
  ...{
    SIE: 2n,
    MIE: 8n,
    SPIE: 0x20n,
    MPIE: 0x80n,
    SPP: 0x100n,
    MPP: 0x1800n,
    FS: 0x6000n,
    FS_INITIAL: 0x2000n,
  },
  ...{ MPRV: 1n << 17n, SUM: 1n << 18n, MXR: 1n << 19n, TVM: 1n << 20n, TW: 1n << 21n, TSR: 1n << 22n },
};
export const CAUSE = {
  ...{ fetchFault: 1, illegal: 2, breakpoint: 3, loadMisaligned: 4, loadFault: 5, storeMisaligned: 6 },
  ...{ storeFault: 7, fetchPageFault: 12, loadPageFault: 13, storePageFault: 15 },
};

export const u64 = (value: bigint | number): bigint => BigInt.asUintN(64, BigInt(value));
export const trap = (cause: number, tval: bigint | number = 0) => ({ cause, tval: u64(tval) });
export const illegal = (instruction: number) => trap(CAUSE.illegal, instruction >>> 0);

/** Reads as the time in nanoseconds. Writing n raises its line n nanoseconds later, and writing 0 resets the machine. */
export class Timer extends defineDevice(Device, {
  name: 'test-timer',
  description: 'A timer for tests',
  interfaces: [TimeSource],
  outputs: { irq: 'High once the time is up' },
  timers: ['deadline'],
  regions: { registers: { size: 4, widths: [4] } },
}) {
  readTime(): bigint {
    return BigInt(this.clock.now);
  }

  read(): number {
    return this.clock.now;
  }

  write(_offset: number, _width: number, value: number): void {
    this.irq.lower();
    if (value === 0) this.machine.requestReset();
    else this.deadline.startIn(value);
  }

  onDeadline(): void {
    this.irq.raise();
  }
}

/** A hart that takes 1 ns an instruction, with RAM, a timer, trap vectors, and a last PMP entry that allows everything. */
export class Rig {
  readonly machine = new EmptyMachine({ ramSize: 0x80_0000 });
  readonly memory = this.machine.memory;
  readonly hart: Hart;

  constructor(options: ConstructorParameters<typeof Hart>[0] = {}) {
    const { machine } = this;
    machine.realize();
    const timer = machine.plug(new Timer(), { id: 'timer' });
    this.hart = machine.plug(
      new Hart({ resetVector: RAM, nsPerInstruction: 1, timeSource: timer, ...options }),
      {
        id: 'hart',
      },
    );
    timer.irq.connect(this.hart.machineTimer);
    machine.memory.map(RAM, machine.ram);
    machine.memory.map(TIMER, timer.registers);
    this.csrs({ mtvec: HANDLER, stvec: SUPERVISOR_HANDLER, pmpaddr15: -1, pmpcfg2: 0x1fn << 56n });
  }

  registers(values: Record<string, bigint | number>): this {
    for (const [name, value] of Object.entries(values)) this.hart.writeRegister(name, value);
    return this;
  }

  csrs(values: Record<string, bigint | number>): this {
    for (const [name, value] of Object.entries(values)) this.hart.writeCsr(name, value);
    return this;
  }

  load(address: number, ...program: number[]): this {
    this.memory.writeBytes(address, assemble(program));
    return this;
  }

  /** Goes from machine mode to `mode`, at the start of RAM, and then sets `mstatus`. */
  enter(mode: PrivilegeMode, mstatus = 0n): this {
    this.csrs({ mstatus: { user: 0, supervisor: 1, machine: 3 }[mode] << 11, mepc: RAM }).run(MRET);
    return this.csrs({ mstatus });
  }

  /** Runs so many instructions from `pc`, and returns the exception if it ends in the machine's handler. */
  runAt(pc: bigint | number, count = 1): ReturnType<typeof trap> | undefined {
    const { hart } = this;
    hart.pc = pc;
    this.machine.run(count * hart.nsPerInstruction);
    return hart.pc === BigInt(HANDLER)
      ? trap(Number(hart.readCsr('mcause')), hart.readCsr('mtval'))
      : undefined;
  }

  /** Runs each of these instructions once, from the start of RAM. */
  run(...program: number[]): ReturnType<typeof trap> | undefined {
    return this.load(RAM, ...program).runAt(RAM, program.length);
  }

  get a0(): bigint {
    return this.hart.readRegister('a0');
  }
}
