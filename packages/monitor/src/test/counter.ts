import {
  Cpu,
  cpuClock,
  type CpuClock,
  Debuggable,
  type DebugProbe,
  type DebugTarget,
  defineDevice,
  Device,
  t,
  US,
} from '@qom/devices';

/** Where its memory appears to it. */
export const BASE = 0x10_0000n;

/**
 * A big-endian CPU that takes 10 us for an instruction. An instruction is a byte: 0 goes back to the start, 0xff
 * powers off, and any other is the address of a byte to add one to.
 */
export class Counter extends defineDevice(Device, {
  name: 'counter-cpu',
  description: 'A CPU for tests',
  interfaces: [Cpu, Debuggable],
  state: { pc: { type: t.uint8 }, count: { type: t.uint16 } },
}) {
  readonly halted = false;
  #clock!: CpuClock;
  #probe: DebugProbe | undefined;
  #preempted = false;

  execute(until: number): void {
    const { memory } = this.machine;
    const stopsAt = (kind: 'fetch' | 'read' | 'write', at: number) =>
      this.#probe?.stopsAt(kind, BASE + BigInt(at), 1);
    this.#preempted = false;
    while (this.#clock.now < until && !this.#preempted && !stopsAt('fetch', this.pc)) {
      const operand = memory.read(this.pc, 1);
      if (operand === 0xff) return this.machine.requestShutdown(7);
      if (operand && (stopsAt('read', operand) || stopsAt('write', operand))) return;
      if (operand) memory.write(operand, 1, memory.read(operand, 1) + 1);
      this.pc = operand && (this.pc + 1) & 0xff;
      this.count = (this.count + 1) & 0xffff;
      this.#clock.advance(10 * US);
    }
  }

  preempt(): void {
    this.#preempted = true;
  }

  debugTarget(): DebugTarget {
    const pc = BASE + BigInt(this.pc);
    const count = {
      name: 'count',
      bits: 16,
      read: () => BigInt(this.count),
      write: (value: bigint) => void (this.count = Number(value)),
    };
    return {
      architecture: 'counter',
      bigEndian: true,
      features: {
        core: [count, { name: 'pc', bits: 32, type: 'code_ptr', read: () => pc }],
        'odd <&>': [{ name: 'é$*}', bits: 8, read: () => 9n }],
      },
      pc,
      translate: (address) => (address >= BASE && address < 2n * BASE ? Number(address - BASE) : undefined),
      setProbe: (probe) => void (this.#probe = probe),
    };
  }

  protected override onRealize(): void {
    this.#clock = cpuClock(this);
  }
}
