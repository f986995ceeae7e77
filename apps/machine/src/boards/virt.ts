import { Chardev, defineDevice, InDeviceTree, Machine, t, type DeviceTreeNode } from '@qom/devices';
import { GoldfishRtc, SerialMm, TestFinisher } from '@qom/devices/chips';
import { QomError } from '@qom/kernel';
import { Clint, Hart, Plic } from '@qom/riscv';
import { bundledGuest } from './guest.js';
import { partOf } from './parts.js';
import { BootRom } from './virt/boot-rom.js';
import { planBoot, RAM_BASE, type Image } from './virt/images.js';
import { Tohost } from './virt/tohost.js';

const DEFAULT_RAM_SIZE = 128 * 2 ** 20;
/** Enough for the device tree and a small program. */
const MIN_RAM_SIZE = 64 * 2 ** 10;

const ROM_BASE = 0x1000;
const FINISHER = { address: 0x10_0000 };
const RTC = { address: 0x10_1000, irqNumber: 11 };
const CLINT = { address: 0x200_0000 };
const PLIC = { address: 0xc00_0000 };
const UART = { address: 0x1000_0000, irqNumber: 10, baudbase: 230_400 };

/** What {@link Virt.boot} loads. */
export interface BootImages {
  /**
   * The firmware, which starts in machine mode; with `'none'`, the kernel does. If this is left out, the
   * bundled guest runs, or else a kernel that is an ELF file linked at the start of RAM.
   */
  readonly bios?: Image | 'none';
  /** What the firmware starts. */
  readonly kernel?: Image;
}

/**
 * QEMU's RISC-V `virt` board: one hart, RAM, a boot ROM, a CLINT, a PLIC, a serial port, a real-time clock
 * and a test finisher. Its parts exist once it is realized, and {@link Virt.boot} then gives it software.
 */
export class Virt extends defineDevice(Machine, {
  name: 'virt-machine',
  description: 'A 64-bit RISC-V board that boots OpenSBI and U-Boot',
  interfaces: [InDeviceTree],
  version: 2,
  added: { 2: [] },
  defaults: { ramSize: DEFAULT_RAM_SIZE },
  properties: { serial0: { type: t.link(Chardev), description: 'The other end of the serial port' } },
}) {
  /** Whether devices have come or gone since the device tree was put in RAM. */
  #treeIsStale = false;

  /** The CPU. */
  get hart(): Hart {
    return partOf(this, 'hart', Hart);
  }

  /** The hart's timer and software interrupt. */
  get clint(): Clint {
    return partOf(this, 'clint', Clint);
  }

  /** The interrupt controller. The host can raise an interrupt with `plic.source[n].drive(true)`. */
  get plic(): Plic {
    return partOf(this, 'plic', Plic);
  }

  /** The serial port. */
  get uart(): SerialMm {
    return partOf(this, 'uart', SerialMm);
  }

  /** The real-time clock. */
  get rtc(): GoldfishRtc {
    return partOf(this, 'rtc', GoldfishRtc);
  }

  /** The device through which the guest powers off and reboots. */
  get finisher(): TestFinisher {
    return partOf(this, 'finisher', TestFinisher);
  }

  /**
   * Takes a copy of the images and gives the machine a cold reset, so that they start when it runs. Every
   * reset loads them again, and snapshots carry them. If one is refused, nothing has changed.
   *
   * @throws `empty-image`, `truncated-image`, `wrong-architecture`, `bad-image`, `image-outside-ram`,
   * `image-too-big`, `image-overlap`, or `no-firmware` for a kernel that would need some.
   */
  boot({ bios, kernel }: BootImages = {}): void {
    const rom = this.#rom;
    const firmware = bios ?? (kernel === undefined ? bundledGuest() : 'none');
    const plan = planBoot(firmware === 'none' ? undefined : firmware, kernel, this.ramSize);
    if (bios === undefined && kernel !== undefined && !plan.standsAlone) {
      throw new QomError(
        'no-firmware',
        "A kernel needs firmware to start it, and none is built in. Give OpenSBI's fw_dynamic.bin or " +
          "fw_jump.bin as the bios, or give 'none' to start the kernel itself in machine mode.",
      );
    }
    rom.keep(plan);
    partOf(this, 'tohost', Tohost).moveTo(plan.tohost);
    this.reset();
  }

  /** Runs the machine. Devices that were plugged in before the hart's first instruction are in its device tree. */
  override run(duration: number): void {
    if (this.#treeIsStale && this.realized && this.hart.pc === BigInt(ROM_BASE)) this.#rom.writeDeviceTree();
    this.#treeIsStale = false;
    super.run(duration);
  }

  /** The root of the device tree, with what belongs to no device. */
  deviceTreeNode(): DeviceTreeNode {
    const memory = { device_type: 'memory', reg: [RAM_BASE, this.ramSize].map(BigInt) };
    const cpus = { '#address-cells': 1, '#size-cells': 0, 'timebase-frequency': this.clint.mtimer.frequency };
    return {
      compatible: 'riscv-virtio',
      properties: { model: 'riscv-virtio,qemu' },
      children: [
        { name: 'chosen', properties: { 'stdout-path': { pathOf: this.uart } } },
        { name: 'memory', properties: memory },
        { name: 'cpus', properties: cpus },
      ],
    };
  }

  /** Builds the board. */
  protected override onRealize(): void {
    if (this.ramSize < MIN_RAM_SIZE)
      throw new QomError('bad-value', `${this} needs at least 64 KiB of RAM, not ${this.ramSize} bytes.`);
    this.memory.map(RAM_BASE, this.ram);
    this.memory.map(ROM_BASE, this.addDevice('rom', this.create(BootRom)).rom);
    this.#addHart();
    this.addDevice('uart', this.create(SerialMm, { ...UART, chardev: this.serial0 }));
    this.addDevice('rtc', this.create(GoldfishRtc, RTC));
    this.addDevice('finisher', this.create(TestFinisher, FINISHER));
    this.addDevice('tohost', this.create(Tohost, { console: this.serial0 }));
    this.untilUnrealize(this.on('realize', (device) => (this.#treeIsStale = device !== this)));
    this.untilUnrealize(this.on('unrealize', () => (this.#treeIsStale = true)));
    this.untilUnrealize(this.on('reset', () => (this.#treeIsStale = false)));
  }

  get #rom(): BootRom {
    return partOf(this, 'rom', BootRom);
  }

  #addHart(): void {
    const { swi, mtimer } = this.addDevice('clint', this.create(Clint, CLINT));
    const plic = this.addDevice('plic', this.create(Plic, PLIC));
    const hart = this.addDevice('hart', this.create(Hart, { resetVector: ROM_BASE, timeSource: mtimer }));
    swi.irq.connect(hart.machineSoftware);
    mtimer.irq.connect(hart.machineTimer);
    plic.context[0].connect(hart.machineExternal);
    plic.context[1].connect(hart.supervisorExternal);
    this.systemBus.routeInterrupts([undefined, ...plic.source.slice(1)]);
  }
}
