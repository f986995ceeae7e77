import { defineDevice, InDeviceTree, SECOND, SysBusDevice, t } from '@qom/devices';
import type { DeviceTreeNode, Width } from '@qom/devices';
import { I2cBus } from './bus.js';

// Written from OpenCores' "I2C-Master Core Specification". It is the bus's only controller, so it never loses
// arbitration.

const [PRESCALE_LOW, PRESCALE_HIGH, CONTROL, DATA, COMMAND] = [0, 1, 2, 3, 4];
const NAMES = ['PRERlo', 'PRERhi', 'CTR', 'RXR/TXR', 'SR/CR'];
/** The bits of a command that do something on the bus: STA, STO, RD and WR. */
const ACTIONS = 0xf0;
const IACK = 0x01;
/** A bit on the bus takes five periods of the prescaled clock. */
const PERIODS_PER_BIT = 5;
const STANDARD_MODE_HERTZ = 100_000;

/** The OpenCores I2C controller. A command takes as long as its bits would on the wire. */
export class I2cOcores extends defineDevice(SysBusDevice, {
  name: 'i2c-ocores',
  description: 'The OpenCores I2C controller',
  interfaces: [InDeviceTree],
  properties: {
    i2c: { type: t.child(I2cBus), description: 'Its bus' },
    regshift: {
      type: t.uint8.range(0, 12),
      default: 0,
      description: 'The registers are 2 to this power bytes apart',
    },
    frequency: {
      type: t.uint32.range(1_000_000, 0xffff_ffff),
      default: 20_000_000,
      description: 'Its input clock, in hertz',
    },
    size: { type: t.size, access: 'computed', description: 'How many bytes of memory space it takes' },
  },
  registers: {
    prescale: { size: 2, reset: 0xffff, description: 'PRER: the clock is divided by one more than this' },
    control: { description: 'CTR', fields: { interruptEnable: 6, enable: 7 } },
    transmitData: { description: 'TXR' },
    receiveData: { description: 'RXR' },
    command: {
      description: 'CR: the command that is under way',
      fields: { nack: 3, send: 4, receive: 5, stop: 6, start: 7 },
    },
    status: { description: 'SR', fields: { interrupt: 0, transferring: 1, busy: 6, nacked: 7 } },
  },
  state: { addressing: { type: t.bool, description: 'Whether the next byte is an address' } },
  outputs: { irq: 'High once a command has finished, while the interrupt is enabled' },
  timers: { done: 'The end of the command' },
  regions: { registers: { size: 'size', description: 'Five byte registers, spaced out' } },
}) {
  /** How many bytes of memory space it takes. */
  get size(): number {
    return 8 << this.regshift;
  }

  /** Reads the register that `offset` falls in. */
  read(offset: number): number {
    switch (offset >> this.regshift) {
      case PRESCALE_LOW:
        return this.prescale.read(0xff);
      case PRESCALE_HIGH:
        return this.prescale.value >> 8;
      case CONTROL:
        return this.control.read();
      case DATA:
        return this.receiveData.read();
      case COMMAND:
        return this.status.read();
      default:
        this.guestError(`Read of 0x${offset.toString(16)}, which has no register`);
        return 0;
    }
  }

  /** Writes the register that `offset` falls in. */
  write(offset: number, _width: Width, value: number): void {
    const index = offset >> this.regshift;
    if (index === PRESCALE_LOW || index === PRESCALE_HIGH) {
      if (this.control.enable) this.guestError('The prescaler was changed while the core was enabled');
      this.prescale.write(value << (8 * index), 0xff << (8 * index));
    } else if (index === CONTROL) this.control.write(value);
    else if (index === DATA) this.transmitData.write(value);
    else if (index === COMMAND) this.#begin(value);
    else this.guestError(`Write to 0x${offset.toString(16)}, which has no register`);
    this.updateLines();
  }

  /** Carries the command out on the bus, and reports it. */
  onDone(): void {
    const { command, status, i2c } = this;
    this.addressing ||= command.start;
    if (command.receive) this.receiveData.value = i2c.receive(!command.nack);
    else if (command.send) status.nacked = !this.#send(this.transmitData.value);
    if (command.stop) {
      i2c.stop();
      status.busy = this.addressing = false;
    }
    command.value = 0;
    status.transferring = false;
    status.interrupt = true;
    this.updateLines();
  }

  /** The specification's name for the register. */
  override registerName(region: string, offset: number, isWrite: boolean): string | undefined {
    if (region !== 'registers') return super.registerName(region, offset, isWrite);
    return NAMES[offset >> this.regshift]?.split('/').at(isWrite ? -1 : 0);
  }

  /** Its node in a device tree. Its targets go below it. */
  deviceTreeNode(): DeviceTreeNode {
    const properties = {
      'opencores,ip-clock-frequency': this.frequency,
      'clock-frequency': STANDARD_MODE_HERTZ,
      'reg-shift': this.regshift,
      'reg-io-width': 1,
      '#address-cells': 1,
      '#size-cells': 0,
    };
    return { name: 'i2c', compatible: 'opencores,i2c-ocores', properties };
  }

  /** Drives the interrupt. */
  protected override updateLines(): void {
    this.irq.set(this.status.interrupt && this.control.interruptEnable);
  }

  #begin(value: number): void {
    const { command, status } = this;
    if (value & IACK) status.interrupt = false;
    if (!(value & ACTIONS)) return;
    if (!this.control.enable) return this.guestError('A command was given while the core was disabled');
    if (this.done.pending) {
      this.guestError('A command was given before the last one had finished');
      return;
    }
    command.write(value);
    const movesByte = command.send || command.receive;
    if (movesByte && !command.start && !status.busy) this.guestError('A byte was transferred with no start');
    status.busy ||= command.start;
    status.transferring = true;
    const bits = Number(command.start) + 9 * Number(movesByte) + Number(command.stop);
    this.done.startIn(
      Math.ceil((bits * PERIODS_PER_BIT * (this.prescale.value + 1) * SECOND) / this.frequency),
    );
  }

  #send(byte: number): boolean {
    if (!this.addressing) return this.i2c.send(byte);
    this.addressing = false;
    return this.i2c.start(byte >> 1, byte & 1 ? 'read' : 'write');
  }
}
