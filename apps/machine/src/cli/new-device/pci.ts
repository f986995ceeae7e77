import type { Template } from './template.js';

/** A card with a BAR, DMA and an interrupt. */
export const pci: Template = {
  kind: 'a PCI device',
  packages: ['@qom/pci'],
  options: ({ name }) => `-device ${name}`,

  device: ({ name, className }) => `import { defineDevice, US } from '@qom/devices';
import { PciDevice } from '@qom/pci';

export class ${className} extends defineDevice(PciDevice, {
  name: '${name}',
  description: 'Adds up bytes that it fetches by DMA',
  pci: { vendor: 0x1234, device: 0x0001, bars: [{ region: 'registers' }] },
  registers: {
    source: { offset: 0x00, size: 8, description: 'Where the bytes are' },
    length: { offset: 0x08, size: 4, fields: { bytes: { bit: 0, width: 16 } }, description: 'Writing starts it' },
    sum: { offset: 0x0c, size: 4, access: 'read-only' },
    status: { offset: 0x10, size: 4, access: 'write-one-to-clear', fields: { done: 0, failed: 1 } },
  },
  regions: { registers: { size: 0x1000 } },
  masters: { dma: 'Fetches the bytes' },
  outputs: { irq: 'High while a sum or a failure waits' },
  timers: ['work'],
}) {
  onLengthWrite(): void {
    if (this.work.pending) this.guestError('It was started while it was busy');
    this.work.startIn(10 * US);
  }

  onWork(): void {
    const bytes = new Uint8Array(this.length.bytes);
    if (this.dma.readBytes(this.source.value, bytes)) {
      this.sum.value = bytes.reduce((sum, byte) => sum + byte, 0);
      this.status.done = true;
    } else this.status.failed = true;
    this.updateLines();
  }

  // This runs after every access, and in every reset.
  protected override updateLines(): void {
    this.irq.set(this.status.done || this.status.failed);
  }
}
`,

  tests: ({ name, className }) => `import { US } from '@qom/devices';
import { checkConformance, harness, mount } from '@qom/devices/testing';
import { expect, test } from 'vitest';
import { ${className} } from './${name}.js';

const [SOURCE, LENGTH, SUM, STATUS] = [0x00, 0x08, 0x0c, 0x10];

test('it adds up bytes in memory, and interrupts until that is acknowledged', async () => {
  const rig = mount(${className}); // This places its BAR, enables it, and maps RAM at 0.
  using bench = harness(rig.machine);
  rig.machine.memory.writeBytes(0x100, Uint8Array.of(1, 2, 3));
  rig.write(SOURCE, 4, 0x100); // offset, width, value
  rig.write(LENGTH, 4, 3);
  expect(await bench.waitForLine(rig.device.intx)).toBe(10 * US);
  expect([rig.read(STATUS, 4), rig.read(SUM, 4)]).toEqual([1, 6]);
  rig.write(STATUS, 4, 1);
  expect(rig.device.intx.level).toBe(false);
});

test('it reports a failed DMA', async () => {
  const rig = mount(${className});
  using bench = harness(rig.machine);
  bench.failDma(rig.device);
  rig.write(LENGTH, 4, 3);
  await bench.waitForLine(rig.device.intx);
  expect(rig.read(STATUS, 4)).toBe(2);
});

test('it never throws, resets fully and survives snapshots', () => {
  checkConformance(${className});
});
`,
};
