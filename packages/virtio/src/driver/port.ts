import type { Device, Width } from '@qom/devices';
import { is } from '@qom/kernel';
import { MMIO, VirtioMmio } from '../transports/mmio.js';
import { COMMON, NOTIFY_STRIDE, PCI_PAGES, type VirtioPci } from '../transports/pci.js';

/** Where a queue goes. Its three parts start at 0, 1 and 2 times the length of its descriptor table. */
export interface QueuePlace {
  readonly address: number;
  readonly size: number;
  readonly tableLength: number;
}

/** A transport's registers, as a driver uses them. */
export interface Port {
  readonly isLegacy: boolean;
  readStatus(): number;
  writeStatus(status: number): void;
  readFeatures(word: number): number;
  writeFeatures(word: number, bits: number): void;
  setUpQueue(index: number, place: QueuePlace): void;
  notify(index: number): void;
  /** Reads and clears the interrupt status. */
  acknowledge(): number;
  readConfig(offset: number, width: Width): number;
  writeConfig(offset: number, width: Width, value: number): void;
}

const halvesOf = ({ address, tableLength }: QueuePlace): number[] =>
  [0, 1, 2]
    .map((area) => address + area * tableLength)
    .flatMap((start) => [start % 2 ** 32, Math.floor(start / 2 ** 32)]);

function mmioPort(slot: VirtioMmio): Port {
  const read = (name: keyof typeof MMIO): number => slot.read(MMIO[name], 4);
  const write = (values: Partial<Record<keyof typeof MMIO, number>>): void => {
    for (const [name, value] of Object.entries(values)) slot.write(MMIO[name as keyof typeof MMIO], 4, value);
  };
  return {
    isLegacy: slot.isLegacy,
    readStatus: () => read('Status'),
    writeStatus: (Status) => write({ Status }),
    readFeatures: (DeviceFeaturesSel) => (write({ DeviceFeaturesSel }), read('DeviceFeatures')),
    writeFeatures: (DriverFeaturesSel, DriverFeatures) => write({ DriverFeaturesSel, DriverFeatures }),
    setUpQueue(QueueSel, place) {
      const { address, size, tableLength: page } = place;
      write({ QueueSel, QueueNum: size });
      if (slot.isLegacy) return write({ GuestPageSize: page, QueueAlign: page, QueuePFN: address / page });
      const areas = [MMIO.QueueDescLow, MMIO.QueueDriverLow, MMIO.QueueDeviceLow];
      halvesOf(place).forEach((half, i) => slot.write(areas[i >> 1] + 4 * (i & 1), 4, half));
      write({ QueueReady: 1 });
    },
    notify: (QueueNotify) => write({ QueueNotify }),
    acknowledge() {
      const InterruptACK = read('InterruptStatus');
      write({ InterruptACK });
      return InterruptACK;
    },
    readConfig: (offset, width) => slot.read(MMIO.Config + offset, width),
    writeConfig: (offset, width, value) => slot.write(MMIO.Config + offset, width, value),
  };
}

function pciPort(card: VirtioPci): Port {
  const read = (name: keyof typeof COMMON): number => card.readStructures(COMMON[name][0], COMMON[name][1]);
  const write = (values: Partial<Record<keyof typeof COMMON, number>>): void => {
    for (const [name, value] of Object.entries(values)) {
      const [offset, width] = COMMON[name as keyof typeof COMMON];
      card.writeStructures(offset, width, value);
    }
  };
  return {
    isLegacy: false,
    readStatus: () => read('device_status'),
    writeStatus: (device_status) => write({ device_status }),
    readFeatures: (device_feature_select) => (write({ device_feature_select }), read('device_feature')),
    writeFeatures: (driver_feature_select, driver_feature) =>
      write({ driver_feature_select, driver_feature }),
    setUpQueue(queue_select, place) {
      write({ queue_select, queue_size: place.size });
      halvesOf(place).forEach((half, i) => card.writeStructures(COMMON.queue_desc_low[0] + 4 * i, 4, half));
      write({ queue_enable: 1 });
    },
    notify: (index) => card.writeStructures(PCI_PAGES.notify + NOTIFY_STRIDE * index, 2, index),
    acknowledge: () => card.readStructures(PCI_PAGES.interrupts, 1),
    readConfig: (offset, width) => card.readStructures(PCI_PAGES.config + offset, width),
    writeConfig: (offset, width, value) => card.writeStructures(PCI_PAGES.config + offset, width, value),
  };
}

/** The registers of the transport that a virtio device is on. */
export function portOf(device: Device): Port {
  const transport = device.bus.parent;
  return is(transport, VirtioMmio) ? mmioPort(transport) : pciPort(transport as VirtioPci);
}
