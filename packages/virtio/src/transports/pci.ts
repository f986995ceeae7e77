import { defineDevice, t, type Width } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { PciDevice } from '@qom/pci';
import { defineObject } from '@qom/properties';
import { VirtioBus } from '../facilities/bus.js';
import type { Facilities, Field } from '../facilities/facilities.js';
import { hex } from '../queue/ring.js';

const BAR = 4;
/** The BAR has four structures, of a page each (virtio 1.2, section 4.1.4). */
const PAGE = 0x1000;
export const PCI_PAGES = { common: 0, interrupts: PAGE, config: 2 * PAGE, notify: 3 * PAGE } as const;
/** How far apart the queues' notification addresses are. */
export const NOTIFY_STRIDE = 4;

/** The common structure, by the specification's names: each member's offset, width and meaning. */
export const COMMON = {
  device_feature_select: [0x00, 4, 'offeredSelect'],
  device_feature: [0x04, 4, 'offered'],
  driver_feature_select: [0x08, 4, 'acceptedSelect'],
  driver_feature: [0x0c, 4, 'accepted'],
  config_msix_vector: [0x10, 2, 'vector'],
  num_queues: [0x12, 2, 'queueCount'],
  device_status: [0x14, 1, 'status'],
  config_generation: [0x15, 1, 'generation'],
  queue_select: [0x16, 2, 'queueSelect'],
  queue_size: [0x18, 2, 'queueSize'],
  queue_msix_vector: [0x1a, 2, 'vector'],
  queue_enable: [0x1c, 2, 'queueReady'],
  queue_notify_off: [0x1e, 2, 'queueNumber'],
  queue_desc_low: [0x20, 4, 0],
  queue_desc_high: [0x24, 4, 1],
  queue_driver_low: [0x28, 4, 2],
  queue_driver_high: [0x2c, 4, 3],
  queue_device_low: [0x30, 4, 4],
  queue_device_high: [0x34, 4, 5],
  queue_reset: [0x3a, 2, 'queueReset'],
} as const satisfies Record<string, readonly [number, Width, Field | 'vector' | 'queueNumber']>;

const MEMBERS = /* @__PURE__ */ new Map<number, (typeof COMMON)[keyof typeof COMMON]>(
  Object.values(COMMON).map((member) => [member[0], member]),
);
const NAMES = {
  ...Object.fromEntries(Object.entries(COMMON).map(([name, [offset]]) => [offset, name])),
  [PCI_PAGES.interrupts]: 'isr',
  [PCI_PAGES.notify]: 'notify',
};

const NO_VECTOR = 0xffff;
const VENDOR_CAPABILITY = 0x09;

/** The capability that points to one of the BAR's structures. */
function pointer(offset: number, type: number, page: number, ...more: number[]) {
  const words = [BAR, page, PAGE, ...more];
  const bytes = words.flatMap((word) => [0, 8, 16, 24].map((shift) => (word >>> shift) & 0xff));
  return { id: VENDOR_CAPABILITY, offset, data: [4 + bytes.length, type, ...bytes] };
}

/** The bus of a {@link VirtioPci}. */
export class VirtioPciBus extends defineObject(VirtioBus, {
  name: 'virtio-pci-bus',
  description: 'Joins one virtio device to a PCI function',
}) {}

/** The modern PCI transport. `overPci` makes the subclass for a device. */
export class VirtioPci extends defineDevice(PciDevice, {
  name: 'virtio-pci',
  description: 'A PCI function that holds one virtio device',
  abstract: true,
  pci: {
    vendor: 0x1af4,
    revision: 1,
    bars: [{ index: BAR, region: 'structures', type: 'memory64', prefetchable: true }],
    capabilities: [
      { id: VENDOR_CAPABILITY, offset: 0x84, region: 'window' },
      pointer(0x70, 2, PCI_PAGES.notify, NOTIFY_STRIDE),
      pointer(0x60, 4, PCI_PAGES.config),
      pointer(0x50, 3, PCI_PAGES.interrupts),
      pointer(0x40, 1, PCI_PAGES.common),
    ],
  },
  properties: {
    slot: { name: 'virtio-bus', type: t.child(VirtioPciBus), description: 'Its bus' },
    disableLegacy: {
      type: t.enum(['auto', 'on', 'off']),
      default: 'auto',
      description: "There is no legacy interface, so this cannot be 'off'",
    },
    disableModern: { type: t.bool, default: false, description: 'This cannot be on, for the same reason' },
    ioeventfd: { type: t.bool, default: true, description: 'Ignored, since it only tunes QEMU' },
    vectors: { type: t.uint32, default: 0, description: 'Ignored, since there is no MSI-X' },
  },
  registers: {
    windowHeader: {
      region: 'window',
      offset: 0,
      size: 4,
      reset: 0x0514_0000,
      access: 'read-only',
      description: "The window's length and kind",
    },
    windowBar: {
      region: 'window',
      offset: 4,
      size: 4,
      fields: { index: { bit: 0, width: 8 } },
      description: 'The BAR that the window reaches',
    },
    windowOffset: { region: 'window', offset: 8, size: 4, description: 'Where in the BAR it reaches' },
    windowLength: { region: 'window', offset: 12, size: 4, description: 'How many bytes it reaches' },
    windowData: { region: 'window', offset: 16, size: 4, description: 'The bytes in the window' },
  },
  outputs: { irq: 'High while the interrupt status has a bit set' },
  regions: {
    structures: {
      size: 4 * PAGE,
      names: NAMES,
      description: 'Set-up, interrupts, configuration and notifications',
    },
    window: { size: 20, description: 'The capability that reaches the BAR through configuration space' },
  },
}) {
  /** @internal */
  readonly isLegacy = false;

  /** Reads the BAR. Reading the interrupt status clears it. */
  readStructures(offset: number, width: Width): number {
    const device = this.slot._facilities;
    if (!device || offset >= PCI_PAGES.notify) return 0;
    if (offset >= PCI_PAGES.config) return device.readConfig(offset - PCI_PAGES.config, width);
    if (offset < PCI_PAGES.interrupts) return this.#readCommon(device, offset, width);
    const { interrupts } = device;
    device.acknowledge(interrupts);
    return interrupts;
  }

  /** Writes the BAR. */
  writeStructures(offset: number, width: Width, value: number): void {
    const device = this.slot._facilities;
    if (!device) return;
    if (offset >= PCI_PAGES.notify)
      return device.kick(Math.floor((offset - PCI_PAGES.notify) / NOTIFY_STRIDE));
    if (offset >= PCI_PAGES.config) return device.writeConfig(offset - PCI_PAGES.config, width, value);
    const field = this.#fieldAt(offset, width);
    if (field === 'queueNumber') this.guestError('Write to a read-only register');
    else if (field !== undefined && field !== 'vector') device.set(field, value);
  }

  /** Reads the BAR through the window. */
  onWindowDataRead(): void {
    const width = this.#windowWidth;
    if (width) this.windowData.value = this.readStructures(this.windowOffset.value, width) % 256 ** width;
  }

  /** Writes the BAR through the window. */
  onWindowDataWrite(value: number): void {
    const width = this.#windowWidth;
    if (width) this.writeStructures(this.windowOffset.value, width, value % 256 ** width);
  }

  /** @internal */
  onInterrupt(): void {
    this.updateLines();
  }

  /** Follows the device's interrupt status. */
  protected override updateLines(): void {
    this.irq.set((this.slot._facilities?.interrupts ?? 0) !== 0);
  }

  /** Refuses the legacy interface. */
  protected override onRealize(): void {
    if (this.disableLegacy === 'off' || this.disableModern)
      throw new QomError(
        'bad-value',
        `${this}: Legacy virtio over PCI is not supported. A virtio-mmio slot has it.`,
      );
  }

  get #windowWidth(): Width | undefined {
    const [offset, length] = [this.windowOffset.value, this.windowLength.value];
    const isWidth = length === 1 || length === 2 || length === 4;
    const isSound = isWidth && offset % length === 0 && offset < this.structures.size;
    return isSound && this.windowBar.index === BAR ? length : undefined;
  }

  #readCommon(device: Facilities, offset: number, width: Width): number {
    const field = this.#fieldAt(offset, width);
    if (field === undefined) return 0;
    return field === 'vector' ? NO_VECTOR : device.get(field === 'queueNumber' ? 'queueSelect' : field);
  }

  #fieldAt(offset: number, width: Width): Field | 'vector' | 'queueNumber' | undefined {
    const [, size, field] = MEMBERS.get(offset) ?? [];
    if (field === undefined) this.guestError(`There is no register at offset ${hex(offset)}`);
    else if (width !== size)
      this.guestError(`Access of ${width} bytes to offset ${hex(offset)}, whose register has ${size}`);
    return field;
  }
}
