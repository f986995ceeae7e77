import type { Template } from './template.js';

/** A sensor that is a bank of registers. */
export const i2c: Template = {
  kind: 'an I2C device',
  packages: ['@qom/i2c'],
  options: ({ name }) => `-device i2c-ocores,addr=0x4000000,irq=12 -device ${name}`,

  device: ({ name, className }) => `import { defineDevice, MS, t } from '@qom/devices';
import { I2cRegisterTarget } from '@qom/i2c';

// A write's first byte chooses a register, and each further byte moves on to the next.
export class ${className} extends defineDevice(I2cRegisterTarget, {
  name: '${name}',
  description: 'Measures light when it is asked to',
  defaults: { address: 0x29 },
  properties: { lux: { type: t.uint16, default: 0, access: 'writable', description: 'The light on it' } },
  registers: {
    control: { offset: 0, fields: { start: { bit: 0, access: 'write-only' } } },
    status: { offset: 1, fields: { ready: { bit: 0, access: 'clear-on-read' } } },
    level: { offset: 2, size: 2, access: 'read-only' },
  },
  regions: { registers: { size: 4 } },
  outputs: { alert: 'High while a measurement waits' },
  timers: ['measured'],
}) {
  onControlWrite(): void {
    if (this.control.start) this.measured.startIn(10 * MS);
  }

  onMeasured(): void {
    this.level.value = this.lux;
    this.status.ready = true;
    this.updateLines();
  }

  // This runs after every access, and in every reset.
  protected override updateLines(): void {
    this.alert.set(this.status.ready);
  }
}
`,

  tests: ({ name, className }) => `import { MS } from '@qom/devices';
import { checkConformance, harness, mount } from '@qom/devices/testing';
import { expect, test } from 'vitest';
import { ${className} } from './${name}.js';

const ADDRESS = 0x29;
const [CONTROL, STATUS] = [0, 1];

test('it measures the light in 10 ms, and alerts until that is read', async () => {
  const { device, machine } = mount(${className}, { lux: 0x0104 });
  using bench = harness(machine);
  device.bus.transfer(ADDRESS, [CONTROL, 1]);
  expect(await bench.waitForLine(device.alert)).toBe(10 * MS);
  expect(device.bus.transfer(ADDRESS, [STATUS], 3)).toEqual([1, 0x04, 0x01]); // The status, and then the level.
  expect(device.alert.level).toBe(false);
});

test('it answers only at its own address', () => {
  const { device } = mount(${className}, { address: 0x39 });
  expect(device.bus.transfer(0x39, [STATUS], 1)).toEqual([0]);
  expect(device.bus.transfer(ADDRESS, [STATUS], 1)).toBeUndefined();
});

test('it never throws, resets fully and survives snapshots', () => {
  checkConformance(${className});
});
`,
};
