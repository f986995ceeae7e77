import { t, type Infer, type ValueKind, type ValueType } from '@qom/properties';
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
  values: t.optional(t.array(t.string)),
  features: t.optional(t.array(t.string)),
});

type Entry = Infer<typeof schemaInfo>;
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
};
const ANY: Builtin = ['any', 'value'];

/** The types that commands and events use. As in QEMU, one that is not built in has a number for a name. */
class TypeTable {
  readonly entries = new Map<string, Entry>();
  readonly #numbers = new Map<ValueType, string>();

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

  #number(type: ValueType): string {
    const name = String(this.#numbers.size);
    this.#numbers.set(type, name);
    if (type.values) {
      const values = [...type.values];
      return this.#add({ name, 'meta-type': 'enum', members: values.map((name) => ({ name })), values });
    }
    const members = [...type.members!].map(([name, { type, description }]) =>
      type.kind === 'optional'
        ? { name, type: this.nameOf(type.element!), default: null, description }
        : { name, type: this.nameOf(type), description },
    );
    return this.#add({ name, 'meta-type': 'object', members });
  }

  #add(entry: Entry): string {
    this.entries.set(entry.name, entry);
    return entry.name;
  }
}

/** Describes commands, events and their types, from the declarations that validate them. */
export function qmpSchema(commands: Iterable<Command>, events: Iterable<MonitorEvent>): Entry[] {
  const types = new TypeTable();
  const described = [
    ...Array.from(commands, (command): Entry => ({
      name: command.name,
      'meta-type': 'command',
      description: command.description,
      'arg-type': types.nameOf(command.arguments),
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
