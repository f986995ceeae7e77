// A PCI card that adds up 16 bytes of RAM by DMA. As a driver would,
// place its BAR, turn on decoding and bus mastering, and give it an address:
//   guest> poke 0x30008010 0x40000000
//   guest> poke 0x30008004 6
//   guest> poke 0x40000000 0x80000000
//   guest> peek 0x40000004
import { defineDevice } from '@qom/devices';
import { PciDevice } from '@qom/pci';

export class Adder extends defineDevice(PciDevice, {
  name: 'adder',
  description: 'Adds up 16 bytes of memory',
  pci: { vendor: 0x1234, device: 0x0add, bars: [{ region: 'registers' }] },
  registers: {
    source: { offset: 0, size: 4, description: 'Writing an address starts the sum' },
    sum: { offset: 4, size: 4, access: 'read-only', description: 'The result' },
    status: {
      offset: 8,
      size: 4,
      description: 'Writing 1 to a bit clears it',
      access: 'write-one-to-clear',
      fields: { done: 0, failed: 1 },
    },
  },
  regions: { registers: { size: 0x1000 } },
  masters: { dma: 'Fetches the bytes' },
  outputs: { irq: 'High while a sum waits' },
}) {
  onSourceWrite(): void {
    const bytes = new Uint8Array(16);
    this.status.failed = !this.dma.readBytes(this.source.value, bytes);
    this.status.done = true;
    this.sum.value = bytes.reduce((sum, byte) => sum + byte, 0);
  }

  protected override updateLines(): void {
    this.irq.set(this.status.done);
  }
}
