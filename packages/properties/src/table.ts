import { QomError, QomObject, suggest, type Type } from '@qom/kernel';
import { Text } from './values/scalars.js';
import type { ValueType } from './values/value-type.js';

/**
 * When a property can be set. `before-realize`: until the object's `realized` is true. `writable`: at
 * any time. `read-only`: never; it keeps its default. `computed`: never; a getter supplies it.
 */
export type Access = 'before-realize' | 'writable' | 'read-only' | 'computed';

/** One property, as introspection shows it. */
export interface Property {
  /** The name on a command line or in a protocol. */
  readonly name: string;
  /** The name in code. A child that belongs to a family has none. */
  readonly field: string | undefined;
  /** The type of its value. */
  readonly type: ValueType;
  /** What it means. */
  readonly description: string;
  /** When it can be set. */
  readonly access: Access;
  /** The value that it starts with, if it has one. */
  readonly default: unknown;
  /** Whether the constructor must be given a value. */
  readonly required: boolean;
  /** For an alias, the child and the property that it stands for, as `child.property`. */
  readonly alias: string | undefined;
}

/** Children that appear at run time. */
export interface Family {
  /** The class or interface of every member. */
  readonly type: Type;
  /** What they are. */
  readonly description: string;
}

/** A declared property, with what is needed to store it. Every slot has the same shape, for speed. */
export interface Slot extends Property {
  readonly field: string;
  /** How a message about its value begins. */
  readonly label: string;
  readonly settable: boolean;
  readonly isLink: boolean;
  /** Whether it is always writable, and is neither a link nor an alias. */
  readonly isPlain: boolean;
  /** Whether each object needs its own copy of the default. */
  readonly copied: boolean;
  /** For an alias, the child's field and the slot within the child. */
  readonly via: { readonly child: string; readonly slot: Slot } | undefined;
  /** For a child, what its constructor is given. */
  readonly options: object | undefined;
}

export function makeSlot(field: string, parts: Pick<Slot, 'type' | 'description'> & Partial<Slot>): Slot {
  const { type, access = 'before-realize', via } = parts;
  const name = parts.name ?? field.replace(/[A-Z]+/g, (upper) => `-${upper.toLowerCase()}`);
  const mayBeEmpty = type.kind === 'optional' || type.kind === 'link';
  const settable = access === 'before-realize' || access === 'writable';
  return {
    name,
    field,
    type,
    description: parts.description,
    access,
    default: parts.default,
    required: settable && !mayBeEmpty && parts.default === undefined,
    alias: parts.alias,
    label: `Property '${name}'`,
    settable,
    isLink: type.kind === 'link',
    isPlain: access === 'writable' && type.kind !== 'link' && !via,
    copied: typeof parts.default === 'object',
    via,
    options: parts.options,
  };
}

/** Whether a property came after its class had users, as a dot in its field says. It gives up its name to theirs. */
export const isLatecomer = ({ field }: Slot): boolean => field.includes('.');

/** Everything that a class declares, its bases included. */
export class Table {
  readonly byName = new Map<string, Slot>();
  readonly byField = new Map<string, Slot>();
  /** The slots whose values are fields of the object itself. */
  readonly stored: Slot[] = [];
  readonly children: Slot[] = [];
  readonly aliases: Slot[] = [];
  readonly links: Slot[] = [];
  /** Whether any object of the class has been watched or has had a hook. Until then, setting just stores. */
  observed = false;

  constructor(
    readonly slots: readonly Slot[],
    readonly families: ReadonlyMap<string, Family>,
    readonly linkedById: boolean,
  ) {
    for (const slot of slots) {
      this.byName.set(slot.name, slot);
      this.byField.set(slot.field, slot);
      if (slot.via) this.aliases.push(slot);
      else if (slot.type.kind === 'child') this.children.push(slot);
      else if (slot.access !== 'computed') this.stored.push(slot);
      if (slot.isLink && this.stored.includes(slot)) this.links.push(slot);
    }
  }

  /** The slot with a name. Among a few, comparing is quicker than hashing. */
  find(name: string): Slot | undefined {
    const { slots } = this;
    if (slots.length > 8) return this.byName.get(name);
    for (let i = 0; i < slots.length; i++) if (slots[i].name === name) return slots[i];
    return undefined;
  }

  /** The family that a child's name belongs to. */
  familyOf(name: string): Family | undefined {
    return this.families.get(name.replace(/\[\d+]$/, '[*]')) ?? this.families.get('*');
  }
}

export const TYPE_SLOT = makeSlot('type', {
  type: new Text(),
  description: "The type's name",
  access: 'computed',
});

/** A class that declares no properties may have any children, so that is what its schema says. */
const UNDECLARED = new Table(
  [TYPE_SLOT],
  new Map([['*', { type: QomObject, description: 'Any child' }]]),
  false,
);
const EMPTY = new Table([], new Map(), false);

/** An object's values by field, and the table that its prototype carries. */
export type Fields = QomObject & Record<string, unknown> & { readonly _properties?: Table };

export function tableOf(object: QomObject): Table {
  return (object as Fields)._properties ?? UNDECLARED;
}

export function tableOfType(type: Type): Table {
  return typeof type === 'function' ? tableOf(type.prototype) : EMPTY;
}

export function unknownProperty(owner: unknown, name: string, known: Iterable<string>): QomError {
  return new QomError('unknown-property', `${owner} has no property '${name}'.${suggest(name, known)}`);
}

export function notSettable(owner: unknown, name: string): QomError {
  return new QomError('read-only-property', `${owner}: Property '${name}' is read-only.`);
}

/** Puts the object's name in front of an error about one of its values. */
export function blame(owner: unknown, error: unknown): unknown {
  if (!(error instanceof QomError) || error.code !== 'bad-value') return error;
  return new QomError(
    error.code,
    `${owner}: ${error.message}`,
    error.cause ? { cause: error.cause } : undefined,
  );
}
