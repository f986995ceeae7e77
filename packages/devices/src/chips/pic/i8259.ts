import { is } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineDevice, IsaDevice, type InputLine } from '../../index.js';

// What a write to the first port is.
const [IS_ICW1, IS_OCW3] = [0x10, 0x08];
const [OCW2_END, OCW2_SPECIFIC, OCW2_ROTATE] = [0x20, 0x40, 0x80];
const [OCW3_ISR, OCW3_SELECT, OCW3_POLL, OCW3_SPECIAL_MASK, OCW3_SET_MASK_MODE] = [
  0x01, 0x02, 0x04, 0x20, 0x40,
];
const POLL_PENDING = 0x80;

const INPUTS = 8;
/** The bits of a command or a vector that hold an input's number. */
const INPUT_BITS = 0x07;
const NONE = -1;
/** The input whose vector is given when a request has gone by the time it is acknowledged. */
const SPURIOUS = 7;
/** What a CPU reads when no controller drives the bus. */
const OPEN_BUS = 0xff;

/**
 * An 8259A interrupt controller, after Intel's datasheet, with the edge/level control register of later PCs.
 * To cascade, connect a slave's `int` to one of the master's `ir` inputs.
 */
export class I8259 extends defineDevice(IsaDevice, {
  name: 'isa-i8259',
  description: 'An 8259A interrupt controller',
  userCreatable: false,
  properties: {
    master: { type: t.bool, default: false, description: 'Whether it is the master of a cascade' },
    elcrAddress: {
      name: 'elcr_addr',
      type: t.optional(t.uint32.range(0, 0xffff)),
      description: 'The port of the edge/level control register, if it has one',
    },
    elcrMask: {
      name: 'elcr_mask',
      type: t.uint8,
      default: 0xff,
      description: 'The inputs that the edge/level control register can make level-triggered',
    },
  },
  registers: {
    icw1: { description: 'Initialization word 1', fields: { hasIcw4: 0, single: 1, levelTriggered: 3 } },
    icw4: {
      description: 'Initialization word 4',
      fields: { x86: 0, autoEoi: 1, bufferedMaster: 2, buffered: 3, specialFullyNested: 4 },
    },
  },
  state: {
    irr: { type: t.uint8, description: 'The inputs that request service' },
    isr: { type: t.uint8, description: 'The inputs that are in service' },
    imr: { type: t.uint8, description: 'The inputs that are masked' },
    levelInputs: { type: t.uint8, description: 'The edge/level control register: a 1 is level-triggered' },
    vectorBase: { type: t.uint8, description: 'The vector of input 0' },
    icw3: { type: t.uint8, description: "A master's inputs that have slaves, or a slave's number" },
    expecting: {
      type: t.enum(['OCW1', 'ICW2', 'ICW3', 'ICW4']),
      description: 'What the next write to the second port is',
    },
    highest: { type: t.uint8.range(0, INPUTS - 1), description: 'The input with the highest priority' },
    rotateOnAutoEoi: {
      type: t.bool,
      description: 'Whether an automatic end of interrupt rotates priorities',
    },
    specialMask: { type: t.bool, description: 'Whether a masked input in service lets lower ones through' },
    readsIsr: { type: t.bool, description: 'Whether the first port reads ISR rather than IRR' },
    polling: { type: t.bool, description: 'Whether the next read is a poll' },
  },
  inputs: { ir: { count: INPUTS, description: 'The interrupt requests' } },
  outputs: { int: 'High while a request deserves the attention of the CPU, or of the master' },
  regions: {
    registers: { size: 2, widths: [1], description: 'The command and data ports' },
    elcr: { size: 1, widths: [1], description: 'The edge/level control register', names: { 0: 'ELCR' } },
  },
}) {
  /**
   * A CPU's interrupt acknowledge cycle: puts the most urgent request in service, in a slave too, and returns
   * its vector. With no request it returns that of input 7, and puts nothing in service.
   */
  acknowledge(): number {
    const input = this.#mostUrgent();
    if (input === NONE) return this.vectorBase | SPURIOUS;
    this.#serve(input);
    // INT falls during the cycle, so that a master sees an edge for a slave's next request.
    this.int.lower();
    const vector = this.#slaveInputs & (1 << input) ? this.#askSlave(input) : this.vectorBase | input;
    this.updateLines();
    return vector;
  }

  /** Reads a poll word if one was asked for, and otherwise IRR or ISR at offset 0 and IMR at offset 1. */
  read(offset: number): number {
    if (!this.polling) return offset ? this.imr : this.readsIsr ? this.isr : this.irr;
    this.polling = false;
    const input = this.#mostUrgent();
    if (input === NONE) return 0;
    this.#serve(input);
    this.updateLines();
    return POLL_PENDING | input;
  }

  /** Takes an initialization or operation command word. */
  write(offset: number, _width: number, value: number): void {
    if (offset) this.#writeData(value);
    else if (value & IS_ICW1) this.#initialize(value);
    else if (value & IS_OCW3) this.#selectModes(value);
    else this.#endOrRotate(value);
    this.updateLines();
  }

  /** Reads the edge/level control register. */
  readElcr(): number {
    return this.levelInputs;
  }

  /** Writes the edge/level control register. */
  writeElcr(_offset: number, _width: number, value: number): void {
    this.levelInputs = value & this.elcrMask;
    this.updateLines();
  }

  /** Latches a rising edge. The request then stands until it is served, even if the input falls. */
  onIr(level: boolean, index: number): void {
    if (level) this.irr |= 1 << index;
    this.updateLines();
  }

  /** A request that is latched already gains nothing from more edges. */
  override ignoresEdges({ index }: InputLine): boolean {
    return !this.icw1.levelTriggered && (this.irr & ~this.levelInputs & (1 << index!)) !== 0;
  }

  /** Names a register by the controller's present mode. */
  override registerName(region: string, offset: number, isWrite: boolean): string | undefined {
    if (region !== 'registers') return super.registerName(region, offset, isWrite);
    if (isWrite) return offset ? this.expecting : 'ICW1|OCW2|OCW3';
    return this.polling ? 'POLL' : offset ? 'IMR' : this.readsIsr ? 'ISR' : 'IRR';
  }

  /** Makes the level-triggered requests follow their inputs, and sets `int`. */
  protected override updateLines(): void {
    const levelTriggered = this.icw1.levelTriggered ? 0xff : this.levelInputs;
    for (let input = 0, bit = 1; bit <= levelTriggered; input++, bit <<= 1) {
      if (levelTriggered & bit) this.irr = this.ir[input].level ? this.irr | bit : this.irr & ~bit;
    }
    this.int.set(this.#mostUrgent() !== NONE);
  }

  /** Maps the edge/level control register too. */
  protected override attach(): void {
    super.attach();
    if (this.elcrAddress !== undefined) this.machine.ports.map(this.elcrAddress, this.elcr);
  }

  get #slaveInputs(): number {
    return this.master ? this.icw3 : 0;
  }

  /** The input with the highest priority among `inputs`. */
  #first(inputs: number): number {
    if (inputs === 0) return NONE;
    const rotated = (inputs | (inputs << INPUTS)) >> this.highest;
    return (31 - Math.clz32(rotated & -rotated) + this.highest) & INPUT_BITS;
  }

  /** The unmasked request that outranks everything in service. */
  #mostUrgent(): number {
    const requests = this.irr & ~this.imr;
    let blockers = this.isr;
    if (this.specialMask) blockers &= ~this.imr;
    if (this.icw4.specialFullyNested) blockers &= ~this.#slaveInputs;
    const input = this.#first(requests | blockers);
    return input === NONE || blockers & (1 << input) ? NONE : input;
  }

  #serve(input: number): void {
    this.irr &= ~(1 << input);
    if (!this.icw4.autoEoi) this.isr |= 1 << input;
    else if (this.rotateOnAutoEoi) this.#makeLowest(input);
  }

  #askSlave(input: number): number {
    for (const { owner } of this.ir[input].sources) {
      if (is(owner, I8259) && !owner.master && (owner.icw3 & INPUT_BITS) === input)
        return owner.acknowledge();
    }
    this.guestError(`ICW3 puts a slave on input ${input}, and none there has that number`);
    return OPEN_BUS;
  }

  #makeLowest(input: number): void {
    this.highest = (input + 1) & INPUT_BITS;
  }

  #initialize(icw1: number): void {
    this.icw1.write(icw1);
    this.icw4.value = this.icw3 = this.irr = this.isr = this.imr = this.highest = this.vectorBase = 0;
    this.rotateOnAutoEoi = this.specialMask = this.readsIsr = this.polling = false;
    this.expecting = 'ICW2';
    // A level-triggered request outlasts this, and a master that has just been set up needs an edge for it.
    this.int.lower();
  }

  #writeData(value: number): void {
    const word = this.expecting;
    if (word === 'OCW1') return void (this.imr = value);
    if (word === 'ICW2') this.vectorBase = value & ~INPUT_BITS;
    else if (word === 'ICW3') this.icw3 = value;
    else this.icw4.write(value);
    if (word === 'ICW2' && !this.icw1.single) this.expecting = 'ICW3';
    else this.expecting = word !== 'ICW4' && this.icw1.hasIcw4 ? 'ICW4' : 'OCW1';
    if (this.expecting === 'OCW1' && !this.icw4.x86) this.unimplemented('MCS-80/85 mode');
  }

  #endOrRotate(ocw2: number): void {
    const rotate = (ocw2 & OCW2_ROTATE) !== 0;
    if (!(ocw2 & (OCW2_END | OCW2_SPECIFIC))) return void (this.rotateOnAutoEoi = rotate);
    const input = ocw2 & OCW2_SPECIFIC ? ocw2 & INPUT_BITS : this.#first(this.isr);
    if (input === NONE) return;
    if (ocw2 & OCW2_END) this.isr &= ~(1 << input);
    if (rotate) this.#makeLowest(input);
  }

  #selectModes(ocw3: number): void {
    if (ocw3 & OCW3_POLL) this.polling = true;
    if (ocw3 & OCW3_SELECT) this.readsIsr = (ocw3 & OCW3_ISR) !== 0;
    if (ocw3 & OCW3_SET_MASK_MODE) this.specialMask = (ocw3 & OCW3_SPECIAL_MASK) !== 0;
  }
}
