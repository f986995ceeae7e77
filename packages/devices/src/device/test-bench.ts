import type { Machine } from '../machine/machine.js';
import type { Device } from './device.js';

/**
 * The key under which a bus's base class keeps its {@link TestBench}: `static readonly [TEST_BENCH] = { … }`.
 * `mount` and `checkConformance` then work for its devices as they do for those on the system bus.
 */
export const TEST_BENCH: unique symbol = /* @__PURE__ */ Symbol('test bench');

/** What the test kit needs in order to mount the devices of one kind of bus. */
export interface TestBench<D extends Device = Device> {
  /** The methods that a subclass may override, so that the conformance check finds one that is spelt wrong. */
  readonly hooks?: readonly string[];
  /** Plugs in a controller. It is not called if the test's own options have provided the bus. */
  provide(machine: Machine): void;
  /** Fills in what the test left out, such as an address, before the device is plugged in. */
  complete?(device: D): void;
  /** Does what firmware would after a reset, so that the device is ready for use. */
  start?(device: D): void;
  /** Takes one random step on the bus, for the conformance check. Its result is compared. */
  exercise?(device: D, random: (limit: number) => number): unknown;
}

/** The bench of a device's class, if it has one. */
export const benchOf = (device: Device): TestBench | undefined =>
  (device.constructor as { [TEST_BENCH]?: TestBench })[TEST_BENCH];
