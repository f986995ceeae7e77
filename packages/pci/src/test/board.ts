import { defineDevice, EmptyMachine, InputLine } from '@qom/devices';
import { GpexHost, PciDevice } from '@qom/pci';

export const ECAM = 0x3000_0000;
export const PORTS = 0x300_0000;
export const LOW = 0x4000_0000;
export const HIGH = 0x4_0000_0000;
export const [COMMAND, STATUS, BAR0] = [4, 6, 0x10];

/** Has a BAR of each kind, two capabilities and a register of its own in configuration space. */
export class Card extends defineDevice(PciDevice, {
  name: 'card',
  description: 'Has one of everything',
  pci: {
    vendor: 0x1234,
    device: 0x5678,
    class: 0x02_0001,
    pin: 'B',
    msi: 4,
    bars: [
      { region: 'registers' },
      { region: 'ports', type: 'io' },
      { region: 'block', type: 'memory64', prefetchable: true, index: 4 },
    ],
    capabilities: [
      { id: 0x09, data: [4, 0xaa] },
      { id: 0x01, region: 'power', offset: 0x80 },
    ],
    config: [{ offset: 0xf0, region: 'strap' }],
  },
  registers: {
    request: { offset: 0, size: 4 },
    vector: { offset: 4, size: 4 },
    scratch: { region: 'ports', offset: 0 },
    sleep: { region: 'power', offset: 4, size: 4 },
    straps: { region: 'strap', offset: 0, size: 2, reset: 0xbeef },
  },
  regions: {
    registers: { size: 0x18 },
    ports: { size: 1 },
    block: { size: 0x4000, contains: { buffer: 0x1000 } },
    buffer: { size: 0x100, memory: 'ram' },
    power: { size: 8 },
    strap: { size: 2 },
  },
  masters: { dma: 'Is driven by the test' },
  outputs: { irq: 'High while the request is not zero' },
}) {
  onVectorWrite(vector: number): void {
    this.signalMsi(vector);
  }
  protected override updateLines(): void {
    this.irq.set(this.request.value);
  }
}

/** A machine with RAM at 0 and an ECAM host, whose interrupts are `inputs`. */
export function board() {
  const machine = new EmptyMachine({ ramSize: 0x1_0000 });
  machine.realize();
  const inputs = [0, 1, 2, 3].map((index) => new InputLine('irq', undefined, index));
  machine.systemBus.routeInterrupts(inputs);
  machine.memory.map(0, machine.ram);
  const host = machine.plug(new GpexHost({ address: ECAM, irqNumber: 0 }), { id: 'host' });
  const levels = (): number[] => inputs.map(({ level }) => Number(level));
  const log = (): string[] => machine.log.map(({ message }) => message);
  return { machine, memory: machine.memory, host, levels, log };
}

/** Puts a {@link Card}'s first BAR at an address, and turns everything on. */
export function enable(card: PciDevice, address: number): void {
  card.configWrite(BAR0, 4, address);
  card.configWrite(COMMAND, 2, 7);
}
