import { t } from '@qom/properties';
import { isInReset, type ResetKind } from '@qom/resettable';
import { defineDevice, IsaDevice } from '../../index.js';
import * as element from './pit-counter.js';

const COUNTERS = 3;
const CONTROL = 3;

// The access field of a control word.
const LATCH = 0;
const LOW_BYTE = 1;
const HIGH_BYTE = 2;
const BOTH_BYTES = 3;

// The read-back command. Its first two bits are active low.
const READ_BACK = 3;
const SKIP_COUNT = 0x20;
const SKIP_STATUS = 0x10;
const FIRST_COUNTER = 0x02;

const STATUS_OUT = 0x80;
const STATUS_NULL_COUNT = 0x40;

const PORT = t.struct({
  access: { type: t.uint8.range(0, 3), description: 'Which bytes are used: 1 low, 2 high, 3 both' },
  readHigh: { type: t.bool, description: 'Whether the next read is of the second byte' },
  writeHigh: { type: t.bool, description: 'Whether the next write is of the second byte' },
  lowByte: { type: t.uint8, description: 'The first byte of a count that is being written' },
  latch: { type: t.uint16, description: 'The output latch (OL)' },
  latched: { type: t.uint8.range(0, 3), description: 'Its bytes that are unread: 1 low, 2 high, 3 both' },
  status: { type: t.optional(t.uint8), description: 'The latched status, until it is read' },
});

/** The Intel 8254 interval timer: three counters at 1,193,182 Hz, the first of which raises IRQ 0. */
export class IsaPit extends defineDevice(IsaDevice, {
  name: 'isa-pit',
  description: 'The 8254 programmable interval timer',
  defaults: { iobase: 0x40, irqNumber: 0 },
  properties: {
    strict: {
      type: t.bool,
      default: false,
      description: 'Follows the datasheet even where QEMU contradicts it: the shape of OUT, and reloads',
    },
    gated: {
      type: t.uint8.range(0, 7),
      default: 0b100,
      description: 'A bit for each counter that obeys its gate; the other gates are tied high',
    },
    outLines: {
      type: t.uint8.range(1, COUNTERS),
      default: 1,
      description: 'How many counters, from the first, drive an output line',
    },
  },
  state: {
    counters: {
      type: t.array(t.struct(element.COUNTER_FIELDS), { length: COUNTERS }),
      reset: [element.POWER_ON, element.POWER_ON, element.POWER_ON],
      description: 'The counting elements',
    },
    ports: {
      type: t.array(PORT, { length: COUNTERS }),
      survives: 'any',
      description: "Each counter's byte order and latches, which no reset reaches",
    },
  },
  inputs: { gate: { count: COUNTERS, description: 'GATE: enables or triggers a counter that is gated' } },
  outputs: { out: { count: 'outLines', description: 'OUT; the first goes to the ISA interrupt' } },
  timers: { edge: 'The next change of an output line' },
  regions: {
    registers: {
      size: 4,
      widths: [1],
      description: 'The three counters and the control word',
      names: { 0: 'COUNTER0', 1: 'COUNTER1', 2: 'COUNTER2', 3: 'CONTROL' },
    },
  },
}) {
  /** The level of OUT for counter 0, 1 or 2, as its status shows it, whether or not it drives a line. */
  outLevel(index: number): boolean {
    return element.outAt(this.counters[index], this.clock.now, this.strict);
  }

  /** The frequency in hertz of the square wave that counter 0, 1 or 2 is making, or zero. */
  frequency(index: number): number {
    return element.frequencyOf(this.counters[index], this.clock.now);
  }

  /** Reads a latched status, else a latched count, else the running count. */
  read(offset: number): number {
    if (offset === CONTROL) return 0;
    const port = this.ports[offset];
    const { status, latched, access } = port;
    if (status !== undefined) {
      port.status = undefined;
      return status;
    }
    if (latched) {
      port.latched = latched === BOTH_BYTES ? HIGH_BYTE : 0;
      return latched === HIGH_BYTE ? port.latch >> 8 : port.latch;
    }
    const high = access === HIGH_BYTE || port.readHigh;
    port.readHigh = access === BOTH_BYTES && !high;
    const count = element.readCount(this.counters[offset], this.clock.now, this.strict);
    return high ? count >> 8 : count;
  }

  /** Writes a byte of a count, a control word, or a command to latch. */
  write(offset: number, _width: number, value: number): void {
    if (offset !== CONTROL) return this.#writeCount(offset, value);
    const index = value >> 6;
    const access = (value >> 4) & 3;
    if (index === READ_BACK) this.#readBack(value);
    else if (access === LATCH) this.#latchCount(index);
    else this.#program(index, access, value);
  }

  /** Pauses, resumes or triggers a counter. */
  onGate(level: boolean, index: number): void {
    // A gate that falls in a reset is read when the reset ends.
    if (!this.#isGated(index) || isInReset(this)) return;
    element.setGate(this.counters[index], level, this.clock.now);
    this.#changed(index);
  }

  /** Updates the lines. While nothing would notice their edges, it sleeps for as long as that must last. */
  onEdge(): void {
    let ignored = true;
    for (let index = 0; index < this.outLines; index++) {
      ignored &&= this.out[index].ignored;
      this.#drive(index);
    }
    this.#schedule(ignored ? this.clock.horizon - 1 : 0);
  }

  /** Starts the counters. The lines stay low until their first edge, so a reset raises no interrupt. */
  override resetExit(_kind: ResetKind): void {
    this.counters.forEach((counter, index) => {
      counter.since = this.clock.now;
      if (!this.#gateLevel(index)) counter.stage = 'paused';
    });
    this.#schedule(0);
    // QEMU's line catches up with OUT just before that first falls, which is an interrupt at half a period.
    if (!this.strict) this.edge.startAt(this.edge.deadline - 1);
  }

  /** Maps the ports, and wires the first output to the interrupt. */
  protected override attach(): void {
    this.machine.ports.map(this.iobase!, this.registers);
    if (this.irqNumber !== undefined) this.out[0].connect(this.bus.interrupt(this.irqNumber));
  }

  /** Refuses a counter that is between two ticks. */
  protected override checkState(): void {
    if (!this.counters.every(({ bias }) => Number.isSafeInteger(bias)))
      throw new Error('A bias is not whole.');
  }

  #isGated(index: number): boolean {
    return (this.gated & (1 << index)) !== 0;
  }

  #gateLevel(index: number): boolean {
    return !this.#isGated(index) || this.gate[index].level;
  }

  #program(index: number, access: number, control: number): void {
    const counter = this.counters[index];
    const port = this.ports[index];
    port.access = access;
    port.readHigh = port.writeHigh = false;
    port.latched = 0;
    port.status = undefined;
    element.halt(counter, this.clock.now, this.strict);
    counter.mode = (control >> 1) & 7;
    counter.bcd = (control & 1) !== 0;
    // QEMU's line waits for the count before it rises.
    if (this.strict || !this.outLevel(index)) this.#changed(index);
    else this.#schedule(0);
  }

  #writeCount(index: number, byte: number): void {
    const counter = this.counters[index];
    const port = this.ports[index];
    const { now } = this.clock;
    port.writeHigh = port.access === BOTH_BYTES && !port.writeHigh;
    if (port.writeHigh) {
      port.lowByte = byte;
      if (counter.mode !== element.TERMINAL_COUNT) return;
      element.halt(counter, now, this.strict);
    } else {
      const low = port.access === BOTH_BYTES ? port.lowByte : 0;
      const bits = port.access <= LOW_BYTE ? byte : (byte << 8) | low;
      element.writeCount(counter, bits, now, this.#gateLevel(index), this.strict);
    }
    this.#changed(index);
  }

  #latchCount(index: number): void {
    const port = this.ports[index];
    if (port.latched) return;
    port.latch = element.readCount(this.counters[index], this.clock.now, this.strict);
    port.latched = port.access;
  }

  #readBack(command: number): void {
    for (let index = 0; index < COUNTERS; index++) {
      if (!(command & (FIRST_COUNTER << index))) continue;
      if (!(command & SKIP_COUNT)) this.#latchCount(index);
      if (!(command & SKIP_STATUS)) this.ports[index].status ??= this.#status(index);
    }
  }

  #status(index: number): number {
    const out = this.outLevel(index) ? STATUS_OUT : 0;
    const { nullCount, mode, bcd } = this.counters[index];
    return out | (nullCount ? STATUS_NULL_COUNT : 0) | (this.ports[index].access << 4) | (mode << 1) | +bcd;
  }

  #changed(index: number): void {
    if (index >= this.outLines) return;
    this.#drive(index);
    this.#schedule(0);
  }

  #drive(index: number): void {
    this.out[index].set(element.lineAt(this.counters[index], this.clock.now, this.strict));
  }

  #schedule(notBefore: number): void {
    let next = Infinity;
    for (let index = 0; index < this.outLines; index++) {
      next = Math.min(next, element.nextEdge(this.counters[index], this.clock.now, this.strict));
    }
    this.edge.startAt(Math.max(next, notBefore));
  }
}
