import { defineDevice, EmptyMachine, IsaBridge, IsaDevice, t, type Machine } from '@qom/devices';
import { rewritten, sixteen } from '../measure.js';

/** A realized machine with an ISA bus. */
export function isaMachine(): Machine {
  const machine = new EmptyMachine();
  machine.realize();
  machine.plug(new IsaBridge());
  return machine;
}

const declare = (name: string) =>
  defineDevice(IsaDevice, {
    name,
    description: 'Holds one byte',
    state: { value: { type: t.uint8, reset: 7 } },
    outputs: { irq: 'A line' },
    timers: ['tick'],
    regions: { registers: { size: 1, widths: [1] } },
  });

/** A device that does next to nothing. */
export type Trivial = InstanceType<ReturnType<typeof declare>>;

function withMethods(Base: ReturnType<typeof declare>): ReturnType<typeof declare> {
  return class extends Base {
    read(): number {
      return this.value;
    }
    write(_offset: number, _width: number, value: number): void {
      this.value = value;
    }
    onTick(): void {}
  };
}

/** The port of the first trivial device. The others follow at steps of 16. */
export const FIRST_PORT = 0x1000;

/** Makes 16 classes of trivial device, each with code of its own. */
export function trivialClasses(): (new (options: { iobase: number; irqNumber?: number }) => Trivial)[] {
  return sixteen((i) => rewritten(withMethods)(declare(`trivial-${i}`)));
}

/** A machine with one device of each class. */
export function trivialMachine(
  classes: ReturnType<typeof trivialClasses> = trivialClasses(),
): [Machine, Trivial[]] {
  const machine = isaMachine();
  return [
    machine,
    classes.map((Class, i) => machine.plug(new Class({ iobase: FIRST_PORT + 16 * i, irqNumber: i }))),
  ];
}
