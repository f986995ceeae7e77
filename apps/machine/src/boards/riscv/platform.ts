import { defineDevice, InDeviceTree, Machine, t, type DeviceTreeNode } from '@qom/devices';
import { SerialMm } from '@qom/devices/chips';
import { QomError } from '@qom/kernel';
import { Clint, Hart, Plic, wireHart } from '@qom/riscv';
import { Bootable, type BootImages } from '../../loaders/bootable.js';
import { firstPlaced, partOf } from '../parts.js';
import { BootRom } from './boot-rom.js';

/** The SBI firmware has room for this many. */
const MAX_HARTS = 8;
const DEFAULT_RAM_SIZE = 128 * 2 ** 20;
/** Enough for the device tree and a small program. */
const MIN_RAM_SIZE = 64 * 2 ** 10;

/** Where QEMU's `virt` has the parts that every RISC-V board here has. */
const VIRT_MAP = { ramBase: 0x8000_0000, romBase: 0x1000, clintBase: 0x200_0000, plicBase: 0xc00_0000 };

const mapOf = (board: RiscvPlatform): typeof VIRT_MAP => (board instanceof RiscvBoard ? board : VIRT_MAP);

/** What `Virt` and {@link RiscvBoard} share: RAM, a boot ROM, harts, a CLINT, a PLIC and a device tree. */
export class RiscvPlatform extends defineDevice(Machine, {
  name: 'riscv-platform',
  description: 'A board with 64-bit RISC-V harts',
  abstract: true,
  interfaces: [InDeviceTree, Bootable],
  defaults: { ramSize: DEFAULT_RAM_SIZE },
  properties: {
    'smp.cpus': {
      type: t.uint32.range(1, MAX_HARTS),
      default: 1,
      description: 'How many harts it has',
    },
  },
}) {
  /** Whether devices have come or gone since the device tree was put in RAM. */
  #treeIsStale = false;

  /** Hart 0. `cpusOf(machine)` gives them all. */
  get hart(): Hart {
    return partOf(this, 'hart', Hart);
  }

  /** The harts' timers and software interrupts. */
  get clint(): Clint {
    return partOf(this, 'clint', Clint);
  }

  /** The interrupt controller. The host can raise an interrupt with `plic.source[n].drive(true)`. */
  get plic(): Plic {
    return partOf(this, 'plic', Plic);
  }

  /**
   * Takes a copy of the images and gives the machine a cold reset, so that they start when it runs. Every
   * reset loads them again, and snapshots carry them. If one is refused, nothing has changed.
   *
   * With no `bios`, a kernel that is linked at the start of RAM runs by itself in machine mode, and any other
   * is started by the built-in SBI firmware.
   *
   * @throws What `readImage` and {@link ImageLoader.keep} do, or `no-kernel` for an `initrd` or `append` alone.
   */
  boot(images: BootImages = {}): void {
    romOf(this).prepare(images);
    this.reset();
  }

  /** Runs the machine. Devices that were plugged in before the first instruction are in its device tree. */
  override run(duration: number): void {
    if (this.#treeIsStale && this.realized && this.hart.pc === BigInt(mapOf(this).romBase))
      romOf(this).writeDeviceTree();
    this.#treeIsStale = false;
    super.run(duration);
  }

  /** The root of the device tree, with what belongs to no device. The first serial port is the console. */
  deviceTreeNode(): DeviceTreeNode {
    const uart = firstPlaced(this, SerialMm);
    const memory = { device_type: 'memory', reg: [mapOf(this).ramBase, this.ramSize].map(BigInt) };
    const cpus = { '#address-cells': 1, '#size-cells': 0, 'timebase-frequency': this.clint.mtimer.frequency };
    return {
      compatible: `qom,${this.type.name}`,
      properties: { model: this.type.name },
      children: [
        { name: 'chosen', properties: { 'stdout-path': uart && { pathOf: uart } } },
        { name: 'memory', properties: memory },
        { name: 'cpus', properties: cpus },
      ],
    };
  }

  /** Builds those parts. An override calls `super`, and then adds its devices. */
  protected override onRealize(): void {
    if (this.ramSize < MIN_RAM_SIZE)
      throw new QomError('bad-value', `${this} needs at least 64 KiB of RAM, not ${this.ramSize} bytes.`);
    const { ramBase, romBase, clintBase, plicBase } = mapOf(this);
    const harts = this['smp.cpus'];
    this.memory.map(ramBase, this.ram);
    this.memory.map(romBase, this.addDevice('rom', this.create(BootRom)).rom);
    const clint = this.addDevice('clint', this.create(Clint, { address: clintBase, 'clint.harts': harts }));
    const plic = this.addDevice('plic', this.create(Plic, { address: plicBase, 'plic.contexts': 2 * harts }));
    const shared = { resetVector: romBase, timeSource: clint.mtimer };
    for (let hartId = 0; hartId < harts; hartId++) {
      const hart = this.create(Hart, { ...shared, hartId });
      wireHart(this.addDevice(`hart${hartId || ''}`, hart), clint, plic);
    }
    this.systemBus.routeInterrupts([undefined, ...plic.source.slice(1)]);
    this.untilUnrealize(this.on('realize', (device) => (this.#treeIsStale = device !== this)));
    this.untilUnrealize(this.on('unrealize', () => (this.#treeIsStale = true)));
    this.untilUnrealize(this.on('reset', () => (this.#treeIsStale = false)));
  }
}

export const romOf = (board: RiscvPlatform): BootRom => partOf(board, 'rom', BootRom);

/**
 * A RISC-V board to build on: RAM, a boot ROM, harts, a CLINT and a PLIC at any addresses, and no other device.
 * It boots as `Virt` does, and whatever is added to it appears in its device tree.
 */
export class RiscvBoard extends defineDevice(RiscvPlatform, {
  name: 'riscv-machine',
  description: 'RISC-V harts, RAM, a CLINT and a PLIC at any addresses, for your own devices',
  properties: {
    ramBase: { type: t.size, default: VIRT_MAP.ramBase, description: 'Where RAM begins' },
    romBase: { type: t.size, default: VIRT_MAP.romBase, description: 'Where the boot ROM is' },
    clintBase: { type: t.size, default: VIRT_MAP.clintBase, description: 'Where the CLINT is' },
    plicBase: { type: t.size, default: VIRT_MAP.plicBase, description: 'Where the PLIC is' },
  },
}) {}
