/**
 * Drives a virtio device's queues in a test, with no guest. It works with any test runner.
 *
 * @module
 */
export { mountVirtio, VirtioRig } from './rig.js';
export type { RequestPart, Submission, VirtioRigOptions } from './rig.js';
