import { defineInterface, QomError, QomObject } from '@qom/kernel';
import { defineObject } from '@qom/properties';
import { Resettable } from '@qom/resettable';
import type { Device } from './device.js';
import type { InputLine } from '../lines/lines.js';

/** What devices plug into. A bus is a child of the device that provides it, and is reset with that device. */
export class Bus extends defineObject(QomObject, {
  name: 'bus',
  description: 'What devices plug into',
  abstract: true,
  interfaces: [Resettable],
  shared: {
    /** Whether devices may come and go once the machine has started. */
    hotpluggable: true,
  },
}) {
  /** @internal */
  readonly _devices = new Set<Device>();
  #interrupts: readonly (InputLine | undefined)[] = [];

  /** The realized devices on it, in the order they were plugged in. */
  get devices(): ReadonlySet<Device> {
    return this._devices;
  }

  /** Says where each interrupt number leads, for the devices that are plugged in from now on. */
  routeInterrupts(inputs: readonly (InputLine | undefined)[]): void {
    this.#interrupts = [...inputs];
  }

  /** The input that an interrupt number leads to. */
  interrupt(number: number): InputLine {
    const input = this.#interrupts[number];
    if (input) return input;
    const [first, last] = [this.#interrupts.findIndex(Boolean), this.#interrupts.findLastIndex(Boolean)];
    const range = first < 0 ? 'It has none.' : `It has ${first} to ${last}.`;
    throw new QomError('no-interrupt', `${this} has no interrupt ${number}. ${range}`);
  }

  /** Its devices. */
  resetChildren(): Iterable<Resettable> {
    return this._devices;
  }
}

/**
 * Marks a bus that a monitor can never change, as QEMU's buses without hot-plug. A bus that is only not
 * `hotpluggable` lets it add and remove devices until the machine starts.
 */
export const ColdPlugBus = defineInterface<object>({
  name: 'cold-plug-bus',
  description: 'A bus that a monitor cannot change',
});
