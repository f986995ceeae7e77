import { Bus, IsaDevice, partsOf, SysBusDevice, WireDevice, type Device, type Machine } from '@qom/devices';
import { is, resolve } from '@qom/kernel';
import { getProperty, setProperty } from '@qom/properties';
import { firstStep, type Wire } from './layers.js';
import { textOf, type Node } from './nodes.js';
import type { Link, Part } from './parts.js';

/** A part that is in the tree, with the links whose targets were not there yet when it was made. */
interface Waiting {
  readonly part: Part;
  readonly device: Device;
  readonly late: readonly Link[];
}

/** Calls `action`. Its failure is laid at the first property whose name or number it gives, or else at the part. */
function blaming<T>({ place, entries }: Part, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const clues = String((error as Error)?.message).matchAll(/'([^']*)'|\b\d\w*/g);
    const holding = (text: string): Node | undefined =>
      [...entries.values()].find((node) => node.kind === 'scalar' && node.text === text);
    const nodes = Array.from(clues, ([number, name]) => (name ? entries.get(name) : holding(number)));
    return (nodes.find(Boolean)?.place ?? place).blame(error);
  }
}

/** A board's own code may map its parts later, so a bus lets this pass. A file has no other way. */
function checkPlaced(device: Device): void {
  const key = is(device, SysBusDevice) ? 'addr' : is(device, IsaDevice) ? 'iobase' : undefined;
  const { regions } = partsOf(device);
  if (!key || getProperty(device, key) !== undefined || regions.length === 0) return;
  const isSeen = regions.some(({ mappings }) =>
    mappings.some(({ space }) => space === device.machine.memory || space === device.machine.ports),
  );
  if (!isSeen) throw new Error(`${device}: Property '${key}' is required, to say where it goes.`);
}

/** Puts the parts and wires of a file into one machine, as it is realized. */
export class Assembly {
  readonly #begun = new Set<Part>();
  readonly #waiting: Waiting[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly parts: ReadonlyMap<string, Part>,
    private readonly untilUnrealize: (undo: () => void) => void,
  ) {}

  /** Builds the parts in order, except that each follows those that its bus and its links are in. */
  addParts(): void {
    for (const part of this.parts.values()) this.#build(part);
  }

  addWires(wires: readonly Wire[]): void {
    const made = new Map<string, Wire>();
    for (const wire of wires) {
      const [from, to] = [wire.from, wire.to].map((end) => this.#path(textOf(end, "A wire's end")));
      const twin = made.get(`${from}\n${to}`)?.place;
      if (twin) wire.place.refuse(`This wire is there already, from ${twin.file}:${twin.line}.`);
      made.set(`${from}\n${to}`, wire);
      const device = new WireDevice({ from, to });
      wire.place.blaming(() => this.#adopt(`wire[${made.size - 1}]`, device).realize());
    }
  }

  #build(part: Part): void {
    if (this.#begun.has(part)) return;
    this.#begun.add(part);
    const paths = [part.bus ?? '', ...part.links.filter((link) => !link.viaBoard).map((link) => link.target)];
    for (const needed of paths.flatMap((path) => this.parts.get(firstStep(path)) ?? [])) this.#build(needed);

    const late = part.links.filter((link) => this.#isMissing(link));
    const links = part.links.filter((link) => !late.includes(link));
    const options = Object.fromEntries(links.map((link) => [link.property.field, this.#target(link)]));
    if (this.machine.children.has(part.name))
      part.place.refuse(`The board that this extends has a part named '${part.name}'. Choose another name.`);
    const device = blaming(part, () =>
      this.#adopt(part.name, this.machine.create(part.type, { ...part.options, ...options })),
    );
    // Parts that link to each other in a circle are realized once all of them are in the tree.
    this.#waiting.push({ part, device, late });
    if (this.#waiting.some((each) => each.late.some((link) => this.#isMissing(link)))) return;
    for (const each of this.#waiting.splice(0)) blaming(each.part, () => this.#realize(each));
  }

  #realize({ part, device, late }: Waiting): void {
    for (const link of late) setProperty(device, link.property.name, this.#target(link));
    const { root } = this.machine;
    const findBus = (): Bus => resolve(root, this.#path(part.bus!), Bus);
    device.realize(part.entries.get('bus')?.place.blaming(findBus));
    checkPlaced(device);
    part.fill?.(device);
  }

  #adopt(name: string, device: Device): Device {
    const { machine } = this;
    this.untilUnrealize(() => (device.parent === machine ? machine.removeChild(name) : device.dispose()));
    return machine.addChild(name, device);
  }

  #isMissing({ target, viaBoard }: Link): boolean {
    return !viaBoard && this.parts.has(firstStep(target)) && !this.machine.children.has(firstStep(target));
  }

  #target({ place, property, target, viaBoard }: Link): unknown {
    const what = `Link '${property.name}'`;
    return place.blaming(() =>
      viaBoard
        ? property.type.check(getProperty(this.machine, target), what)
        : property.type.parse(this.#path(target), what, this.machine),
    );
  }

  /** A path that begins with one of the board's parts means that part, whatever else has its name. */
  #path(path: string): string {
    return this.machine.children.has(path.split('/')[0]) ? `${this.machine.path}/${path}` : path;
  }
}
