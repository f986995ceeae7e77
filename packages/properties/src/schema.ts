import { isType, typeInfo, type Class, type QomObject, type Type } from '@qom/kernel';
import type { Json, JsonObject } from './json.js';
import { tableOf, tableOfType, type Access, type Property } from './table.js';
import { Reference } from './values/references.js';

/** One property in a {@link TypeSchema}. */
export type PropertySchema = {
  /** The name that users type. */
  readonly name: string;
  /** The short name of its value type, such as `uint32`. */
  readonly type: string;
  /** What it means. */
  readonly description: string;
  /** When it can be set. */
  readonly access: Access;
  /** Whether it must be given when the object is created. */
  readonly required: boolean;
  /** The value that it starts with. */
  readonly default?: Json;
  /** The values of an enum. */
  readonly values?: readonly string[];
  /** For an alias, what it stands for, as `child.property`. */
  readonly alias?: string;
};

/** All that a type declares, as JSON. */
export type TypeSchema = {
  /** The type's name. */
  readonly name: string;
  /** What it is. */
  readonly description: string;
  /** Whether it is a class or an interface. */
  readonly kind: 'class' | 'interface';
  /** The name of the type that it extends. */
  readonly parent?: string;
  /** Whether instances are refused. */
  readonly abstract: boolean;
  /** Whether a user may create one by name. */
  readonly 'user-creatable': boolean;
  /** The names of its interfaces. */
  readonly interfaces: readonly string[];
  /** Its properties, inherited ones first. */
  readonly properties: readonly PropertySchema[];
  /** The children that may appear at run time. A name is exact, `stem[*]` or `*`. */
  readonly families: readonly {
    readonly name: string;
    readonly type: string;
    readonly description: string;
  }[];
  /** The JSON Schema of the properties that it can be created with. */
  readonly options: JsonObject;
};

/** The properties of a type; or of an object, which adds the children that it has now. */
export function listProperties(of: Type | QomObject): Property[] {
  if (isType(of)) return [...tableOfType(of).slots];
  const table = tableOf(of);
  const members = [...of.children].filter(([name]) => !table.byName.has(name));
  return [
    ...table.slots,
    ...members.map(([name, child]) => ({
      name,
      field: undefined,
      type: new Reference('child', child.constructor as Class),
      description: table.familyOf(name)!.description,
      access: 'read-only' as const,
      default: undefined,
      required: false,
      alias: undefined,
    })),
  ];
}

function described(property: Property): { description: string; default?: Json } {
  const { description, type, default: value } = property;
  return { description, ...(value !== undefined && { default: type.toJson(value) }) };
}

function describeProperty(property: Property): PropertySchema {
  const { name, type, access, required, alias } = property;
  const values = type.values ?? type.element?.values;
  return {
    name,
    type: type.name,
    ...described(property),
    access,
    required,
    ...(values && { values }),
    ...(alias && { alias }),
  };
}

/** Describes a class or an interface from its declarations alone. Nothing is constructed. */
export function describeType(type: Type): TypeSchema {
  const { name, description, kind, parent, abstract, userCreatable, interfaces } = typeInfo(type);
  const { slots, families } = tableOfType(type);
  const settable = slots.filter((slot) => slot.settable);
  return {
    name,
    description,
    kind,
    ...(parent && { parent: parent.name }),
    abstract,
    'user-creatable': userCreatable,
    interfaces: interfaces.map((each) => each.name),
    properties: slots.map(describeProperty),
    families: [...families].map(([pattern, family]) => ({
      name: pattern,
      type: `child<${typeInfo(family.type).name}>`,
      description: family.description,
    })),
    options: {
      type: 'object',
      properties: Object.fromEntries(
        settable.map((slot) => [slot.name, { ...slot.type.jsonSchema(), ...described(slot) }]),
      ),
      required: settable.filter((slot) => slot.required).map((slot) => slot.name),
      additionalProperties: false,
    },
  };
}
