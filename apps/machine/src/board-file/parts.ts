import { Chardev, Device, Machine, t } from '@qom/devices';
import { isSubtype, suggest, typeInfo, type Class, type Registry, type Type } from '@qom/kernel';
import { findType } from '@qom/monitor';
import type { Property } from '@qom/properties';
import type { Layers } from './layers.js';
import { BoardRam, BoardRom } from './memory.js';
import { SERIAL_LINK } from './names.js';
import { entriesOf, needed, textOf, type Entries, type Node } from './nodes.js';
import type { Place } from './place.js';
import { readValue, settableProperties } from './values.js';

const MAX_PARTS = 1024;

/** A link of a part: to the object at a path, or to whatever a link of the board is set to. */
export interface Link {
  readonly place: Place;
  readonly property: Property;
  readonly target: string;
  readonly viaBoard: boolean;
}

/** A device of a board, with its values read. */
export interface Part {
  readonly name: string;
  readonly place: Place;
  readonly type: new (options?: object) => Device;
  /** What the file has for it, for the lines of errors. */
  readonly entries: Entries;
  /** Its constructor's options, but for links. */
  readonly options: object;
  readonly links: Link[];
  readonly bus?: string;
  /** Runs once it is realized. */
  fill?(device: Device): void;
}

/** Whether a type can be a part. As a board's code can, a file may use those that `-device` cannot add. */
export const isPartType = (type: Type): boolean =>
  isSubtype(type, Device) && !isSubtype(type, Machine) && !typeInfo(type).abstract;

function partType(types: Registry, name: string): Part['type'] {
  if (types.has(name) && isPartType(types.get(name))) return types.get(name) as Part['type'];
  const names = types
    .list()
    .filter(isPartType)
    .map((type) => typeInfo(type).name);
  const hint = !types.has(name) && suggest(name, names);
  try {
    return findType(types, 'device', name) as Part['type'];
  } catch (error) {
    // One of QEMU's types that is missing here has a cause, and a better message.
    throw hint && !(error as Error).cause ? new Error(`There is no device type '${name}'.${hint}`) : error;
  }
}

function propertyOf(type: Class, name: string, place: Place, others: readonly string[] = []): Property {
  const known = settableProperties(type);
  const names = [...known.keys(), ...others];
  const hint = (): string => suggest(name, names) || ` It has ${names.join(', ') || 'none'}.`;
  return known.get(name) ?? place.refuse(`${typeInfo(type).name} has no property '${name}' to set.${hint()}`);
}

/** Reads the values of a type's properties, by field. None may be a link. */
export function readProperties(type: Class, entries: Entries): object {
  const given = [...entries].filter(([, node]) => node.kind !== 'empty');
  const values = given.map(([name, node]) => {
    const { field, type: valueType } = propertyOf(type, name, node.place);
    if (valueType.target)
      node.place.refuse(`'${name}' is a link, which cannot be set here. Set it with -M or -global.`);
    return [field, readValue(valueType, node, `Property '${name}'`)];
  });
  return Object.fromEntries(values);
}

function readMemory(layers: Layers, name: string, node: Node): Part {
  const what = `Memory '${name}'`;
  const entries = entriesOf(node, what);
  const [kind, file] = [entries.get('type'), entries.get('file')];
  const isRom = kind ? readValue(t.enum(['ram', 'rom']), kind, "'type'") === 'rom' : !!file;
  const type = isRom ? BoardRom : BoardRam;
  const options = readProperties(
    type,
    new Map(['addr', 'size'].map((key) => [key, needed(node, key, what)])),
  );
  const part = { name, place: node.place, type, entries, options, links: [] } as Part;
  if (!file) return part;
  if (!isRom) file.place.refuse("Only ROM takes a 'file'. To load one into RAM, use -device loader.");
  const { size } = options as BoardRom;
  const { contents } = layers.read(file, "'file'", size);
  const bytes = typeof contents === 'string' ? new TextEncoder().encode(contents) : contents;
  if (bytes.length > size) file.place.refuse(`The file has ${bytes.length} bytes, and the ROM only ${size}.`);
  return { ...part, fill: (device) => (device as BoardRom).contents.load(bytes) };
}

function readPart(layers: Layers, types: Registry, name: string, node: Node): Part {
  const what = `Part '${name}'`;
  const entries = entriesOf(node, what);
  const typeNode =
    entries.get('type') ??
    node.place.refuse(`${what} needs its 'type', unless it amends a part of a file that this one extends.`);
  const type = typeNode.place.blaming(() => partType(types, textOf(typeNode, "'type'")));
  const [values, links] = [new Map<string, Node>(), [] as Link[]];
  for (const [key, value] of entries) {
    if (key === 'type' || key === 'bus') continue;
    const property = propertyOf(type, key, value.place, ['bus']);
    if (!property.type.target) values.set(key, value);
    else {
      const target = textOf(value, `Link '${key}'`);
      const isPort = SERIAL_LINK.test(target) && isSubtype(property.type.target, Chardev);
      const isBoards = layers.links.has(target) || !!settableProperties(layers.base).get(target)?.type.target;
      links.push({ place: value.place, property, target, viaBoard: isPort || isBoards });
    }
  }
  const bus = entries.has('bus') ? textOf(entries.get('bus')!, "'bus'") : undefined;
  const options = readProperties(type, values);
  return { name, place: node.place, type, entries, options, links, bus };
}

/** Gives the parts what `links` passes on to them. That replaces a link of their own. */
function passLinks(layers: Layers, parts: ReadonlyMap<string, Part>): void {
  for (const [target, ends] of layers.links) {
    for (const end of ends) {
      const place: Place = end.place;
      const [name, key, extra] = textOf(end, `Link '${target}'`).split('/') as (string | undefined)[];
      if (!name || !key || extra !== undefined)
        place.refuse(`Link '${target}' must lead to a PART/PROPERTY.`);
      const part =
        parts.get(name) ?? place.refuse(`There is no part '${name}'.${suggest(name, parts.keys())}`);
      const property = propertyOf(part.type, key, place);
      if (!property.type.target) place.refuse(`The property '${key}' of '${name}' is not a link.`);
      const own = part.links.findIndex((link) => link.property === property);
      part.links[own < 0 ? part.links.length : own] = { place, property, target, viaBoard: true };
    }
  }
}

/** Reads the memories, and then the parts. */
export function readParts(layers: Layers, types: Registry): Map<string, Part> {
  const parts = new Map<string, Part>();
  for (const section of [layers.memory, layers.parts]) {
    for (const [name, node] of section) {
      if (parts.has(name)) node.place.refuse(`'${name}' is the name of a memory already.`);
      if (parts.size >= MAX_PARTS)
        node.place.refuse(`A board may have at most ${MAX_PARTS} parts and memories.`);
      parts.set(
        name,
        section === layers.memory ? readMemory(layers, name, node) : readPart(layers, types, name, node),
      );
    }
  }
  passLinks(layers, parts);
  return parts;
}
