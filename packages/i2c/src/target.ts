import { defineDevice, Device, t, TEST_BENCH, type TestBench } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { bench } from './bench.js';
import { addressType, I2cBus, IDLE_BYTE, type I2cDirection } from './bus.js';

/**
 * A device on an I2C bus. The bus calls its four hooks only for transfers to its address, and counts the bytes,
 * so that a target needs no state of its own to know where it is in a message.
 */
export class I2cTarget extends defineDevice(Device, {
  name: 'i2c-slave',
  description: 'A device on an I2C bus',
  abstract: true,
  bus: I2cBus,
  properties: {
    address: { type: t.optional(addressType), description: 'Its 7-bit address on the bus' },
  },
  state: {
    i2cPhase: {
      type: t.enum(['idle', 'write', 'read', 'finished']),
      description: 'Its part in the transfer: none, being written, being read, or waiting for the stop',
    },
    i2cIndex: { type: t.uint32, description: 'How many bytes have passed since it was addressed' },
  },
}) {
  /** How the test kit mounts it: alone on a bus, at 0x50 unless it has an address. */
  static readonly [TEST_BENCH]: TestBench<I2cTarget> = bench;

  /** A start, or a repeated start, has named its address. Return `false` to leave that unacknowledged. */
  onStart(_direction: I2cDirection): boolean | void {}

  /** Takes a byte from the controller; `index` counts from the start. Return `false` to leave it unacknowledged. */
  receive(_byte: number, _index: number): boolean | void {
    this.guestError('It was written to, and takes no data');
    return false;
  }

  /** Gives the controller a byte; `index` counts from the start. */
  transmit(_index: number): number {
    this.guestError('It was read, and has no data');
    return IDLE_BYTE;
  }

  /** Its part is over: there was a stop, or a repeated start that named another address. */
  onStop(): void {}

  /** Claims its address. An override calls `super`. */
  protected override attach(): void {
    const { address, bus } = this;
    if (address === undefined)
      throw new QomError(
        'missing-property',
        `${this}: Property 'address' is required, to say where it goes.`,
      );
    const rival = bus.targetAt(address);
    if (rival)
      throw new QomError(
        'address-taken',
        `${this} cannot have address 0x${address.toString(16)}: ${rival} has it.`,
      );
    bus._targets.set(address, this);
    this.untilUnrealize(() => void bus._targets.delete(address));
  }
}
