import { defineObject, t } from '@qom/properties';
import { Bus } from '../device/bus.js';
import { defineDevice } from '../declare/define-device.js';
import { Device } from '../device/device.js';
import type { InputLine } from '../lines/lines.js';
import { place } from '../device/placement.js';
import { SysBusDevice } from './system-bus.js';

/** The ISA bus: the machine's ports, and 16 interrupts. Its devices can be plugged and unplugged at any time. */
export class IsaBus extends defineObject(Bus, { name: 'ISA', description: 'The ISA bus' }) {}

/** Gives a machine an ISA bus. The board, or the host, takes the bus's interrupts from `irqOut`. */
export class IsaBridge extends defineDevice(SysBusDevice, {
  name: 'isabus-bridge',
  description: 'Provides the ISA bus',
  userCreatable: false,
  properties: { isa: { name: 'isa.0', type: t.child(IsaBus), description: 'The bus' } },
  inputs: { irq: { count: 16, description: "The bus's interrupt requests" } },
  outputs: { irqOut: { count: 16, description: 'The same requests, for the interrupt controller' } },
}) {
  /** Passes a request on. */
  onIrq(level: boolean, index: number): void {
    this.irqOut[index].set(level);
  }

  /** The bridge notices nothing itself, so this is up to whatever takes the request. */
  override ignoresEdges(input: InputLine): boolean {
    return this.irqOut[input.index!].ignored;
  }

  /** Keeps passing the requests on, so that a reset makes no edge of its own. */
  override resetHold(): void {
    this.irq.forEach(({ level }, index) => this.onIrq(level, index));
  }

  /** Routes the bus's interrupts through the bridge. */
  protected override onRealize(): void {
    this.isa.routeInterrupts(this.irq);
  }
}

/** A device on the ISA bus. Its first region goes at `iobase`, and its `irq` output to the interrupt `irqNumber`. */
export class IsaDevice extends defineDevice(Device, {
  name: 'isa-device',
  description: 'A device on the ISA bus',
  abstract: true,
  bus: IsaBus,
  properties: {
    iobase: { type: t.optional(t.uint32.range(0, 0xffff)), description: 'Its first port' },
    irqNumber: {
      name: 'irq',
      type: t.optional(t.uint32.range(0, 15)),
      description: 'The ISA interrupt that it raises, if any',
    },
  },
}) {
  /** Maps and wires the device. One with more regions, or whose region belongs to a child, overrides this. */
  protected override attach(): void {
    place(this, this.machine.ports, 'iobase', this.iobase, this.irqNumber);
  }
}
