import type { Template } from './template.js';

/** A timer on the system bus. */
export const mmio: Template = {
  kind: 'a memory-mapped device',
  packages: [],
  options: ({ name }) => `-device ${name},addr=0x4000000,irq=12`,

  device: ({ name, className }) => `import { defineDevice, SysBusDevice, US } from '@qom/devices';

export class ${className} extends defineDevice(SysBusDevice, {
  name: '${name}',
  description: 'Interrupts after a delay',
  registers: {
    delay: { offset: 0x0, size: 4, description: 'Writing starts the timer, in microseconds' },
    control: { offset: 0x4, size: 4, fields: { interruptEnable: 0 } },
    status: { offset: 0x8, size: 4, fields: { done: { bit: 0, access: 'write-one-to-clear' } } },
  },
  regions: { registers: { size: 0x1000 } },
  outputs: { irq: 'High while the time is up and the interrupt is enabled' },
  timers: ['bell'],
}) {
  onDelayWrite(): void {
    if (this.bell.pending) this.guestError('The timer was restarted while it was running');
    this.bell.startIn(this.delay.value * US);
  }

  onBell(): void {
    this.status.done = true;
    this.updateLines();
  }

  // This runs after every access, and in every reset.
  protected override updateLines(): void {
    this.irq.set(this.status.done && this.control.interruptEnable);
  }
}
`,

  tests: ({ name, className }) => `import { MS } from '@qom/devices';
import { checkConformance, harness, mount } from '@qom/devices/testing';
import { Virt } from '@qom/machine';
import { expect, test } from 'vitest';
import { ${className} } from './${name}.js';

const [DELAY, CONTROL, STATUS] = [0x0, 0x4, 0x8];

test('it interrupts when the delay has passed, until that is acknowledged', async () => {
  const rig = mount(${className});
  using bench = harness(rig.machine);
  rig.write(CONTROL, 4, 1); // offset, width, value
  rig.write(DELAY, 4, 100_000);
  expect(await bench.waitForLine(rig.device.irq)).toBe(100 * MS);
  rig.write(STATUS, 4, 1);
  expect(rig.device.irq.level).toBe(false);
});

test('a guest on the virt board can use it', async () => {
  using guest = harness(new Virt());
  guest.machine.plug(new ${className}({ address: 0x400_0000 }));
  guest.machine.boot(); // The bundled guest. Give { kernel } or { bios } to run your driver.
  await guest.command('poke 0x4000000 100000');
  expect(Number(await guest.command('peek 0x4000008'))).toBe(0);
  await guest.wait(100 * MS);
  expect(Number(await guest.command('peek 0x4000008'))).toBe(1);
  expect(guest.log).toEqual([]);
});

test('it never throws, resets fully and survives snapshots', () => {
  checkConformance(${className});
});
`,
};
