import { Chardev, defineDevice, t, type DeviceTreeNode } from '@qom/devices';
import { GoldfishRtc, SerialMm, TestFinisher } from '@qom/devices/chips';
import { GpexHost } from '@qom/pci';
import { VirtioMmio } from '@qom/virtio';
import type { BootImages } from '../loaders/bootable.js';
import { bundledGuest } from './guest.js';
import { partOf } from './parts.js';
import { RiscvPlatform, romOf } from './riscv/platform.js';
import { placePcie } from './virt/pcie.js';
import { Tohost } from './virt/tohost.js';
import { placeVirtioSlots } from './virt/virtio-slots.js';

const FINISHER = { address: 0x10_0000 };
const RTC = { address: 0x10_1000, irqNumber: 11 };
const UART = { address: 0x1000_0000, irqNumber: 10, baudbase: 230_400 };

/**
 * QEMU's RISC-V `virt` board. Its parts exist once it is realized, and {@link Virt.boot} then gives it software.
 */
export class Virt extends defineDevice(RiscvPlatform, {
  name: 'virt-machine',
  description: 'A 64-bit RISC-V board that boots Linux, OpenSBI and U-Boot',
  version: 2,
  added: { 2: ['virt.pcie', 'virt.virtio[*]'] },
  properties: { serial0: { type: t.link(Chardev), description: 'The other end of the serial port' } },
}) {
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

  /** As {@link RiscvPlatform.boot}. With nothing else to run, it starts the bundled guest. */
  override boot(images: BootImages = {}): void {
    partOf(this, 'tohost', Tohost).placeFor(romOf(this).prepare(images, bundledGuest));
    this.reset();
  }

  /** The root of the device tree, with QEMU's names for the board. */
  override deviceTreeNode(): DeviceTreeNode {
    return {
      ...super.deviceTreeNode(),
      compatible: 'riscv-virtio',
      properties: { model: 'riscv-virtio,qemu' },
    };
  }

  /** Builds the board. */
  protected override onRealize(): void {
    super.onRealize();
    this.addDevice('uart', this.create(SerialMm, { ...UART, chardev: this.serial0 }));
    this.addDevice('rtc', this.create(GoldfishRtc, RTC));
    this.addDevice('finisher', this.create(TestFinisher, FINISHER));
    this.addDevice('tohost', this.create(Tohost, { console: this.serial0 }));
    placePcie(this.addDevice('virt.pcie', this.create(GpexHost)));
    placeVirtioSlots((index) => this.addDevice(`virt.virtio[${index}]`, this.create(VirtioMmio, { index })));
  }
}
