import {
  Cpu,
  cpuClock,
  Debuggable,
  type DebugTarget,
  defineDevice,
  Device,
  InDeviceTree,
  MAX_TIME,
  SECOND,
  type CpuClock,
  type DeviceTreeNode,
  type InputLine,
} from '@qom/devices';
import { is, QomError } from '@qom/kernel';
import { t } from '@qom/properties';
import type { ResetKind } from '@qom/resettable';
import { Core } from './core.js';
import { HartTarget } from './debug/target.js';
import { guardReservation } from './execute/atomic.js';
import { Extension, extensionsOf, isaString, SWITCHES } from './extensions.js';
import { findCsr, findRegister } from './names.js';
import { Interrupt, INTERRUPTS, Mode, Status } from './privileged/constants.js';
import { SupervisorTimer } from './privileged/supervisor-timer.js';
import { FLOAT_FILE_BYTES, INTEGER_FILE_BYTES, Registers, wrap64 } from './registers.js';
import { CONTROL } from './state.js';
import { Timebase, TimeSource } from './time-source.js';

/** The most instructions to ask of the core at once, since it counts them in 32 bits. */
const MAX_BATCH = 1 << 24;

/** A privilege mode. */
export type PrivilegeMode = 'user' | 'supervisor' | 'machine';

/**
 * An RV64GC hart with bit manipulation, three privilege modes, PMP, Sv39 and Sstc. It uses its machine's memory
 * space, and runs when the machine does. Every instruction takes the same virtual time.
 */
export class Hart extends defineDevice(Device, {
  name: 'rv64-riscv-cpu',
  description: 'A 64-bit RISC-V hart',
  interfaces: [Cpu, Debuggable, InDeviceTree],
  properties: {
    hartId: { name: 'hartid', type: t.uint32, default: 0, description: 'The value of mhartid' },
    resetVector: {
      name: 'resetvec',
      type: t.size,
      default: 0x1000,
      description: 'Where it starts after a reset',
    },
    nsPerInstruction: {
      type: t.uint32.range(1, SECOND),
      default: 10,
      description: 'The virtual nanoseconds that each instruction takes',
    },
    timeSource: {
      type: t.link(TimeSource),
      description: 'What the time CSR reads; without one, reading it traps',
    },
    ...SWITCHES,
    'cpu.mvendorid': { name: 'mvendorid', type: t.uint32, default: 0, description: 'The value of mvendorid' },
    'cpu.marchid': { name: 'marchid', type: t.uint64, default: 0n, description: 'The value of marchid' },
    'cpu.mimpid': { name: 'mimpid', type: t.uint64, default: 0n, description: 'The value of mimpid' },
    'cpu.fastFloat': {
      name: 'x-fast-float',
      type: t.bool,
      default: true,
      description:
        "Whether to use the host's floating point where it gives the same answer; off is for comparing",
    },
    isa: { type: t.string, access: 'computed', description: 'Its extensions, as a device tree names them' },
    mmuType: { type: t.string, access: 'computed', description: 'Its paging, as a device tree names it' },
  },
  inputs: {
    machineSoftware: 'The machine software interrupt, MSIP',
    machineTimer: 'The machine timer interrupt, MTIP',
    machineExternal: 'The machine external interrupt, MEIP',
    supervisorSoftware: 'The supervisor software interrupt, SSIP',
    supervisorTimer: 'The supervisor timer interrupt, STIP',
    supervisorExternal: 'The supervisor external interrupt, SEIP',
  },
  state: {
    integerFile: { type: t.bytes(INTEGER_FILE_BYTES), description: 'x0 to x31 and pc, little-endian' },
    floatFile: { type: t.bytes(FLOAT_FILE_BYTES), description: 'f0 to f31, little-endian' },
    control: { type: CONTROL, description: 'The privilege mode and the CSRs' },
  },
  timers: { 'cpu.stimecmp': 'Runs out when time reaches stimecmp, or wraps around' },
  version: 2,
  migrations: { 1: (saved) => ({ ...saved, control: { ...(saved.control as object), stce: false } }) },
}) {
  readonly #registers = new Registers(this.integerFile, this.floatFile);
  #core: Core | undefined;
  #ownClock: CpuClock | undefined;
  #supervisorTimer: SupervisorTimer | undefined;
  #debugTarget: HartTarget | undefined;
  #preempted = false;

  /** The `riscv,isa` of its node in a device tree. */
  get isa(): string {
    return isaString(this.#extensions);
  }

  /** The `mmu-type` of its node in a device tree. */
  get mmuType(): string {
    return this['cpu.mmu'] ? 'riscv,sv39' : 'riscv,none';
  }

  /** Whether it is in `wfi`, with no enabled interrupt pending. */
  get halted(): boolean {
    return this.#core?.halted ?? false;
  }

  /** The mode that it is in. */
  get mode(): PrivilegeMode {
    const { mode } = this.control;
    return mode === Mode.Machine ? 'machine' : mode === Mode.Supervisor ? 'supervisor' : 'user';
  }

  /** The address of the next instruction. */
  get pc(): bigint {
    return this.#registers.pc;
  }

  /** Jumps to an even address, and ends a `wfi`. */
  set pc(address: bigint | number) {
    this.#registers.pc = this.#even(this.#bits(address, 'pc'), 'pc');
    this.control.waiting = false;
  }

  /** The unsigned bits of a register, named as in assembly (`'a0'`, `'x10'`, `'fa0'`) or by its `x` number. */
  readRegister(register: string | number): bigint {
    const { file, index } = findRegister(register);
    return this.#registers[file][index];
  }

  /** Sets a register to a signed or unsigned 64-bit integer. `x0` stays zero. */
  writeRegister(register: string | number, value: bigint | number): void {
    const { file, index } = findRegister(register);
    const bits = this.#bits(value, register);
    if (file === 'x') this.#registers.set(index, bits);
    else this.#registers.f[index] = bits;
  }

  /** Reads a CSR of a realized hart, by name or number, whatever mode it is in. */
  readCsr(csr: string | number): bigint {
    const core = this._core;
    return findCsr(core, csr).read(core);
  }

  /** Writes a CSR of a realized hart, whatever mode it is in. Bits that a guest cannot change keep their values. */
  writeCsr(csr: string | number, value: bigint | number): void {
    const core = this._core;
    core.syncCounters();
    findCsr(core, csr).write?.(core, this.#bits(value, csr));
    // No instruction made this write, so there is none to leave uncounted.
    core.cyclesOwed = core.instructionsOwed = 0;
  }

  /** Runs until the clock reaches `until`, it halts, or it is preempted. `Machine.run` calls this. */
  execute(until: number): void {
    const core = this._core;
    const clock = this.#ownClock!;
    const { nsPerInstruction } = this;
    const end = Math.min(until, MAX_TIME);
    this.#preempted = false;
    while (clock.now < end && !this.#preempted && !core.halted) {
      // A batch ends with the instruction during which the next timer falls due.
      const span = Math.min(end, clock.nextDeadline) - clock.now;
      if (span > 0) core.run(Math.min(Math.ceil(span / nsPerInstruction), MAX_BATCH));
      else clock.advance(0);
    }
    core.syncCounters();
  }

  /** Makes a running `execute` return once its present instruction is complete. */
  preempt(): void {
    this.#preempted = true;
  }

  /** What GDB and the monitor see of a realized hart. */
  debugTarget(): DebugTarget {
    return (this.#debugTarget ??= new HartTarget(this, this._core));
  }

  /** Its node in a device tree. It goes in `/cpus`, which the board's own node must have. */
  deviceTreeNode(): DeviceTreeNode {
    const interruptInputs: InputLine[] = [];
    interruptInputs[Interrupt.MachineSoftware] = this.machineSoftware;
    interruptInputs[Interrupt.MachineTimer] = this.machineTimer;
    interruptInputs[Interrupt.MachineExternal] = this.machineExternal;
    interruptInputs[Interrupt.SupervisorSoftware] = this.supervisorSoftware;
    interruptInputs[Interrupt.SupervisorTimer] = this.supervisorTimer;
    interruptInputs[Interrupt.SupervisorExternal] = this.supervisorExternal;
    const { hartId, isa, mmuType } = this;
    return {
      name: 'cpu',
      parent: '/cpus',
      compatible: 'riscv',
      properties: { device_type: 'cpu', reg: hartId, status: 'okay', 'riscv,isa': isa, 'mmu-type': mmuType },
      children: [{ name: 'interrupt-controller', compatible: 'riscv,cpu-intc', interruptInputs }],
    };
  }

  /** Follows the comparison of `time` with `stimecmp`. */
  'onCpu.stimecmp'(): void {
    this.#supervisorTimer?.follow(this.control);
    this.updateLines();
  }

  /** Clears every register, and starts in machine mode at the reset vector. */
  override resetEnter(kind: ResetKind): void {
    super.resetEnter(kind);
    this.control.mode = Mode.Machine;
    this.#core?.reload(this.control);
    this.#registers.pc = BigInt(this.resetVector);
    this.#supervisorTimer?.compare(this.control);
    this.preempt();
  }

  /** Connects to the machine's memory and clock. */
  protected override onRealize(): void {
    this.#even(BigInt(this.resetVector), 'resetvec');
    if (this['cpu.d'] && !this['cpu.f'])
      throw new QomError('bad-value', `${this}: The D extension needs F. Switch off 'd' as well as 'f'.`);
    // Another hart might store to the reserved address, and even put back the value that was there.
    const clock = (this.#ownClock = cpuClock(this, () => (this.control.reservation = undefined)));
    const { nsPerInstruction, timeSource } = this;
    const core = new Core(this.control, this.#registers, this.machine, {
      hartId: BigInt(this.hartId),
      identity: [BigInt(this['cpu.mvendorid']), this['cpu.marchid'], this['cpu.mimpid']],
      extensions: this.#extensions,
      fastFloat: this['cpu.fastFloat'],
      timeSource,
      trapListeners: new Set(),
      takesEbreak: undefined,
      retime: () => this['onCpu.stimecmp'](),
      elapse: (count) => clock.advanceTo(Math.min(clock.now + count * nsPerInstruction, MAX_TIME)),
    });
    this.#core = core;
    const timebase = this.#timebase;
    this.#supervisorTimer = timebase && new SupervisorTimer(timebase, this['cpu.stimecmp']);
    this.untilUnrealize(this.machine.memoryBackend && guardReservation(core, this.machine.ram));
    this.untilUnrealize(timebase?.onJump(core.host.retime));
    this.untilUnrealize(() => {
      core.cluster.leave(core);
      this.#core = this.#debugTarget = undefined;
      this.preempt();
    });
  }

  /** Gathers the inputs into `mip`. */
  protected override updateLines(): void {
    if (!this.#core) return;
    this.#core.lines =
      (Number(this.machineSoftware.level) << Interrupt.MachineSoftware) |
      (Number(this.machineTimer.level) << Interrupt.MachineTimer) |
      (Number(this.machineExternal.level) << Interrupt.MachineExternal) |
      (Number(this.supervisorSoftware.level) << Interrupt.SupervisorSoftware) |
      (Number(this.supervisorTimer.level || this.#supervisorTimer?.due === true) <<
        Interrupt.SupervisorTimer) |
      (Number(this.supervisorExternal.level) << Interrupt.SupervisorExternal);
  }

  /** Refuses a state that no guest could reach, and that the hart could not run from. */
  protected override checkState(): void {
    const { mode, mstatus, mie, mepc, sepc, mtvec, stvec, stce } = this.control;
    const { x, pc } = this.#registers;
    const faults = {
      'x0 is not zero': x[0] !== 0n,
      'a mode is the reserved one': [mode, (mstatus & Status.MPP) >> Status.MPPShift].includes(Mode.Reserved),
      'mie enables an interrupt that does not exist': (mie & ~INTERRUPTS) !== 0,
      'pc, mepc or sepc is odd': ((pc | mepc | sepc) & 1n) !== 0n,
      'mtvec or stvec has a reserved mode': ((mtvec | stvec) & 2n) !== 0n,
      'stimecmp is turned on without Sstc': stce && !this.#timebase,
    };
    for (const [fault, found] of Object.entries(faults)) {
      if (found) throw new QomError('bad-state', `In ${this}, ${fault}.`);
    }
  }

  /** Drops the decoded code and the cached translations. */
  protected override afterLoad(): void {
    this.#core?.reload(this.control);
    this.#supervisorTimer?.compare(this.control);
    this.updateLines();
  }

  /** What Sstc's timer counts, if the hart has that extension. */
  get #timebase(): Timebase | undefined {
    const { timeSource } = this;
    return this['cpu.sstc'] && is(timeSource, Timebase) ? timeSource : undefined;
  }

  get #extensions(): number {
    return extensionsOf(this) & ~(this.#timebase ? 0 : Extension.Sstc);
  }

  /** @internal That of a realized hart. */
  get _core(): Core {
    if (this.#core) return this.#core;
    throw new QomError('not-realized', `${this} is not realized.`);
  }

  #bits(value: bigint | number, register: string | number): bigint {
    const whole = typeof value === 'bigint' || Number.isSafeInteger(value);
    if (whole && value >= -(2n ** 63n) && value < 2n ** 64n) return wrap64(BigInt(value));
    const wanted = 'a 64-bit integer (a bigint, beyond 2^53)';
    throw new QomError('bad-value', `Register ${register} of ${this} takes ${wanted}, not ${String(value)}.`);
  }

  #even(address: bigint, name: string): bigint {
    if ((address & 1n) === 0n) return address;
    throw new QomError('bad-value', `The ${name} of ${this} must be even, not 0x${address.toString(16)}.`);
  }
}
