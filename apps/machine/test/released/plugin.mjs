// A plug-in of the first release. It holds names that later releases give to things of their own.
import { Bus, defineDevice, Device, SysBusDevice, t } from '@qom/devices';
import { defineCommand } from '@qom/monitor';
import { defineObject } from '@qom/properties';

export class I2cBus extends defineObject(Bus, { name: 'i2c-bus', description: "The user's own bus" }) {}

export class Tmp105 extends defineDevice(Device, {
  name: 'tmp105',
  description: "The user's own thermometer",
  bus: I2cBus,
  properties: { degrees: { type: t.uint8, default: 21, description: 'What it reads' } },
}) {}

export class Edu extends defineDevice(SysBusDevice, {
  name: 'edu',
  description: "The user's own teaching device",
  properties: { bridge: { name: 'pcie.0', type: t.child(I2cBus), description: 'Its bus' } },
  registers: { config: { offset: 0, size: 4, reset: 0xed0 }, dma: { offset: 4, size: 4 } },
  state: { busy: { type: t.bool } },
  outputs: { irq: 'High while it is busy' },
  regions: { registers: { size: 0x100 } },
}) {
  onDmaWrite(value) {
    this.busy = value !== 0;
  }
  updateLines() {
    this.irq.set(this.busy);
  }
}

/** These take the names of the types of the board's later parts. */
export const namesakes = ['virtio-mmio', 'gpex-pcihost', 'gpex-root', 'pci-device', 'in-snapshot'].map(
  (name) => defineDevice(Device, { name, description: `The user's own ${name}` }),
);

export const queryName = defineCommand({
  name: 'query-name',
  description: "The user's own command",
  returns: t.string,
  run: () => 'mine',
});
