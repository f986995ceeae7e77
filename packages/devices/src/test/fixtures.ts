import { defineDevice, EmptyMachine, IsaBridge, IsaDevice, MS, t } from '@qom/devices';

export class Watchdog extends defineDevice(IsaDevice, {
  name: 'watchdog',
  description: 'Raises its line unless it is fed in time',
  properties: { period: { type: t.uint32, default: 1000, description: 'Milliseconds between feeds' } },
  state: { expired: { type: t.bool, reset: false } },
  outputs: { irq: 'High once the period has run out' },
  timers: ['deadline'],
  regions: { registers: { size: 1, widths: [1] } },
}) {
  read(): number {
    return Number(this.expired);
  }
  write(): void {
    this.expired = false;
    this.irq.lower();
    this.deadline.startIn(this.period * MS);
  }
  onDeadline(): void {
    this.expired = true;
    this.irq.raise();
  }
}

export class Mailbox extends defineDevice(IsaDevice, {
  name: 'mailbox',
  description: 'Queues bytes, and interrupts when one arrives',
  defaults: { iobase: 0x200, irqNumber: 3 },
  registers: {
    data: { offset: 0 },
    control: {
      offset: 1,
      reset: 0x80,
      fields: { enable: 0, mode: { bit: 1, width: 2 }, dma: { bit: 3, unimplemented: true } },
    },
    status: {
      offset: 2,
      size: 2,
      fields: {
        arrived: { bit: 0, access: 'write-one-to-clear' },
        lost: { bit: 1, access: 'clear-on-read' },
        count: { bit: 8, width: 4, access: 'read-only' },
      },
    },
  },
  queues: { letters: { capacity: 4 } },
  state: {
    serial: { type: t.uint64, reset: 7n, survives: 'warm' },
    notes: { type: t.bytes(4), survives: 'any' },
  },
  inputs: { knock: { count: 2, description: 'Posts a letter that holds its index' } },
  outputs: { irq: 'High while a letter has arrived and interrupts are enabled' },
  regions: { registers: { size: 8 } },
}) {
  onDataWrite(value: number): void {
    this.status.lost ||= !this.letters.push(value);
    this.status.arrived = true;
  }
  onDataRead(): void {
    this.data.value = this.letters.shift() ?? 0;
  }
  onKnock(level: boolean, index: number): void {
    if (level) this.onDataWrite(index);
    this.updateLines();
  }
  protected override updateLines(): void {
    this.status.count = this.letters.length;
    this.irq.set(this.status.arrived && this.control.enable);
  }
}

/** A realized machine with an ISA bus. */
export function isaMachine(options?: { ramSize?: number }) {
  const machine = new EmptyMachine(options);
  machine.realize();
  const bridge = machine.plug(new IsaBridge(), { id: 'bridge' });
  return { machine, bridge, ports: machine.ports, clock: machine.clock };
}
