import { defineDevice, InDeviceTree, largestVisible, t } from '@qom/devices';
import type { DeviceTreeCell, DeviceTreeNode, Width } from '@qom/devices';
import { AliasRegion, IoRegion, type ContainerRegion, type Handlers } from '@qom/ioport';
import { addressOf } from '../address.js';
import { PcieBus, PINS, swizzle } from '../bus.js';
import { PciDevice } from '../device.js';
import { allOnes, hex, nameAt } from '../header.js';
import { PciHostBridge } from './host.js';

/** ECAM gives each function 4 KiB, and each of 256 buses 1 MiB. */
const FUNCTION_SHIFT = 12;
const OFFSET_MASK = 0xfff;
const ECAM_SIZE = 2 ** 28;
const PAGE = 0x1000;
const GIB = 2 ** 30;
/** The first cell of an address in the device tree's PCI binding: its space, and where the slot is. */
const [IO_SPACE, MEMORY_SPACE, MEMORY64_SPACE] = [1 << 24, 2 << 24, 3 << 24];
const SLOT_SHIFT = 11;

/** A window: the region that is mapped, the space that it shows, and from which address. */
interface Window {
  readonly region: ContainerRegion;
  readonly code: number;
  readonly start: number;
}

/** What answers in a window where no BAR does: a master abort. */
function abort({ code, start }: Window): Handlers<GpexHost> {
  const space = code === IO_SPACE ? 'I/O' : 'memory';
  const complaint = (access: string, offset: number): string =>
    `${access} PCI ${space} at ${hex(start + offset)}, which no BAR decodes. Is decoding on?`;
  return {
    read(offset, width) {
      this.guestError(complaint('Read of', offset));
      return allOnes(width);
    },
    write(offset) {
      this.guestError(complaint('Write to', offset));
    },
  };
}

/** The host's own function, in slot 0. */
export class GpexRoot extends defineDevice(PciDevice, {
  name: 'gpex-root',
  description: "The generic PCI Express host's own function",
  userCreatable: false,
  defaults: { addr: '0' },
  pci: { vendor: 0x1b36, device: 0x0008, class: 0x06_0000 },
}) {}

/**
 * The generic PCI Express host: configuration space in memory (ECAM), and windows on the bus's ports and memory.
 * With an `address`, it maps all four itself. Without one, a board maps them.
 */
export class GpexHost extends defineDevice(PciHostBridge, {
  name: 'gpex-pcihost',
  description: 'The generic PCI Express host',
  interfaces: [InDeviceTree],
  properties: {
    pci: { name: 'pcie.0', type: t.child(PcieBus), description: 'The bus' },
    ioBase: { type: t.size, default: 0x300_0000, description: "Where the bus's ports are in memory" },
    mmioBase: { type: t.uint32, default: GIB, description: 'Where the window for 32-bit BARs is' },
    mmioSize: { type: t.size.range(1, 4 * GIB), default: GIB, description: 'Its length' },
    highMmioBase: { type: t.size, default: 16 * GIB, description: 'Where the window for 64-bit BARs is' },
    highMmioSize: { type: t.size.range(1, 2 ** 52), default: 16 * GIB, description: 'Its length' },
  },
  families: { gpex_root: { type: GpexRoot, description: "The host's own function" } },
  regions: {
    registers: { size: ECAM_SIZE, description: 'Configuration space' },
    ioWindow: { size: 0x1_0000, contains: {}, description: "The bus's ports" },
    mmioWindow: { size: 'mmioSize', contains: {}, description: "The bus's memory from 'mmio-base'" },
    highMmioWindow: { size: 'highMmioSize', contains: {}, description: "Its memory from 'high-mmio-base'" },
  },
}) {
  /** Reads configuration space. Only bus 0 has anything on it. */
  read(offset: number, width: Width): number {
    return this.pci.configRead(offset >> FUNCTION_SHIFT, offset & OFFSET_MASK, width);
  }

  /** Writes configuration space. */
  write(offset: number, width: Width, value: number): void {
    this.pci.configWrite(offset >> FUNCTION_SHIFT, offset & OFFSET_MASK, width, value);
  }

  /** Names a function and its register, such as `01.0:command`. */
  override registerName(region: string, offset: number, isWrite: boolean): string | undefined {
    const devfn = offset >> FUNCTION_SHIFT;
    if (region !== 'registers' || devfn > 0xff) return super.registerName(region, offset, isWrite);
    return `${addressOf(devfn)}:${nameAt(offset & OFFSET_MASK)}`;
  }

  /** Its node in a device tree, with what can be seen of its windows and where its interrupts lead. */
  deviceTreeNode(): DeviceTreeNode {
    const [ecam] = this.registers.mappings;
    const properties = {
      device_type: 'pci',
      reg: ecam && [BigInt(ecam.base), BigInt(ECAM_SIZE)],
      '#address-cells': 3,
      '#size-cells': 2,
      '#interrupt-cells': 1,
      'bus-range': [0, 0xff],
      'dma-coherent': true,
      ranges: this.#windows.flatMap((window) => this.#range(window)),
      'interrupt-map-mask': [(PINS - 1) << SLOT_SHIFT, 0, 0, 7],
    };
    const interruptMap = Array.from({ length: PINS * PINS }, (_, i) => {
      const [slot, pin] = [Math.floor(i / PINS), i % PINS];
      return { child: [slot << SLOT_SHIFT, 0, 0, pin + 1], output: this.irqOut[swizzle(slot, pin)] };
    });
    return { name: 'pci', compatible: 'pci-host-ecam-generic', properties, interruptMap };
  }

  /** Opens the windows. With an `address` it maps them, and with an `irqNumber` it takes that and the next three. */
  protected override attach(): void {
    const { pci, address, irqNumber, machine } = this;
    pci.routeInterrupts(this.intx);
    for (const window of this.#windows) {
      const { region, code, start } = window;
      const { name, size, space } = region;
      const shown = new AliasRegion(code === IO_SPACE ? pci.io : pci.memory, { name, size, offset: start });
      this.untilUnrealize(space.map(0, shown));
      const behind = new IoRegion<GpexHost>(this, abort(window), { name: 'unassigned', size });
      this.untilUnrealize(space.map(0, behind, { priority: -1 }));
      if (address !== undefined) machine.memory.map(code === IO_SPACE ? this.ioBase : start, region);
    }
    if (address !== undefined) machine.memory.map(address, this.registers);
    if (irqNumber !== undefined)
      this.irqOut.forEach((line, pin) => line.connect(this.bus.interrupt(irqNumber + pin)));
  }

  /** Takes slot 0. */
  protected override onRealize(): void {
    this.addDevice('gpex_root', this.machine.create(GpexRoot), this.pci);
  }

  get #windows(): Window[] {
    return [
      { region: this.ioWindow, code: IO_SPACE, start: 0 },
      { region: this.mmioWindow, code: MEMORY_SPACE, start: this.mmioBase },
      { region: this.highMmioWindow, code: MEMORY64_SPACE, start: this.highMmioBase },
    ];
  }

  /** A window's entry in `ranges`: the bus's address, the CPU's and the length. It shares no page. */
  #range({ region, code, start }: Window): DeviceTreeCell[] {
    const [mapping] = region.mappings;
    const seen = mapping && largestVisible(mapping);
    if (!seen) return [];
    const first = Math.ceil(seen.address / PAGE) * PAGE;
    const size = Math.floor((seen.address + seen.size) / PAGE) * PAGE - first;
    return size > 0 ? [code, ...[start + first - mapping.base, first, size].map(BigInt)] : [];
  }
}
