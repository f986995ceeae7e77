import { EmptyMachine, type Machine } from '@qom/devices';
import type { Registry } from '@qom/kernel';
import { findType } from '@qom/monitor';
import { readDocument } from './document.js';
import { beside, FILE_NAME, MAX_FILE_SIZE } from './names.js';
import { entriesOf, itemsOf, namedEntriesOf, needed, textOf, type Entries, type Node } from './nodes.js';
import type { Place } from './place.js';
import { settableProperties } from './values.js';

/** A board file. */
export interface BoardSource {
  /** Its path. Errors show this, and the files that it names are beside it. */
  readonly name: string;
  /** YAML or JSON. Bytes are UTF-8 or UTF-16. */
  readonly contents: string | Uint8Array;
}

/** What a board file can name. */
export interface BoardHost {
  /** The boards that it can extend, and the devices that can be its parts. */
  readonly types: Registry;
  /** Reads a file that it extends or that fills a ROM, or throws. One of over `limit` bytes will be refused. */
  readFile?(path: string, limit: number): string | Uint8Array;
}

/** The keys of a board file, and what each is for. */
export const SECTIONS = {
  $schema: 'Where an editor finds the JSON Schema',
  name: 'What snapshots and the device tree call the board',
  description: 'What the board is, in one line',
  extends: 'The board that it adds to: a name, or another file',
  properties: 'Defaults for the properties of the board that it extends',
  defaults: 'Defaults for the properties of every device of a type, as -global sets them',
  memory: "RAM and ROM by name. The one named 'ram' is the machine's main RAM",
  parts: 'Devices by name',
  links: 'Links of the board, which a user sets, and the PART/PROPERTY that each is passed on to',
  wires: 'Connections from outputs to inputs',
  added: 'For each version from 2, the parts that came with it. Older snapshots still open',
} as const;

const MAX_FILES = 16;
const [MEMORY_KEYS, MAIN_RAM_KEYS] = [
  ['addr', 'size', 'type', 'file'],
  ['addr', 'size'],
];

/** The ends of a wire. */
export interface Wire {
  readonly place: Place;
  readonly from: Node;
  readonly to: Node;
}

/** The part that a path such as `uart/irq` begins with. */
export const firstStep = (path: string): string => path.replace(/^\/machine\//, '').split('/')[0];

/** Lays entries over others. One that is empty takes the other away. */
function amend(entries: Map<string, Node>, given: Entries): Map<string, Node> {
  for (const [key, node] of given)
    if (node.kind === 'empty') entries.delete(key);
    else entries.set(key, node);
  return entries;
}

/** What a file and those that it extends say together, before any value has been read. */
export class Layers {
  base: new (options?: object) => Machine = EmptyMachine;
  name: Node | undefined;
  description: Node | undefined;
  /** Where the files say what `base` is given, for when it refuses that. */
  place: Place;
  /** Where the main RAM goes, if `base` has no property for that. */
  ramAddress: Node | undefined;
  readonly properties = new Map<string, Node>();
  readonly defaults: (readonly [type: string, values: Node])[] = [];
  readonly memory = new Map<string, Node>();
  readonly parts = new Map<string, Node>();
  readonly links = new Map<string, readonly Node[]>();
  wires: Wire[] = [];
  readonly added: (readonly [version: string, names: Node])[] = [];

  constructor(
    { name, contents }: BoardSource,
    private readonly host: BoardHost,
  ) {
    const root = readDocument(name, contents);
    this.place = root.place;
    this.#include(root, [beside('', name)]);
  }

  /** Reads a file that a node names. */
  read(node: Node, what: string, limit: number): BoardSource {
    const name = beside(node.place.file, textOf(node, what));
    if (!this.host.readFile) node.place.refuse(`Cannot read '${name}': there are no other files here.`);
    return { name, contents: node.place.blaming(() => this.host.readFile!(name, limit)) };
  }

  #include(root: Node, chain: readonly string[]): void {
    if (root.kind === 'empty') root.place.refuse('The file describes no board: it is empty.');
    const file = entriesOf(root, 'A board file', Object.keys(SECTIONS));
    const given = (key: keyof typeof SECTIONS): Node | undefined =>
      file.get(key)?.kind === 'empty' ? undefined : file.get(key);
    if (given('extends')) this.#extend(given('extends')!, chain);
    this.name = given('name') ?? this.name;
    this.description = given('description') ?? this.description;
    this.place = (given('properties') ?? this).place;
    const properties = entriesOf(given('properties'), "'properties'");
    amend(this.properties, properties);
    this.defaults.push(...entriesOf(given('defaults'), "'defaults'"));
    for (const [name, node] of namedEntriesOf(given('memory'), "'memory'")) {
      if (name === 'ram') this.#mainRam(node, properties);
      else this.#addNamed(this.memory, name, node, entriesOf(node, `Memory '${name}'`, MEMORY_KEYS));
    }
    for (const [name, node] of namedEntriesOf(given('parts'), "'parts'")) {
      const entries = entriesOf(node, `Part '${name}'`);
      if (entries.has('type')) this.parts.set(name, { ...node, kind: 'map', entries: new Map() });
      this.#addNamed(this.parts, name, node, entries);
    }
    for (const [name, node] of namedEntriesOf(given('links'), "'links'")) {
      if (node.kind === 'empty') this.links.delete(name);
      else this.links.set(name, node.kind === 'list' ? node.items : [node]);
    }
    for (const wire of itemsOf(given('wires'), "'wires'")) {
      entriesOf(wire, 'A wire', ['from', 'to']);
      this.wires.push({
        place: wire.place,
        from: needed(wire, 'from', 'A wire'),
        to: needed(wire, 'to', 'A wire'),
      });
    }
    this.added.push(...entriesOf(given('added'), "'added'"));
  }

  #extend(node: Node, chain: readonly string[]): void {
    const { types } = this.host;
    const text = textOf(node, "'extends'");
    if (!FILE_NAME.test(text) || types.has(`${text}-machine`)) {
      this.base = node.place.blaming(() => findType(types, 'board', text));
      this.place = node.place;
      return;
    }
    const name = beside(node.place.file, text);
    if (chain.includes(name))
      node.place.refuse(`Files extend each other in a circle: ${[...chain, name].join(', ')}.`);
    if (chain.length >= MAX_FILES) node.place.refuse(`A board may be made of at most ${MAX_FILES} files.`);
    this.#include(readDocument(name, this.read(node, "'extends'", MAX_FILE_SIZE).contents), [...chain, name]);
  }

  /** Adds, amends or removes a part or a memory. One that is removed takes its wires and links along. */
  #addNamed(all: Map<string, Node>, name: string, node: Node, entries: Entries): void {
    if (node.kind !== 'empty') {
      const before = new Map(entriesOf(all.get(name), name));
      return void all.set(name, { kind: 'map', place: node.place, entries: amend(before, entries) });
    }
    if (!all.delete(name))
      node.place.refuse(`'${name}' is empty, which removes it, but no file that this one extends has it.`);
    const stays = (end: Node): boolean => firstStep(textOf(end, 'A path')) !== name;
    this.wires = this.wires.filter(({ from, to }) => stays(from) && stays(to));
    for (const [link, targets] of this.links) this.links.set(link, targets.filter(stays));
  }

  /** The main RAM is the machine's own, so its size, and its address if that can be, become properties. */
  #mainRam(node: Node, properties: Entries): void {
    this.place = node.place;
    for (const [key, value] of entriesOf(node, 'The main RAM', MAIN_RAM_KEYS)) {
      textOf(value, `The main RAM's '${key}'`);
      const property = key === 'size' ? 'ram-size' : 'ram-base';
      if (properties.has(property))
        value.place.refuse(`'${key}' is given already, as the property '${property}'.`);
      if (settableProperties(this.base).has(property)) this.properties.set(property, value);
      else this.ramAddress = value;
    }
  }
}
