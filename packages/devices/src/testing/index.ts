/**
 * A test kit for device authors. It works with any test runner.
 *
 * @module
 */
export { checkConformance } from './conformance.js';
export type { ConformanceOptions } from './conformance.js';
export { mount, Rig } from './rig.js';
export type { DeviceClass, MountOptions, Probe } from './rig.js';
export type { Action, Random } from './steps.js';
