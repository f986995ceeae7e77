/**
 * A 64-bit RISC-V hart, as a device.
 *
 * @module
 */
export { Hart } from './hart.js';
export type { PrivilegeMode } from './hart.js';
export { TimeSource } from './time-source.js';
