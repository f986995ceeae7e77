import { Bus, ColdPlugBus, DeviceTreeBus, type Device, type DeviceTreeSeat } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { defineObject, t } from '@qom/properties';
import { isInReset } from '@qom/resettable';
import type { I2cTarget } from './target.js';

/** Which way the bytes of a message go, as the controller sees it. */
export type I2cDirection = 'read' | 'write';

export const addressType = /* @__PURE__ */ t.uint8.range(0, 0x7f);
const directionType = /* @__PURE__ */ t.enum(['read', 'write']);
const lengthType = /* @__PURE__ */ t.uint32.range(0, 2 ** 24);

/** What the data line reads as when nothing pulls it low. */
export const IDLE_BYTE = 0xff;

/** Counts a byte, and gives its index. */
function count(target: I2cTarget): number {
  const index = target.i2cIndex;
  target.i2cIndex = Math.min(index + 1, 0xffff_ffff);
  return index;
}

/**
 * An I2C bus, byte by byte. A controller has one as a child, and calls `start`, `send`, `receive` and `stop`. As on
 * the wire, each target remembers its own part in a transfer, so the bus has nothing to save or reset.
 */
export class I2cBus extends defineObject(Bus, {
  name: 'i2c-bus',
  description: 'An I2C bus',
  interfaces: [ColdPlugBus, DeviceTreeBus],
  shared: { hotpluggable: false },
}) {
  /** @internal */
  readonly _targets = new Map<number, I2cTarget>();

  /** The target that has an address. */
  targetAt(address: number): I2cTarget | undefined {
    return this._targets.get(address);
  }

  /** A start or a repeated start, and a 7-bit address. Returns whether a target acknowledged it. */
  start(address: number, direction: I2cDirection): boolean {
    directionType.check(direction, 'An I2C direction');
    const target = this.targetAt(addressType.check(address, 'An I2C address'));
    if (this.#current !== target) this.stop();
    if (!target?.realized || isInReset(target)) return false;
    if (target.onStart(direction) === false) {
      if (target.i2cPhase !== 'idle') target.i2cPhase = 'finished';
      return false;
    }
    target.i2cPhase = direction;
    target.i2cIndex = 0;
    return true;
  }

  /** Sends a byte to the target that is being written. Returns whether it was acknowledged. */
  send(byte: number): boolean {
    t.uint8.check(byte, 'A byte');
    const target = this.#inPhase('write');
    return target !== undefined && target.receive(byte, count(target)) !== false;
  }

  /** Takes a byte from the target that is being read, or 0xff from none. A controller leaves the last unacknowledged. */
  receive(acknowledge: boolean = true): number {
    const target = this.#inPhase('read');
    if (!target) return IDLE_BYTE;
    const byte = target.transmit(count(target)) & 0xff;
    if (!acknowledge) target.i2cPhase = 'finished';
    return byte;
  }

  /** A stop, which ends the transfer. */
  stop(): void {
    const target = this.#current;
    if (!target) return;
    target.i2cPhase = 'idle';
    target.onStop();
  }

  /**
   * A whole transfer, as a driver makes it: writes `bytes`, reads `length` bytes after a repeated start, and stops.
   * Returns what was read, or `undefined` if the address or a byte was not acknowledged.
   */
  transfer(address: number, bytes: Iterable<number>, length: number = 0): number[] | undefined {
    const message = t.array(t.uint8).check([...bytes], 'The bytes');
    lengthType.check(length, 'The length to read');
    const writes = message.length > 0 || length === 0;
    const written = !writes || (this.start(address, 'write') && message.every((byte) => this.send(byte)));
    const ready = written && (length === 0 || this.start(address, 'read'));
    const read = ready ? Array.from({ length }, (_, i) => this.receive(i + 1 < length)) : undefined;
    this.stop();
    return read;
  }

  /** Puts a target below its controller in a device tree, at its address. */
  deviceTreeSeat(device: Device): DeviceTreeSeat {
    const { address } = device as I2cTarget;
    if (address !== undefined) return { reg: [address] };
    throw new QomError('bad-device-tree', `${device} is on ${this}, and has no address.`);
  }

  get #current(): I2cTarget | undefined {
    for (const target of this._targets.values()) if (target.i2cPhase !== 'idle') return target;
    return undefined;
  }

  #inPhase(phase: I2cDirection): I2cTarget | undefined {
    const target = this.#current;
    if (!target || target.i2cPhase === phase) return target;
    const why =
      target.i2cPhase === 'finished' ? 'its message was over' : `it was addressed for a ${target.i2cPhase}`;
    target.guestError(`It was ${phase === 'read' ? 'read' : 'written to'}, but ${why}`);
    return undefined;
  }
}
