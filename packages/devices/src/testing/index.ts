/**
 * A test kit for device authors. It works with any test runner.
 *
 * @module
 */
export { checkConformance } from './conformance.js';
export type { ConformanceOptions } from './conformance.js';
export { mount } from './rig.js';
export type { DeviceClass, MountOptions, Probe, Rig } from './rig.js';
export type { Action, Random } from './steps.js';
