/**
 * Virtio queues, transports and devices.
 *
 * @module
 */
export {};
