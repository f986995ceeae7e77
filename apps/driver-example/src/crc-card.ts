import { defineDevice, US } from '@qom/devices';
import { PciDevice } from '@qom/pci';

function crc32(bytes: Uint8Array): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

export class CrcCard extends defineDevice(PciDevice, {
  name: 'crc-card',
  description: 'Computes the CRC-32 of bytes that it fetches by DMA',
  pci: { vendor: 0x1234, device: 0x0c2c, bars: [{ region: 'registers' }] },
  registers: {
    source: { offset: 0x00, size: 8, description: 'Where the bytes are' },
    job: { offset: 0x08, size: 4, fields: { length: { bit: 0, width: 16 }, busy: 31 } },
    status: { offset: 0x0c, size: 4, access: 'write-one-to-clear', fields: { done: 0, failed: 1 } },
    result: { offset: 0x10, size: 4, access: 'read-only' },
  },
  regions: { registers: { size: 0x1000 } },
  masters: { dma: 'Fetches the bytes' },
  outputs: { irq: 'High while a result or a failure waits' },
  timers: ['finish'],
}) {
  onJobWrite(): void {
    if (this.finish.pending) this.guestError('A job was written while one was running');
    if (this.job.busy) this.finish.startIn(100 * US);
  }

  onFinish(): void {
    const bytes = new Uint8Array(this.job.length);
    if (this.dma.readBytes(this.source.value, bytes)) {
      this.result.value = crc32(bytes);
      this.status.done = true;
    } else this.status.failed = true;
    this.job.busy = false;
    this.updateLines();
  }

  protected override updateLines(): void {
    this.irq.set(this.status.done || this.status.failed);
  }
}
