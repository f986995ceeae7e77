import { defineObject, t } from '@qom/properties';
import { Bus } from '../device/bus.js';
import { defineDevice } from '../declare/define-device.js';
import { Device } from '../device/device.js';
import { place } from '../device/placement.js';

/** The bus of a machine's memory-mapped devices. Every machine has one. */
export class SystemBus extends defineObject(Bus, {
  name: 'System',
  description: "The bus of a machine's memory-mapped devices",
  shared: { hotpluggable: false },
}) {}

/** A memory-mapped device. Its first region goes at `address`, and its `irq` output to the interrupt `irqNumber`. */
export class SysBusDevice extends defineDevice(Device, {
  name: 'sys-bus-device',
  description: 'A memory-mapped device',
  abstract: true,
  bus: SystemBus,
  properties: {
    address: { name: 'addr', type: t.optional(t.size), description: 'Where its registers are in memory' },
    irqNumber: {
      name: 'irq',
      type: t.optional(t.uint16),
      description: "The board's interrupt that it raises, if any",
    },
  },
}) {
  /** Maps and wires the device. One whose region or line belongs to a child overrides this. */
  protected override attach(): void {
    place(this, this.machine.memory, 'addr', this.address, this.irqNumber);
  }
}
