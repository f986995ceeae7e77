import type { Bus, Machine } from '@qom/devices';
import { t, type Infer } from '@qom/properties';
import { defineCommand } from '../declarations.js';

const region = t.struct({
  bar: t.uint8,
  type: t.enum(['io', 'memory']),
  address: { type: t.int64, description: 'Where it is decoded, or -1' },
  size: t.size,
  prefetch: t.optional(t.bool),
  mem_type_64: t.optional(t.bool),
});

const pciFunction = t.struct({
  bus: t.uint8,
  slot: t.uint8,
  function: t.uint8,
  class_info: t.struct({ class: t.uint16, desc: t.optional(t.string) }),
  id: t.struct({ vendor: t.uint16, device: t.uint16, 'subsystem-vendor': t.uint16, subsystem: t.uint16 }),
  irq: t.optional(t.uint8),
  irq_pin: t.uint8,
  qdev_id: t.string,
  regions: t.array(region),
});

const pciBuses = t.array(t.struct({ bus: t.uint8, devices: t.array(pciFunction) }));

export type PciFunction = Infer<typeof pciFunction>;
export type PciBuses = Infer<typeof pciBuses>;

/** What the commoner classes are called, by class and subclass. */
const CLASSES: Readonly<Record<number, string>> = {
  0x0100: 'SCSI controller',
  0x0101: 'IDE controller',
  0x0106: 'SATA controller',
  0x0200: 'Ethernet controller',
  0x0300: 'VGA controller',
  0x0401: 'Audio controller',
  0x0403: 'Audio controller',
  0x0500: 'RAM controller',
  0x0600: 'Host bridge',
  0x0601: 'ISA bridge',
  0x0700: 'Serial port',
  0x0c03: 'USB controller',
};

/** This package does not import @qom/pci. It knows that package's bus by this method, and checks the answer. */
interface Listed {
  queryPci(): Omit<PciFunction, 'bus'>[];
}

const isListed = (bus: Bus): bus is Bus & Listed => typeof (bus as Partial<Listed>).queryPci === 'function';

/** Each PCI bus, with its functions. Each is the root of its own host, and so is number 0. */
export function listPci(machine: Machine): PciBuses {
  const buses = machine.buses.filter(isListed).map((bus) => ({
    bus: 0,
    devices: bus.queryPci().map((each) => {
      const { class: code } = each.class_info;
      return { ...each, bus: 0, class_info: { class: code, desc: CLASSES[code] } };
    }),
  }));
  return pciBuses.check(buses, 'The list of PCI devices');
}

export const queryPci = defineCommand({
  name: 'query-pci',
  description: 'Lists the PCI buses and their devices',
  returns: pciBuses,
  run: (_, { machine }) => listPci(machine),
});
