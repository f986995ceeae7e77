import { defineDevice, InDeviceTree, SysBusDevice } from '@qom/devices';

export class PlainLamp extends defineDevice(SysBusDevice, {
  name: 'plain-lamp',
  description: 'Says nothing about the device tree',
  registers: { level: { offset: 0, size: 4, reset: 0x1a3b } },
  outputs: { irq: 'Never raised' },
  regions: { registers: { size: 0x100 } },
}) {}

export class Lamp extends defineDevice(PlainLamp, {
  name: 'lamp',
  description: 'Gives its own node',
  interfaces: [InDeviceTree],
}) {
  deviceTreeNode() {
    return { compatible: 'acme,lamp', properties: { watts: 60 } };
  }
}
