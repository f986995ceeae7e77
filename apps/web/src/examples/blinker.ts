// A lamp that blinks by itself. Change anything, plug it in, and try:
//   guest> poke 0x4000000 1
//   guest> poke 0x4000000 0x23
//   guest> peek 0x4000008
import { defineDevice, MS, SysBusDevice, t } from '@qom/devices';

export class Blinker extends defineDevice(SysBusDevice, {
  name: 'blinker',
  description: 'A lamp that blinks while it is enabled',
  defaults: { address: 0x400_0000, irqNumber: 12 },
  properties: {
    period: {
      type: t.uint32.range(1, 60_000),
      default: 500,
      access: 'writable',
      description: 'Milliseconds between changes, at the lowest speed',
    },
  },
  registers: {
    control: {
      offset: 0,
      size: 4,
      description: 'What the driver asks for',
      fields: { enable: 0, interrupt: 1, speed: { bit: 4, width: 2 } },
    },
    status: {
      offset: 4,
      size: 4,
      description: 'Writing 2 clears blinked',
      fields: { lit: { bit: 0, access: 'read-only' }, blinked: { bit: 1, access: 'write-one-to-clear' } },
    },
    count: { offset: 8, size: 4, access: 'read-only', description: 'How often it has lit up' },
  },
  regions: { registers: { size: 12 } },
  outputs: { lamp: 'High while it is lit', irq: 'High after a blink, if the interrupt is enabled' },
  timers: { tick: 'The next change' },
}) {
  // A hook is named after its register or timer. Reset and snapshots need no code.
  onControlWrite(): void {
    if (this.control.enable) this.onTick();
    else this.tick.stop();
  }

  onTick(): void {
    this.status.lit = !this.status.lit;
    if (this.status.lit) {
      this.count.value++;
      this.status.blinked = true;
    }
    this.tick.startIn((this.period * MS) / 2 ** this.control.speed);
    this.updateLines();
  }

  // This also runs after every access, and in every reset.
  protected override updateLines(): void {
    this.lamp.set(this.status.lit);
    this.irq.set(this.status.blinked && this.control.interrupt);
  }
}
