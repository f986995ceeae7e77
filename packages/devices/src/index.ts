/**
 * Declare a device once, and get typed I/O, lines, timers, reset, snapshots and introspection.
 *
 * @module
 */
// A device needs the value types, so they come from here too.
export { t } from '@qom/properties';
// So do the types of a handler's and a reset phase's parameters.
export type { Width } from '@qom/ioport';
export type { ResetKind } from '@qom/resettable';
export * from './core/index.js';
export { buildDeviceTree } from './device-tree/generate.js';
export { loadSnapshot } from './snapshot/load.js';
export { saveSnapshot } from './snapshot/save.js';
