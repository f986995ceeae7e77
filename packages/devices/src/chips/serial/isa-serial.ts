import { is, QomError } from '@qom/kernel';
import { setProperties, t } from '@qom/properties';
import { defineDevice, IsaDevice, type OutputLine } from '../../index.js';
import { Uart } from './uart.js';

const COM_PORTS = [
  { iobase: 0x3f8, irqNumber: 4 },
  { iobase: 0x2f8, irqNumber: 3 },
  { iobase: 0x3e8, irqNumber: 4 },
  { iobase: 0x2e8, irqNumber: 3 },
];

/** A PC's serial port. Whichever of `index`, `iobase` and `irqNumber` are left out are filled in by `realize`. */
export class IsaSerial extends defineDevice(IsaDevice, {
  name: 'isa-serial',
  description: 'A 16550A serial port on the ISA bus',
  properties: {
    serial: { type: t.child(Uart), description: 'The UART' },
    chardev: { alias: 'serial.chardev' },
    baudbase: { alias: 'serial.baudbase' },
    index: {
      type: t.optional(t.uint32.range(0, COM_PORTS.length - 1)),
      description:
        'Which of COM1 to COM4 gives the default port and interrupt, from 0; by default the first free',
    },
  },
}) {
  /** The UART's interrupt. */
  get irq(): OutputLine {
    return this.serial.irq;
  }

  /** Maps and wires the UART. */
  protected override attach(): void {
    const given = { index: this.index, iobase: this.iobase, irqNumber: this.irqNumber };
    const index = given.index ?? this.#freeIndex();
    const usual = index === undefined ? undefined : COM_PORTS[index];
    const [iobase, irqNumber] = [given.iobase ?? usual?.iobase, given.irqNumber ?? usual?.irqNumber];
    if (iobase === undefined || irqNumber === undefined) {
      throw new QomError('missing-property', `${this}: COM1 to COM4 are taken, so give 'iobase' and 'irq'.`);
    }
    this.machine.ports.map(iobase, this.serial.registers);
    this.irq.connect(this.bus.interrupt(irqNumber));
    setProperties<IsaSerial>(this, { index, iobase, irqNumber });
  }

  #freeIndex(): number | undefined {
    const others = [...this.bus.devices].filter((device) => is(device, IsaSerial));
    const isFree = ({ iobase }: { iobase: number }, index: number): boolean =>
      others.every(
        (other) => other.index !== index && (this.iobase !== undefined || other.iobase !== iobase),
      );
    const index = COM_PORTS.findIndex(isFree);
    return index < 0 ? undefined : index;
  }
}
