import { defineDevice, InDeviceTree, t, type DeviceTreeNode } from '@qom/devices';
import type { I2cDirection } from './bus.js';
import { I2cTarget } from './target.js';

// Written from the TMP105's datasheet. A conversion takes no time, so the fault queue is stored but delays nothing.

const [TEMPERATURE, CONFIGURATION, LOW_LIMIT] = [0, 1, 2];

/** Temperatures are signed, in 256ths of a degree. */
const signed = (word: number): number => (word << 16) >> 16;

/** Texas Instruments' TMP105 temperature sensor, which drivers for the LM75 can use. */
export class Tmp105 extends defineDevice(I2cTarget, {
  name: 'tmp105',
  description: 'A TMP105 temperature sensor',
  interfaces: [InDeviceTree],
  defaults: { address: 0x48 },
  properties: {
    temperature: {
      type: t.int32.range(-128_000, 127_999),
      default: 0,
      access: 'writable',
      description: 'What it measures, in thousandths of a degree Celsius',
    },
  },
  // The chip has no reset pin, so only a loss of power clears it.
  registers: {
    pointer: {
      description: 'Which register is read or written',
      survives: 'warm',
      fields: { index: { bit: 0, width: 2 } },
    },
    configuration: {
      description: 'How it converts and alerts',
      survives: 'warm',
      fields: {
        shutdown: 0,
        interruptMode: 1,
        activeHigh: 2,
        faultQueue: { bit: 3, width: 2 },
        resolution: { bit: 5, width: 2 },
      },
    },
    lowLimit: {
      description: 'TLOW: the alert ends below it',
      size: 2,
      reset: 0x4b00,
      survives: 'warm',
      fields: { limit: { bit: 4, width: 12 } },
    },
    highLimit: {
      description: 'THIGH: the alert begins at it',
      size: 2,
      reset: 0x5000,
      survives: 'warm',
      fields: { limit: { bit: 4, width: 12 } },
    },
  },
  state: {
    reading: { type: t.int16, survives: 'warm', description: 'The last conversion, in 256ths of a degree' },
    hot: {
      type: t.bool,
      survives: 'warm',
      description: 'Whether it has reached the high limit, and not yet fallen below the low one',
    },
    alerting: { type: t.bool, survives: 'warm', description: 'Whether an interrupt waits for a read' },
    latch: { type: t.uint16, description: 'The register that is on its way in or out' },
  },
  outputs: { alert: 'The level of the ALERT pin, which is active low unless the polarity bit is set' },
}) {
  /** Latches the chosen register for a read, so that its two bytes belong together. A read ends an interrupt. */
  override onStart(direction: I2cDirection): void {
    if (direction === 'write') return;
    const { reading, configuration, lowLimit, highLimit } = this;
    this.latch = [reading & 0xffff, configuration.value << 8, lowLimit.value, highLimit.value][
      this.pointer.index
    ];
    this.alerting = false;
    this.#measure();
  }

  /** Gives the register, high byte first. */
  override transmit(index: number): number {
    return [this.latch >> 8, this.latch & 0xff][index] ?? 0xff;
  }

  /** Takes the pointer, and then the register's bytes. */
  override receive(byte: number, index: number): void {
    const register = this.pointer.index;
    if (index === 0) this.pointer.write(byte);
    else if (register === TEMPERATURE) this.guestError('The temperature register is read-only');
    else if (index > (register === CONFIGURATION ? 1 : 2)) this.guestError('A write ran past its register');
    else if (register === CONFIGURATION) this.#configure(byte);
    else if (index === 1) this.latch = byte << 8;
    else (register === LOW_LIMIT ? this.lowLimit : this.highLimit).write(this.latch | byte);
    this.#measure();
  }

  /** Follows the temperature. */
  onPropertyChange(): void {
    if (this.realized) this.#measure();
  }

  /** Makes its first conversion. */
  override resetExit(): void {
    this.#measure();
  }

  /** Its node in a device tree. */
  deviceTreeNode(): DeviceTreeNode {
    return { name: 'temperature-sensor', compatible: 'ti,tmp105' };
  }

  /** Drives the ALERT pin. */
  protected override updateLines(): void {
    const { interruptMode, activeHigh } = this.configuration;
    this.alert.set((interruptMode ? this.alerting : this.hot) === activeHigh);
  }

  #configure(byte: number): void {
    const { configuration } = this;
    configuration.write(byte);
    if (configuration.shutdown || !configuration.interruptMode) this.alerting = false;
    const oneShot = byte & 0x80;
    if (configuration.shutdown && oneShot) this.#convert();
  }

  #measure(): void {
    if (!this.configuration.shutdown) this.#convert();
    this.updateLines();
  }

  #convert(): void {
    const step = 0x80 >> this.configuration.resolution;
    this.reading = Math.trunc((this.temperature * 256) / 1000) & -step;
    const crossed = this.hot
      ? this.reading < signed(this.lowLimit.value)
      : this.reading >= signed(this.highLimit.value);
    if (!crossed || this.alerting) return;
    this.hot = !this.hot;
    this.alerting = this.configuration.interruptMode;
  }
}
