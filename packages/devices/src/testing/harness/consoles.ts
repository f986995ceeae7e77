import { is, QomError } from '@qom/kernel';
import { getProperty, listProperties, setProperty } from '@qom/properties';
import { Chardev, NullChardev } from '../../backends/chardev.js';
import type { Device } from '../../device/device.js';
import type { Machine } from '../../machine/machine.js';
import { checkInstance } from '../../support/arguments.js';
import { Terminal } from './terminal.js';

/** The link by which a board takes its first serial port's other end. */
const FIRST_PORT = 'serial0';

const linksOf = (device: Device): string[] =>
  listProperties(device.constructor as typeof Device).flatMap(({ name, type }) =>
    type.kind === 'link' ? name : [],
  );

/** A terminal on every character device that a machine's devices link to. */
export class Consoles {
  readonly #machine: Machine;
  readonly #terminals = new Map<Chardev, Terminal>();
  readonly #stops: (() => void)[];

  /** `main` is the default console. A board that is not realized yet gets one if its first port has none. */
  constructor(machine: Machine, main: Chardev | undefined) {
    this.#machine = machine;
    if (main) this.get(main);
    if (!machine.realized && linksOf(machine).includes(FIRST_PORT) && !getProperty(machine, FIRST_PORT))
      setProperty(machine, FIRST_PORT, machine.addChardev(FIRST_PORT, new NullChardev({ lossless: true })));
    for (const device of [machine, ...machine.devices]) this.#addThoseOf(device);
    this.#stops = [
      machine.on('realize', (device) => this.#addThoseOf(device)),
      machine.on('reset', () => this.all.forEach((terminal) => terminal.forgetPrompt())),
    ];
  }

  get all(): Terminal[] {
    return [...this.#terminals.values()];
  }

  /** The terminal on a character device; by default, the first. */
  get(chardev: Chardev | undefined = this.all[0]?.chardev): Terminal {
    if (chardev === undefined) {
      const advice = 'Give harness the board before it is realized, or link a device to a NullChardev.';
      throw new QomError('no-console', `${this.#machine} has no console. ${advice}`);
    }
    checkInstance(chardev, Chardev, "The option 'console'");
    if (!this.#terminals.has(chardev))
      this.#terminals.set(chardev, new Terminal(chardev, this.#machine.clock));
    return this.#terminals.get(chardev)!;
  }

  /** Returns a function that puts them all back as they are now. */
  keep(): () => void {
    const steps = this.all.map((terminal) => terminal.keep());
    return () => steps.forEach((step) => step());
  }

  close(): void {
    for (const stop of [...this.#stops, ...this.all.map(({ close }) => close)]) stop();
  }

  #addThoseOf(device: Device): void {
    for (const name of linksOf(device)) {
      const target = getProperty(device, name);
      if (is(target, Chardev)) this.get(target);
    }
  }
}
