import { defineDevice, partsOf, t } from '@qom/devices';
import { AddressSpace, FAULT } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import { I2cTarget } from './target.js';

/**
 * A target that is a bank of registers, as most sensors are. The first byte of a write chooses an offset in the
 * device's first region. Every other byte is read or written there, and moves the offset on by one.
 */
export class I2cRegisterTarget extends defineDevice(I2cTarget, {
  name: 'i2c-register-target',
  description: 'A bank of registers on an I2C bus',
  abstract: true,
  state: { i2cPointer: { type: t.uint8, description: 'The offset that the next byte is for' } },
}) {
  readonly #space = AddressSpace.memory('I2C registers');

  /** Takes the offset, or writes a byte. */
  override receive(byte: number, index: number): boolean | void {
    if (index === 0) return void (this.i2cPointer = byte);
    const offset = this.#next();
    if (!this.#space.write(offset, 1, byte)) this.#stray('Write to', offset);
  }

  /** Reads a byte. */
  override transmit(_index: number): number {
    const offset = this.#next();
    const byte = this.#space.read(offset, 1);
    if (byte === FAULT) this.#stray('Read of', offset);
    return byte & 0xff;
  }

  /** Claims its address, and puts its first region behind it. An override calls `super`. */
  protected override attach(): void {
    super.attach();
    const [region] = partsOf(this).regions;
    if (!region) throw new QomError('bad-declaration', `${this} needs a region to hold its registers.`);
    this.#space.map(0, region);
  }

  #next(): number {
    const offset = this.i2cPointer;
    this.i2cPointer = (offset + 1) & 0xff;
    return offset;
  }

  #stray(access: string, offset: number): void {
    this.guestError(`${access} 0x${offset.toString(16)}, which has no register`);
  }
}
