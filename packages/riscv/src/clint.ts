import {
  defineDevice,
  Device,
  InDeviceTree,
  SECOND,
  SysBusDevice,
  type DeviceTreeNode,
  type Timer,
} from '@qom/devices';
import { QomError } from '@qom/kernel';
import { t } from '@qom/properties';
import { isInReset, type ResetKind } from '@qom/resettable';
import { wrap64 } from './registers.js';
import { Timebase, TimeSource } from './time-source.js';

const [MTIMECMP, MTIME] = [0, 0x7ff8];
const NS_PER_SECOND = BigInt(SECOND);
const WRAP = 1n << 64n;
/** The most harts that a CLINT serves, by the ACLINT specification. */
const MAX_HARTS = 4095;

/** Whether `mtime` has reached a count. It also starts `timer` for the moment at which that will next change. */
function compare(time: Timebase, count: bigint, timer: Timer): boolean {
  const due = time.readTime() >= count;
  timer.startAt(time.whenReaches(due ? WRAP : count));
  return due;
}

/** The machine-level software interrupt device of the RISC-V ACLINT specification, for one hart. */
export class AclintSwi extends defineDevice(Device, {
  name: 'riscv.aclint.swi',
  description: "Raises a RISC-V hart's machine software interrupt",
  userCreatable: false,
  registers: { msip: { offset: 0, size: 4, description: 'The software interrupt', fields: { pending: 0 } } },
  outputs: { irq: 'High while the software interrupt is pending' },
  regions: { registers: { size: 0x4000, widths: [4], accepts: [4], description: 'msip' } },
}) {
  /** Sets the interrupt. */
  protected override updateLines(): void {
    this.irq.set(this.msip.pending);
  }
}

/** The machine-level timer of the RISC-V ACLINT specification, for one hart. `mtime` is computed from the clock. */
export class AclintMtimer extends defineDevice(Device, {
  name: 'riscv.aclint.mtimer',
  description: "Counts real time, and raises a RISC-V hart's machine timer interrupt",
  userCreatable: false,
  interfaces: [TimeSource, Timebase],
  properties: {
    frequency: {
      name: 'timebase-freq',
      type: t.uint32.range(1, SECOND),
      default: 10_000_000,
      description: 'How many times a second mtime counts',
    },
  },
  state: {
    offset: { type: t.uint64, description: 'mtime, less the ticks since the clock began' },
    mtimecmp: { type: t.uint64, survives: 'any', description: 'The count from which it interrupts' },
  },
  outputs: { irq: 'High while mtime is at least mtimecmp' },
  timers: { change: 'Runs out when mtime reaches mtimecmp, or wraps around' },
  regions: {
    registers: {
      size: 0x8000,
      widths: [4],
      accepts: [4, 8],
      description: 'mtimecmp and mtime',
      names: { [MTIMECMP]: 'mtimecmp', [MTIMECMP + 4]: 'mtimecmph', [MTIME]: 'mtime', [MTIME + 4]: 'mtimeh' },
    },
  },
}) {
  readonly #jumpListeners = new Set<() => void>();

  /** The value of `mtime`. */
  readTime(): bigint {
    return wrap64(this.#ticks() + this.offset);
  }

  /** The clock's time at which `mtime` gets to `count`. */
  whenReaches(count: bigint): number {
    const tick = this.#ticks() + count - this.readTime();
    const frequency = BigInt(this.frequency);
    return Number((tick * NS_PER_SECOND + frequency - 1n) / frequency);
  }

  /** Calls `listener` after `mtime` has been set, until the returned function is called. */
  onJump(listener: () => void): () => void {
    this.#jumpListeners.add(listener);
    return () => void this.#jumpListeners.delete(listener);
  }

  /** A guest's read of half a register. */
  read(offset: number): number {
    return halfOf(this.read64(offset & ~4), offset);
  }

  /** A guest's write of half a register. */
  write(offset: number, _width: number, value: number): void {
    this.write64(offset & ~4, withHalf(this.#peek(offset & ~4) ?? 0n, offset, value));
  }

  /** A guest's read of a whole register. */
  read64(offset: number): bigint {
    const value = this.#peek(offset);
    if (value === undefined) this.guestError(`Read of 0x${offset.toString(16)}, which has no register`);
    return value ?? 0n;
  }

  /** A guest's write of a whole register. */
  write64(offset: number, value: bigint): void {
    if (offset === MTIMECMP) this.mtimecmp = value;
    else if (offset === MTIME) this.#setTime(value);
    else this.guestError(`Write to 0x${offset.toString(16)}, which has no register`);
    this.updateLines();
  }

  /** Follows the comparison as it changes. */
  onChange(): void {
    this.updateLines();
  }

  /** Clears `mtime`. */
  override resetEnter(kind: ResetKind): void {
    super.resetEnter(kind);
    this.#setTime(0n);
  }

  /** Sets the interrupt, and waits for the moment at which it will next change. */
  protected override updateLines(): void {
    this.irq.set(compare(this, this.mtimecmp, this.change));
  }

  #ticks(): bigint {
    return (BigInt(this.clock.now) * BigInt(this.frequency)) / NS_PER_SECOND;
  }

  #setTime(time: bigint): void {
    this.offset = wrap64(time - this.#ticks());
    for (const listener of this.#jumpListeners) listener();
  }

  #peek(offset: number): bigint | undefined {
    if (offset === MTIME) return this.readTime();
    return offset === MTIMECMP ? this.mtimecmp : undefined;
  }
}

/** Where the half at this offset is in its 64-bit register. */
function shiftOf(offset: number): bigint {
  return offset & 4 ? 32n : 0n;
}

function halfOf(whole: bigint, offset: number): number {
  return Number(BigInt.asUintN(32, whole >> shiftOf(offset)));
}

function withHalf(whole: bigint, offset: number, half: number): bigint {
  return (whole & ~(0xffff_ffffn << shiftOf(offset))) | (BigInt(half) << shiftOf(offset));
}

/** The registers and lines of a hart after the first, which lie among those of the CLINT's two parts. */
export class ClintHart extends defineDevice(Device, {
  name: 'riscv.clint.hart',
  description: "A further hart's software interrupt and timer in a CLINT",
  userCreatable: false,
  properties: { timebase: { type: t.link(Timebase), description: 'What counts mtime' } },
  registers: {
    msip: {
      region: 'swi',
      offset: 0,
      size: 4,
      description: 'The software interrupt',
      fields: { pending: 0 },
    },
  },
  state: { mtimecmp: { type: t.uint64, survives: 'any', description: 'The count from which it interrupts' } },
  outputs: {
    software: 'High while the software interrupt is pending',
    timer: 'High while mtime is at least mtimecmp',
  },
  timers: { change: 'Runs out when mtime reaches mtimecmp, or wraps around' },
  regions: {
    swi: { size: 4, widths: [4], accepts: [4], description: 'msip' },
    registers: {
      size: 8,
      widths: [4],
      accepts: [4, 8],
      description: 'mtimecmp',
      names: { 0: 'mtimecmp', 4: 'mtimecmph' },
    },
  },
}) {
  read(offset: number): number {
    return halfOf(this.mtimecmp, offset);
  }

  write(offset: number, _width: number, value: number): void {
    this.write64(0, withHalf(this.mtimecmp, offset, value));
  }

  read64(): bigint {
    return this.mtimecmp;
  }

  write64(_offset: number, value: bigint): void {
    this.mtimecmp = value;
    this.updateLines();
  }

  onChange(): void {
    this.updateLines();
  }

  protected override onRealize(): void {
    this.untilUnrealize(this.timebase?.onJump(() => isInReset(this) || this.updateLines()));
  }

  protected override updateLines(): void {
    this.software.set(this.msip.pending);
    this.timer.set(!!this.timebase && compare(this.timebase, this.mtimecmp, this.change));
  }
}

/** SiFive's core-local interruptor: the harts' software interrupts at `address`, with their timers straight after. */
export class Clint extends defineDevice(SysBusDevice, {
  name: 'riscv.clint',
  description: "RISC-V harts' timers and software interrupts",
  userCreatable: false,
  interfaces: [InDeviceTree],
  properties: {
    swi: { type: t.child(AclintSwi), description: 'The software interrupt' },
    mtimer: { type: t.child(AclintMtimer), description: 'The timer' },
    'clint.harts': {
      name: 'num-harts',
      type: t.uint32.range(1, MAX_HARTS),
      default: 1,
      description: 'How many harts it serves',
    },
  },
  families: { 'hart[*]': { type: ClintHart, description: 'What it has for each hart after the first' } },
}) {
  /** Its node in a device tree, which shows both parts as one range. */
  deviceTreeNode(): DeviceTreeNode {
    const reg = [this.address!, this.swi.registers.size + this.mtimer.registers.size].map(BigInt);
    return { name: 'clint', compatible: ['sifive,clint0', 'riscv,clint0'], properties: { reg } };
  }

  /** Maps both parts. The board wires their outputs. */
  protected override attach(): void {
    const { address, swi, mtimer } = this;
    if (address === undefined)
      throw new QomError('missing-property', `${this}: Property 'addr' is required, to say where it goes.`);
    if (this.irqNumber !== undefined)
      throw new QomError('bad-value', `${this} interrupts a hart directly, so it takes no 'irq'.`);
    this.machine.memory.map(address, swi.registers);
    this.machine.memory.map(address + swi.registers.size, mtimer.registers);
  }

  /** Adds the registers of each hart after the first. */
  protected override onRealize(): void {
    const { machine, address, swi, mtimer } = this;
    for (let id = 1; id < this['clint.harts']; id++) {
      const hart = this.addDevice(`hart[${id}]`, machine.create(ClintHart, { timebase: mtimer }));
      machine.memory.map(address! + 4 * id, hart.swi, { priority: 1 });
      machine.memory.map(address! + swi.registers.size + 8 * id, hart.registers, { priority: 1 });
    }
  }
}
