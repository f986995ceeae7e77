import { Bus, ColdPlugBus, DeviceTreeBus, DmaBus } from '@qom/devices';
import type { Device, DeviceTreeSeat, DmaSpace, Width } from '@qom/devices';
import { ContainerRegion } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import { defineObject } from '@qom/properties';
import { addressOf, FUNCTIONS, SLOTS } from './address.js';
import type { PciDevice } from './device.js';
import { allOnes, COMMAND, Command } from './header.js';
import { describeFunction, type PciFunctionInfo } from './inventory.js';

/** How many interrupts a bus has: INTA to INTD. */
export const PINS = 4;

/** Which of the bus's interrupts a slot's pin, counted from zero, leads to. */
export const swizzle = (slot: number, pin: number): number => (slot + pin) % PINS;

/**
 * A PCI bus of 32 slots. It knows no board: its host passes configuration accesses to it, shows its `memory` and
 * `io` somewhere, and routes its four interrupts. Devices can come and go at any time.
 */
export class PciBus extends defineObject(Bus, {
  name: 'PCI',
  description: 'A PCI bus',
  interfaces: [DmaBus, DeviceTreeBus],
}) {
  /** Its memory space, in which the memory BARs appear. Where there is none, what lies below shows through. */
  readonly memory: ContainerRegion = new ContainerRegion({ name: 'pci-memory', size: 2 ** 53, owner: this });
  /** Its 65,536 ports, in which the I/O BARs appear. */
  readonly io: ContainerRegion = new ContainerRegion({ name: 'pci-io', size: 2 ** 16, owner: this });
  readonly #functions = new Map<number, PciDevice>();

  /** The device at a `devfn`, which is eight times the slot, plus the function. */
  deviceAt(devfn: number): PciDevice | undefined {
    const device = this.#functions.get(devfn);
    return device?.realized ? device : undefined;
  }

  /** Reads a function's configuration space. An empty place reads as all ones. */
  configRead(devfn: number, offset: number, width: Width): number {
    return this.deviceAt(devfn)?.configRead(offset, width) ?? allOnes(width);
  }

  /** Writes a function's configuration space. An empty place ignores it. */
  configWrite(devfn: number, offset: number, width: Width, value: number): void {
    this.deviceAt(devfn)?.configWrite(offset, width, value);
  }

  /** Its functions in order, as QMP's `query-pci` lists them. The monitor calls this. */
  queryPci(): PciFunctionInfo[] {
    return [...this.#functions]
      .sort(([a], [b]) => a - b)
      .map(([devfn, each]) => describeFunction(each, devfn));
  }

  /** The machine's memory, while the device's bus-master bit is set. A subclass can put an IOMMU here. */
  dmaSpace(device: Device): DmaSpace | string {
    const mayMaster = (device as PciDevice).pciConfig[COMMAND] & Command.master;
    return mayMaster ? device.machine.memory : 'bus mastering is off in the command register';
  }

  /** Where a device that describes itself goes in a device tree. A driver finds the others by itself. */
  deviceTreeSeat(device: Device): DeviceTreeSeat {
    const devfn = (device as PciDevice)._devfn;
    const unitAddress = (devfn >> 3).toString(16) + (devfn & 7 ? `,${devfn & 7}` : '');
    return { reg: [devfn << 8, 0, 0, 0, 0], unitAddress, discoverable: true };
  }

  /** @internal Seats a device at `wanted`, or in the first empty slot, and says where. */
  _seat(device: PciDevice, wanted: number | undefined): number {
    const devfn = wanted ?? this.#emptySlot(device) * FUNCTIONS;
    const refuse = (why: string): never => {
      throw new QomError('address-taken', `${device} cannot go at ${addressOf(devfn)} of ${this}: ${why}.`);
    };
    const rival = this.#functions.get(devfn);
    if (rival) refuse(`${rival} is there`);
    const first = this.#functions.get(devfn - (devfn % FUNCTIONS));
    if (first && !first.multifunction) refuse(`function 0 of that slot, ${first}, needs multifunction=on`);
    const [other] = this.#inSlot(devfn >> 3);
    if (other && devfn % FUNCTIONS === 0 && !device.multifunction)
      refuse(`it shares the slot with ${other}, so it needs multifunction=on`);
    this.#functions.set(devfn, device);
    return devfn;
  }

  /** @internal */
  _vacate(devfn: number): void {
    this.#functions.delete(devfn);
  }

  #inSlot(slot: number): PciDevice[] {
    return [...this.#functions].filter(([devfn]) => devfn >> 3 === slot).map(([, device]) => device);
  }

  #emptySlot(device: PciDevice): number {
    for (let slot = 0; slot < SLOTS; slot++) if (!this.#functions.has(slot * FUNCTIONS)) return slot;
    const advice = "Put several functions in a slot, with 'addr' and 'multifunction'.";
    throw new QomError('address-taken', `${this} has no slot left for ${device}. ${advice}`);
  }
}

/** The root bus of a PCI Express host. As in QEMU, it has no hot-plug. */
export class PcieBus extends defineObject(PciBus, {
  name: 'PCIE',
  description: 'The root bus of a PCI Express host',
  interfaces: [ColdPlugBus],
  shared: { hotpluggable: false },
}) {}
