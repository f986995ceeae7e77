import type { Registry, Type } from '@qom/kernel';
import {
  describeType,
  listProperties,
  t,
  type Infer,
  type StructMember,
  type ValueKind,
  type ValueType,
} from '@qom/properties';
import { typesOfKind } from '../catalog.js';
import { TYPE_KEYS } from '../creation.js';
import type { Command, MonitorEvent } from '../declarations.js';

const name = t.optional(t.string);

/** An entry in the reply to `query-qmp-schema`: QEMU's members, and descriptions. */
export const schemaInfo = t.struct({
  name: t.string,
  'meta-type': t.enum(['builtin', 'enum', 'array', 'object', 'command', 'event']),
  description: t.optional(t.string),
  'json-type': t.optional(t.enum(['string', 'number', 'int', 'boolean', 'value'])),
  'arg-type': name,
  'ret-type': name,
  'element-type': name,
  members: t.optional(
    t.array(
      t.struct({
        name: t.string,
        type: name,
        default: t.optional(t.json),
        description: t.optional(t.string),
      }),
    ),
  ),
  tag: name,
  variants: t.optional(t.array(t.struct({ case: t.string, type: t.string }))),
  values: t.optional(t.array(t.string)),
  features: t.optional(t.array(t.string)),
});

type Entry = Infer<typeof schemaInfo>;
type Member = NonNullable<Entry['members']>[number];
type Builtin = readonly [name: string, jsonType: Entry['json-type']];

const STRING: Builtin = ['str', 'string'];
const INTEGER: Builtin = ['int', 'int'];
const BUILTINS: Partial<Record<ValueKind, Builtin>> = {
  bool: ['bool', 'boolean'],
  integer: INTEGER,
  size: INTEGER,
  number: ['number', 'number'],
  string: STRING,
  bytes: STRING,
  link: STRING,
};
const ANY: Builtin = ['any', 'value'];

/** The commands whose other arguments are the properties of the type that they create. */
const CREATORS: ReadonlyMap<string, 'device' | 'object'> = new Map([
  ['device_add', 'device'],
  ['object-add', 'object'],
]);

/** The types that commands and events use. As in QEMU, one that is not built in has a number for a name. */
class TypeTable {
  readonly entries = new Map<string, Entry>();
  readonly #numbers = new Map<ValueType, string>();
  #count = 0;

  /** Names the type of a value that is always there. It can be `null` only as `any`. */
  nameOf(type: ValueType): string {
    if (type.kind === 'array') {
      const element = this.nameOf(type.element!);
      return this.#add({ name: `[${element}]`, 'meta-type': 'array', 'element-type': element });
    }
    if (type.kind === 'enum' || type.kind === 'struct') return this.#numbers.get(type) ?? this.#number(type);
    const [name, jsonType] = BUILTINS[type.kind] ?? ANY;
    return this.#add({ name, 'meta-type': 'builtin', 'json-type': jsonType });
  }

  /** Names a struct whose member `tag` chooses one of some classes, and so adds the properties of that. */
  unionOf(base: ValueType, tag: string, classes: ReadonlyMap<string, Type>): string {
    const choices = this.#enum(this.#nextName(), [...classes.keys()]);
    const members = this.#membersOf(base).map((each) =>
      each.name === tag ? { ...each, type: choices } : each,
    );
    const variants = Array.from(classes, ([name, type]) => ({
      case: name,
      type: this.#optionsOf(type, base),
    }));
    return this.#add({ name: this.#nextName(), 'meta-type': 'object', members, tag, variants });
  }

  #optionsOf(type: Type, base: ValueType): string {
    const { description, options } = describeType(type);
    const members = listProperties(type)
      .filter(({ name }) => Object.hasOwn(options.properties as object, name) && !base.members!.has(name))
      .map((property) => this.#member(property.name, property, !property.required));
    return this.#add({ name: this.#nextName(), 'meta-type': 'object', description, members });
  }

  #number(type: ValueType): string {
    const name = this.#nextName();
    this.#numbers.set(type, name);
    if (type.values) return this.#enum(name, [...type.values]);
    return this.#add({ name, 'meta-type': 'object', members: this.#membersOf(type) });
  }

  #enum(name: string, values: string[]): string {
    return this.#add({ name, 'meta-type': 'enum', members: values.map((name) => ({ name })), values });
  }

  #membersOf(struct: ValueType): Member[] {
    return Array.from(struct.members!, ([name, member]) =>
      this.#member(name, member, member.type.kind === 'optional'),
    );
  }

  #member(name: string, { type, description }: StructMember, isOptional: boolean): Member {
    const present = type.kind === 'optional' ? type.element! : type;
    return { name, type: this.nameOf(present), ...(isOptional && { default: null }), description };
  }

  #nextName(): string {
    return String(this.#count++);
  }

  #add(entry: Entry): string {
    this.entries.set(entry.name, entry);
    return entry.name;
  }
}

/** Describes commands, events and their types, from the declarations that validate them. */
export function qmpSchema(
  commands: Iterable<Command>,
  events: Iterable<MonitorEvent>,
  registry: Registry,
): Entry[] {
  const types = new TypeTable();
  const argumentsOf = ({ name, arguments: struct }: Command): string => {
    const kind = CREATORS.get(name);
    return kind ? types.unionOf(struct, TYPE_KEYS[kind], typesOfKind(registry, kind)) : types.nameOf(struct);
  };
  const described = [
    ...Array.from(commands, (command): Entry => ({
      name: command.name,
      'meta-type': 'command',
      description: command.description,
      'arg-type': argumentsOf(command),
      'ret-type': types.nameOf(command.returns),
      features: command.takesOthers ? ['other-arguments'] : undefined,
    })),
    ...Array.from(events, ({ name, description, data }): Entry => ({
      name,
      'meta-type': 'event',
      description,
      'arg-type': types.nameOf(data),
    })),
  ];
  return [...described, ...types.entries.values()];
}
