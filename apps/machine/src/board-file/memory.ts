import { defineDevice, InDeviceTree, SysBusDevice, t, type DeviceTreeNode } from '@qom/devices';
import { MAX_RAM_SIZE } from '@qom/ioport';

const properties = { size: { type: t.size.range(1, MAX_RAM_SIZE), description: 'Its length in bytes' } };

/** RAM beside a machine's main RAM. */
export class BoardRam extends defineDevice(SysBusDevice, {
  name: 'qom-ram',
  description: 'RAM that a board file has added',
  userCreatable: false,
  interfaces: [InDeviceTree],
  properties,
  regions: { contents: { size: 'size', memory: 'ram', description: 'The memory' } },
}) {
  deviceTreeNode(): DeviceTreeNode {
    return { name: 'sram', compatible: 'mmio-sram', properties: { label: this.childName } };
  }
}

/** Memory that a guest cannot write. */
export class BoardRom extends defineDevice(SysBusDevice, {
  name: 'qom-rom',
  description: 'ROM that a board file has added',
  userCreatable: false,
  interfaces: [InDeviceTree],
  properties,
  regions: { contents: { size: 'size', memory: 'rom', description: 'The memory' } },
}) {
  deviceTreeNode(): DeviceTreeNode {
    return { name: 'rom', compatible: 'mtd-rom', properties: { label: this.childName, 'bank-width': 1 } };
  }
}
