import { defineDevice, InDeviceTree, SysBusDevice, t, type DeviceTreeNode, type Width } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { VirtioBus } from '../facilities/bus.js';
import type { Facilities, Field } from '../facilities/facilities.js';
import { DESCRIPTOR_SIZE } from '../queue/chain.js';
import { addressOf, Area, hex, MAX_QUEUE_SIZE } from '../queue/ring.js';

/** The registers, by their names in the specification (virtio 1.2, sections 4.2.2 and 4.2.4). */
export const MMIO = {
  MagicValue: 0x00,
  Version: 0x04,
  DeviceID: 0x08,
  VendorID: 0x0c,
  DeviceFeatures: 0x10,
  DeviceFeaturesSel: 0x14,
  DriverFeatures: 0x20,
  DriverFeaturesSel: 0x24,
  GuestPageSize: 0x28,
  QueueSel: 0x30,
  QueueNumMax: 0x34,
  QueueNum: 0x38,
  QueueAlign: 0x3c,
  QueuePFN: 0x40,
  QueueReady: 0x44,
  QueueNotify: 0x50,
  InterruptStatus: 0x60,
  InterruptACK: 0x64,
  Status: 0x70,
  QueueDescLow: 0x80,
  QueueDescHigh: 0x84,
  QueueDriverLow: 0x90,
  QueueDriverHigh: 0x94,
  QueueDeviceLow: 0xa0,
  QueueDeviceHigh: 0xa4,
  SHMSel: 0xac,
  SHMLenLow: 0xb0,
  SHMLenHigh: 0xb4,
  QueueReset: 0xc0,
  ConfigGeneration: 0xfc,
  Config: 0x100,
} as const;

type Fields = Readonly<Record<number, Field | undefined>>;

const LEGACY_READS: Fields = { [MMIO.DeviceFeatures]: 'offered', [MMIO.Status]: 'status' };
const MODERN_READS: Fields = {
  ...LEGACY_READS,
  [MMIO.QueueReady]: 'queueReady',
  [MMIO.QueueReset]: 'queueReset',
  [MMIO.ConfigGeneration]: 'generation',
};
const LEGACY_WRITES: Fields = {
  [MMIO.DeviceFeaturesSel]: 'offeredSelect',
  [MMIO.DriverFeatures]: 'accepted',
  [MMIO.DriverFeaturesSel]: 'acceptedSelect',
  [MMIO.QueueSel]: 'queueSelect',
  [MMIO.QueueNum]: 'queueSize',
  [MMIO.Status]: 'status',
};
const MODERN_WRITES: Fields = {
  ...LEGACY_WRITES,
  [MMIO.QueueReady]: 'queueReady',
  [MMIO.QueueReset]: 'queueReset',
  [MMIO.QueueDescLow]: 0,
  [MMIO.QueueDescHigh]: 1,
  [MMIO.QueueDriverLow]: 2,
  [MMIO.QueueDriverHigh]: 3,
  [MMIO.QueueDeviceLow]: 4,
  [MMIO.QueueDeviceHigh]: 5,
};

/** 'virt' and 'QEMU'. Drivers such as xv6's insist on both. */
const MAGIC = 0x7472_6976;
const VENDOR = 0x554d_4551;
const BUS_NAME = 'virtio-mmio-bus';

/** The bus of a {@link VirtioMmio}. */
export class VirtioMmioBus extends defineObject(VirtioBus, {
  name: BUS_NAME,
  description: 'Joins one virtio device to a memory-mapped slot',
}) {}

/** The memory-mapped transport: a slot that is empty, or holds one virtio device. */
export class VirtioMmio extends defineDevice(SysBusDevice, {
  name: 'virtio-mmio',
  description: 'A memory-mapped slot for one virtio device',
  interfaces: [InDeviceTree],
  properties: {
    isLegacy: {
      name: 'force-legacy',
      type: t.bool,
      default: true,
      description: 'Whether it has the interface from before virtio 1.0',
    },
    index: {
      type: t.optional(t.uint16),
      description: "The N of its bus's name, virtio-mmio-bus.N; by default the first that is free",
    },
  },
  families: { '*': { type: VirtioMmioBus, description: 'Its bus' } },
  state: {
    pageSize: { type: t.uint32, reset: 1, description: "The unit of a legacy queue's address" },
    alignment: { type: t.uint32, reset: 4096, description: "The alignment of a legacy queue's used ring" },
  },
  outputs: { irq: 'High while the interrupt status has a bit set' },
  regions: {
    registers: {
      size: 0x1000,
      description: "The transport's registers, and then the device's configuration",
      names: Object.fromEntries(Object.entries(MMIO).map(([name, offset]) => [offset, name])),
    },
  },
}) {
  #slot: VirtioMmioBus | undefined;

  /** Reads a register, or the device's configuration. */
  read(offset: number, width: Width): number {
    const device = this.#slot?._facilities;
    if (device && offset >= MMIO.Config) return device.readConfig(offset - MMIO.Config, width);
    if (device && !this.#isWhole(offset, width)) return 0;
    if (offset === MMIO.MagicValue) return MAGIC;
    if (offset === MMIO.Version) return this.isLegacy ? 1 : 2;
    if (offset === MMIO.VendorID) return VENDOR;
    return device ? this.#readOf(device, offset) : 0;
  }

  /** Writes a register, or the device's configuration. An empty slot ignores it. */
  write(offset: number, width: Width, value: number): void {
    const device = this.#slot?._facilities;
    if (!device) return;
    if (offset >= MMIO.Config) return device.writeConfig(offset - MMIO.Config, width, value);
    if (!this.#isWhole(offset, width)) return;
    const field = (this.isLegacy ? LEGACY_WRITES : MODERN_WRITES)[offset];
    if (field !== undefined) device.set(field, value);
    else if (offset === MMIO.QueueNotify) device.kick(value & 0xffff);
    else if (offset === MMIO.InterruptACK) device.acknowledge(value);
    else if (this.isLegacy && offset === MMIO.GuestPageSize) this.pageSize = value >>> 0 || 1;
    else if (this.isLegacy && offset === MMIO.QueueAlign) this.alignment = value >>> 0 || 1;
    else if (this.isLegacy && offset === MMIO.QueuePFN)
      this.#placeQueue(device, (value >>> 0) * this.pageSize);
    else if (offset !== MMIO.SHMSel) this.#refuse('Write to', offset);
  }

  /** Its node in a device tree. */
  deviceTreeNode(): DeviceTreeNode {
    return { name: 'virtio_mmio', compatible: 'virtio,mmio' };
  }

  /** @internal */
  onInterrupt(): void {
    this.updateLines();
  }

  /** Follows the device's interrupt status. */
  protected override updateLines(): void {
    this.irq.set((this.#slot?._facilities?.interrupts ?? 0) !== 0);
  }

  /** Adds the bus. */
  protected override onRealize(): void {
    const name = `${BUS_NAME}.${this.index ?? this.#freeIndex()}`;
    this.#slot = this.addChild(name, new VirtioMmioBus());
    this.untilUnrealize(() => {
      this.#slot = undefined;
      if (this.children.has(name)) this.removeChild(name);
    });
  }

  #freeIndex(): number {
    const taken = new Set(this.machine.buses.map((bus) => bus.childName));
    let index = 0;
    while (taken.has(`${BUS_NAME}.${index}`)) index++;
    return index;
  }

  #readOf(device: Facilities, offset: number): number {
    const field = (this.isLegacy ? LEGACY_READS : MODERN_READS)[offset];
    if (field !== undefined) return device.get(field);
    const ring = device.selected;
    if (offset === MMIO.DeviceID) return device.personality.id;
    if (offset === MMIO.InterruptStatus) return device.interrupts;
    if (offset === MMIO.QueueNumMax) return ring ? MAX_QUEUE_SIZE : 0;
    // A length of -1 says that there is no shared memory.
    if (offset === MMIO.SHMLenLow || offset === MMIO.SHMLenHigh) return 0xffff_ffff;
    if (this.isLegacy && offset === MMIO.QueuePFN)
      return ring?.ready ? (addressOf(ring, Area.descriptors) / this.pageSize) >>> 0 : 0;
    this.#refuse('Read of', offset);
    return 0;
  }

  /** Sets up a legacy queue, whose three parts follow each other. Address 0 takes it down. */
  #placeQueue(device: Facilities, address: number): void {
    device.set('queueReady', 0);
    if (address === 0 || !device.selected) return;
    const { size } = device.selected;
    const available = address + size * DESCRIPTOR_SIZE;
    const used = Math.ceil((available + 6 + 2 * size) / this.alignment) * this.alignment;
    [address, available, used].forEach((start, area) => {
      device.set(2 * area, start % 2 ** 32);
      device.set(2 * area + 1, Math.floor(start / 2 ** 32));
    });
    device.set('queueReady', 1);
  }

  #isWhole(offset: number, width: Width): boolean {
    if (width !== 4)
      this.guestError(`Access of ${width} bytes to offset ${hex(offset)}, whose register has 4`);
    return width === 4;
  }

  #refuse(access: string, offset: number): void {
    const [kind, other] = this.isLegacy ? ['legacy', 'off'] : ['modern', 'on'];
    this.guestError(
      `${access} offset ${hex(offset)}, which the ${kind} interface does not allow. Is force-legacy=${other} meant?`,
    );
  }
}
