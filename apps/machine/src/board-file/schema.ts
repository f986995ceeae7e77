import { Device, EmptyMachine, Machine, t } from '@qom/devices';
import { isSubtype, typeInfo, type Class, type Registry } from '@qom/kernel';
import type { JsonObject } from '@qom/properties';
import { SECTIONS } from './layers.js';
import { FILE_NAME, PART_NAME } from './names.js';
import { isPartType } from './parts.js';
import { settableProperties, valueSchema } from './values.js';

const TEXT = { type: 'string' };
const NAME = { type: 'string', pattern: PART_NAME.source };

/** In a file, what is empty takes away what a file that it extends has. */
const orEmpty = (schema: JsonObject): JsonObject => ({ anyOf: [schema, { type: 'null' }] });
const mapping = (rest: JsonObject): JsonObject => ({ type: ['object', 'null'], ...rest });
const closed = (properties: JsonObject): JsonObject => mapping({ properties, additionalProperties: false });
const byName = (each: JsonObject): JsonObject => mapping({ propertyNames: NAME, additionalProperties: each });
const having = (key: string, value: string): JsonObject => ({
  type: 'object',
  properties: { [key]: { const: value } },
  required: [key],
});

/** One of some names, each of which an editor shows with its type's description. */
function choice(types: ReadonlyMap<string, Class>): JsonObject[] {
  return [...types].map(([name, type]) => ({ const: name, description: typeInfo(type).description }));
}

function propertiesOf(type: Class, withLinks: boolean): JsonObject {
  const shown = [...settableProperties(type).values()].filter((each) => withLinks || !each.type.target);
  return Object.fromEntries(
    shown.map(({ name, type, description, default: value }) => {
      const isPlain = value !== undefined && type.kind !== 'bytes';
      return [
        name,
        { ...orEmpty(valueSchema(type)), description, default: isPlain ? type.toJson(value) : undefined },
      ];
    }),
  );
}

function partSchema(devices: ReadonlyMap<string, Class>): JsonObject {
  const common = {
    type: {
      description: 'Its type of device. Without one, it amends a part of a file that this one extends',
    },
    bus: { ...orEmpty(TEXT), description: 'Its bus, such as i2c0/i2c; by default the first of its kind' },
  };
  const rules = [...devices].map(([name, type]) => {
    const required = [...settableProperties(type).values()].filter((each) => each.required);
    const properties = { ...propertiesOf(type, true), ...common };
    return {
      if: having('type', name),
      then: { ...closed(properties), required: required.map((each) => each.name) },
    };
  });
  const properties = {
    ...common,
    type: { ...common.type, anyOf: devices.size > 0 ? choice(devices) : [false] },
  };
  return mapping({ properties, ...(rules.length > 0 && { allOf: rules }) });
}

function memorySchema(): JsonObject {
  const size = (description: string): JsonObject => ({ ...valueSchema(t.size), description });
  const place = { addr: size('Where it begins'), size: size('Its length, such as 64K') };
  const other = closed({
    ...place,
    type: { enum: ['ram', 'rom'], description: "By default 'rom' if it has a file, and otherwise 'ram'" },
    file: { ...orEmpty(TEXT), description: 'The raw image that fills a ROM' },
  });
  return { ...byName(other), properties: { ram: closed(place) } };
}

/** Gives the JSON Schema (draft 7) of board files that use these types. An editor checks and completes by it. */
export function boardSchema(types: Registry): JsonObject {
  const all = (types.list(Device) as Class[]).map((type) => [typeInfo(type).name, type] as const);
  const sorted = all.sort(([a], [b]) => (a < b ? -1 : 1));
  const others = sorted.filter(([, type]) => !isSubtype(type, Machine));
  const devices = new Map(others.filter(([, type]) => isPartType(type)));
  const boards = new Map(
    sorted
      .filter(([, type]) => isSubtype(type, Machine) && !typeInfo(type).abstract)
      .map(([name, type]) => [name.replace(/-machine$/, ''), type]),
  );
  const end = (example: string): JsonObject => ({ ...TEXT, description: `PART/LINE, such as ${example}` });
  const wire = closed({ from: end('button/out'), to: end('plic/source[5]') });
  const sections: Record<keyof typeof SECTIONS, JsonObject> = {
    $schema: TEXT,
    name: orEmpty(NAME),
    description: orEmpty(TEXT),
    extends: { anyOf: [...choice(boards), { ...TEXT, pattern: FILE_NAME.source }, { type: 'null' }] },
    properties: mapping({}),
    defaults: closed(
      Object.fromEntries(others.map(([name, type]) => [name, closed(propertiesOf(type, false))])),
    ),
    memory: memorySchema(),
    parts: byName(partSchema(devices)),
    links: byName({ type: ['string', 'array', 'null'], items: TEXT }),
    wires: { type: ['array', 'null'], items: { ...wire, type: 'object', required: ['from', 'to'] } },
    added: mapping({ additionalProperties: { type: ['array', 'null'], items: TEXT } }),
  };
  const described = Object.entries(SECTIONS).map(([key, description]) => [
    key,
    { ...sections[key as keyof typeof SECTIONS], description },
  ]);
  const takes = (type: Class): JsonObject => ({
    properties: { properties: closed(propertiesOf(type, false)) },
  });
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A board for qom-machine',
    ...closed(Object.fromEntries(described)),
    type: 'object',
    allOf: [
      { if: { properties: { extends: false } }, then: takes(EmptyMachine) },
      ...[...boards].map(([name, type]) => ({ if: having('extends', name), then: takes(type) })),
    ],
  };
}
