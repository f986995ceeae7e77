import { defineDevice, t, type OutputLine } from '@qom/devices';
import { Uart } from '@qom/devices/chips';
import type { PciDeclaration } from '../declaration.js';
import { PciDevice } from '../device.js';

const SERIAL_CLASS = 0x07_0000;

/** A card with one 16550A, in an I/O BAR. */
export class PciSerial extends defineDevice(PciDevice, {
  name: 'pci-serial',
  description: 'A 16550A serial port on a PCI card',
  pci: { vendor: 0x1b36, device: 0x0002, revision: 1, bars: [{ region: 'serial.registers', type: 'io' }] },
  properties: {
    serial: { type: t.child(Uart), description: 'The UART' },
    chardev: { alias: 'serial.chardev' },
    baudbase: { alias: 'serial.baudbase' },
    progIf: {
      name: 'prog_if',
      type: t.uint8,
      default: 2,
      description: 'Its programming interface; 2 is a 16550',
    },
  },
}) {
  /** The UART's interrupt. */
  get irq(): OutputLine {
    return this.serial.irq;
  }

  /** Adds the class, with the programming interface. */
  protected override describePci(): PciDeclaration {
    return { ...super.describePci(), class: SERIAL_CLASS | this.progIf };
  }
}
