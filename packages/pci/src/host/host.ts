import { defineDevice, SysBusDevice, t, type InputLine } from '@qom/devices';
import { PciBus, PINS } from '../bus.js';

/** What hosts share: they pass a bus's four interrupts on. */
export class PciHostBridge extends defineDevice(SysBusDevice, {
  name: 'pci-host-bridge',
  description: 'Joins a PCI bus to a machine',
  abstract: true,
  userCreatable: false,
  inputs: {
    intx: { count: PINS, description: "The bus's interrupts. Pin P of slot S is number (S + P) % 4" },
  },
  outputs: { irqOut: { count: PINS, description: 'The same interrupts, for the interrupt controller' } },
}) {
  /** The host notices nothing itself, so this is up to whatever takes the interrupt. */
  override ignoresEdges(input: InputLine): boolean {
    return this.irqOut[input.index!].ignored;
  }

  /** Passes the interrupts on. */
  protected override updateLines(): void {
    for (let pin = 0; pin < PINS; pin++) this.irqOut[pin].set(this.intx[pin].level);
  }
}

/** A PCI bus with nothing around it, for another emulator or a board to reach in its own way. */
export class PciHost extends defineDevice(PciHostBridge, {
  name: 'pci-host',
  description: 'Provides a PCI bus, and nothing else',
  properties: { pci: { name: 'pci.0', type: t.child(PciBus), description: 'The bus' } },
}) {
  /** Routes the bus's interrupts through the host. */
  protected override attach(): void {
    this.pci.routeInterrupts(this.intx);
  }
}
