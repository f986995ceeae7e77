import { placeYielding } from '@qom/devices';
import type { GpexHost } from '@qom/pci';

const ECAM = 0x3000_0000;
const FIRST_INTERRUPT = 32;

/** Puts the PCI host at QEMU's addresses and interrupts, where users' own devices leave those free. */
export function placePcie(host: GpexHost): void {
  placeYielding(host, {
    registers: [[ECAM, host.registers]],
    windows: [
      [host.ioBase, host.ioWindow],
      [host.mmioBase, host.mmioWindow],
      [host.highMmioBase, host.highMmioWindow],
    ],
    interrupts: host.irqOut.map((line, pin) => [FIRST_INTERRUPT + pin, line]),
  });
}
