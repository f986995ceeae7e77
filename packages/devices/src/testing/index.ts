/**
 * A test kit for the authors of devices and drivers. It works with any test runner.
 *
 * @module
 */
export { checkConformance } from './conformance.js';
export type { ConformanceOptions } from './conformance.js';
export type { Fault, FaultOptions } from './harness/faults.js';
export { harness, Harness } from './harness/harness.js';
export type { Checkpoint } from './harness/harness.js';
export type { ConsoleOptions, WaitOptions } from './harness/options.js';
export { mount, Rig } from './rig.js';
export type { DeviceClass, MountOptions, Probe } from './rig.js';
export type { Action, Random } from './steps.js';
