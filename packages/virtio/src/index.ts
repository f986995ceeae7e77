/**
 * Virtio queues, transports and devices.
 *
 * @module
 */
export { VirtioBus } from './facilities/bus.js';
export { VirtioDevice } from './device/device.js';
export type { VirtqueueShape } from './device/device.js';
export { VirtioBlk, VirtioBlkPci } from './devices/block.js';
export { RngBackend, VirtioRng, VirtioRngPci } from './devices/entropy.js';
export { VirtioNet, VirtioNetPci } from './devices/network.js';
export { VirtioConsole, VirtioSerialPort } from './devices/serial-port.js';
export { VirtioSerial, VirtioSerialBus, VirtioSerialPci } from './devices/serial.js';
export { VirtioRequest } from './queue/request.js';
export { Virtqueue } from './queue/virtqueue.js';
export { VirtioMmio, VirtioMmioBus } from './transports/mmio.js';
export { overPci } from './device/over-pci.js';
export type { VirtioPciClass } from './device/over-pci.js';
export { VirtioPci, VirtioPciBus } from './transports/pci.js';
