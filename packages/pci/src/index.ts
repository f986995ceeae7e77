/**
 * The PCI bus, devices that declare their BARs, and an ECAM host.
 *
 * @module
 */
export { PciBus, PcieBus } from './bus.js';
export type { BarDeclaration, CapabilityDeclaration, PciDeclaration } from './declaration.js';
export { PciDevice } from './device.js';
export { Edu } from './devices/edu.js';
export { PciSerial } from './devices/serial.js';
export { GpexHost, GpexRoot } from './host/ecam.js';
export { PciHost, PciHostBridge } from './host/host.js';
export type { PciFunctionInfo, PciRegionInfo } from './inventory.js';
