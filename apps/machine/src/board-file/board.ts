import { cpusOf, defineDevice, Device, EmptyMachine, InDeviceTree, t } from '@qom/devices';
import type { DeviceTreeNode, Machine } from '@qom/devices';
import { aliasMappingsOf } from '@qom/ioport';
import { givesWay, isSubtype, typeInfo, type Class, type Registry } from '@qom/kernel';
import { findType } from '@qom/monitor';
import { listProperties } from '@qom/properties';
import { Assembly } from './assembly.js';
import { Layers, type BoardHost, type BoardSource } from './layers.js';
import { PART_NAME } from './names.js';
import { entriesOf, itemsOf, textOf } from './nodes.js';
import { readParts, readProperties, type Part } from './parts.js';
import { readValue, settableProperties } from './values.js';

const MAX_VERSION = 1000;
/** The members of a machine that its prototype does not show. */
const MACHINE_FIELDS = ['memory', 'ports', 'types', 'defaults', 'reboots', 'objects', 'chardevs'];

/** The type's name. It never comes from the file's, so that a file can be renamed and still open its snapshots. */
function typeName({ name, base }: Layers, types: Registry): string {
  if (!name) return `custom-${typeInfo(base).name.replace(/(-machine)?$/, '-machine')}`;
  const text = textOf(name, "'name'");
  if (!PART_NAME.test(text))
    name.place.refuse("A board's name is a letter, and then letters, digits and -_.");
  const holder = types.has(`${text}-machine`) && types.get(`${text}-machine`);
  if (holder && (!givesWay(holder) || isSubtype(base, holder)))
    name.place.refuse(`There is a board named '${text}' already.`);
  return `${text}-machine`;
}

/** The properties that the board gains: a link for each that its parts ask for and its base lacks. */
function newLinks({ base }: Layers, parts: ReadonlyMap<string, Part>): object {
  const inherited = listProperties(base);
  const declared = new Map<string, { name: string; type: unknown; description: string }>();
  for (const part of parts.values()) {
    for (const { place, property, target: name } of part.links.filter((link) => link.viaBoard)) {
      if (settableProperties(base).get(name)?.type.target) continue;
      const field = name.replace(/[.-]+(.?)/g, (_, letter: string) => letter.toUpperCase());
      const isTaken = inherited.some((each) => each.name === name || each.field === field) || parts.has(name);
      if (
        isTaken ||
        field in base.prototype ||
        MACHINE_FIELDS.includes(field) ||
        (declared.get(field)?.name ?? name) !== name
      )
        place.refuse(`A link cannot be named '${name}': the board has something else of that name.`);
      const description = `${property.description}, for '${part.name}'`;
      if (!declared.has(field))
        declared.set(field, { name, type: t.link(property.type.target!), description });
    }
  }
  return Object.fromEntries(declared);
}

function versions({ added }: Layers): { version: number; added: Record<number, string[]> } {
  const names: Record<number, string[]> = {};
  let version = 1;
  for (const [text, node] of added) {
    const since = node.place.blaming(() => t.uint16.range(2, MAX_VERSION).parse(text, 'A version'));
    while (version < since) names[++version] = [];
    names[since].push(...itemsOf(node, `Version ${since}`).map((item) => textOf(item, 'A name')));
  }
  return { version, added: names };
}

function typeDefaults({ defaults }: Layers, types: Registry): (readonly [Class<Device>, object])[] {
  return defaults.map(([name, node]) => {
    const isDevice = types.has(name) && isSubtype(types.get(name), Device);
    const type = isDevice ? types.get(name) : node.place.blaming(() => findType(types, 'device', name));
    return [type as Class<Device>, readProperties(type as Class, entriesOf(node, `'${name}'`))];
  });
}

/** Maps the main RAM, unless the board that is extended has done so. */
function mapRam({ memoryBackend, memory }: Machine, address: number): void {
  if (!memoryBackend) throw new Error("The main RAM needs its 'size'.");
  const { ram } = memoryBackend;
  if (ram.mappings.length === 0 && aliasMappingsOf(ram).length === 0) return void memory.map(address, ram);
  const seen = memory.directAt(address);
  if (seen?.region !== ram || seen.start !== address || seen.offset !== 0)
    throw new Error("The board that this extends has its RAM elsewhere, and cannot move it. 'riscv' can.");
}

/** The root of a device tree, for a board that extends an empty one. */
function rootNode(machine: Machine): DeviceTreeNode {
  const { name } = machine.type;
  const reg = machine.memoryBackend?.ram.mappings.flatMap(({ base, region }) =>
    [base, region.size].map(BigInt),
  );
  const memory = { name: 'memory', properties: { device_type: 'memory', reg } };
  const cpus = { name: 'cpus', properties: { '#address-cells': 1, '#size-cells': 0 } };
  const children = [...(reg?.length ? [memory] : []), ...(cpusOf(machine).length > 0 ? [cpus] : [])];
  return { compatible: `qom,${name}`, properties: { model: name }, children };
}

/**
 * Reads a board file, and those that it extends, as a class of machine. Nothing is constructed or registered.
 *
 * @throws {@link BoardFileError}. So does `realize`, for what only building can show, such as an overlap.
 */
export function readBoard(source: BoardSource, host: BoardHost): new (options?: object) => Machine {
  const layers = new Layers(source, host);
  const { base, place, ramAddress, wires } = layers;
  const parts = readParts(layers, host.types);
  const defaults = typeDefaults(layers, host.types);
  const address = ramAddress && (readValue(t.size, ramAddress, "'addr'") as number);
  const isBare = base === EmptyMachine;
  if (isBare && !ramAddress && layers.properties.has('ram-size'))
    layers.properties
      .get('ram-size')!
      .place.refuse("The main RAM needs its 'addr', under 'memory' and 'ram'.");
  const declaration = {
    name: typeName(layers, host.types),
    description:
      (layers.description && textOf(layers.description, "'description'").trim()) || 'A board from a file',
    interfaces: isBare ? [InDeviceTree] : [],
    defaults: readProperties(base, layers.properties),
    properties: newLinks(layers, parts),
    ...versions(layers),
  };
  const Declared = place.blaming(() => defineDevice(base, declaration as never)) as unknown as typeof Machine;

  class FileBoard extends Declared {
    constructor(options?: object) {
      super(options);
      for (const [type, values] of defaults) this.defaults.set(type, values);
    }

    protected override onRealize(): void {
      place.blaming(() => super.onRealize());
      ramAddress?.place.blaming(() => mapRam(this, address!));
      const assembly = new Assembly(this, parts, (undo) => this.untilUnrealize(undo));
      assembly.addParts();
      assembly.addWires(wires);
    }
  }
  if (isBare)
    Object.assign(FileBoard.prototype, {
      deviceTreeNode(this: Machine) {
        return rootNode(this);
      },
    });
  return FileBoard;
}
