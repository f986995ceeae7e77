import type { Class } from '@qom/kernel';
import { listProperties, type JsonObject, type Property, type ValueType } from '@qom/properties';
import { entriesOf, itemsOf, textOf, type Node } from './nodes.js';

const INTEGER = '[+-]?(0[xX][0-9a-fA-F_]+|0[ob][0-7_]+|[0-9][0-9_]*)';
const SIZE = '[0-9][0-9_]*(\\.[0-9]+)? ?([bB]|[kmgtpeKMGTPE](iB)?)';
const SWITCHES = ['on', 'off', 'yes', 'no', 'true', 'false', 'y', 'n'];

/** The properties of a type that a file can set, by the names that users type. */
export function settableProperties(type: Class): Map<string, Property> {
  const settable = listProperties(type).filter(
    ({ access }) => access === 'before-realize' || access === 'writable',
  );
  return new Map(settable.map((property) => [property.name, property]));
}

/** Brings the ways in which YAML and people write a number to the command line's. */
function plainNumber(text: string, what: string): string {
  const plain = text.replace(/(?<=\w)_|(?<=\d) (?=[a-z])|(?<=[kmgtpe])iB$|(?<=\d)\.0+$/gi, '');
  if (/^[+-]?0+[1-9]\d*$/.test(plain) && Math.abs(Number(plain)) > 7)
    throw new Error(`${what} is ${text}, which may be octal or decimal. Leave out the 0, or begin with 0o.`);
  return /^(0o[0-7]{1,40}|0b[01]{1,64})$/.test(plain) ? String(BigInt(plain)) : plain;
}

function scalarValue(type: ValueType, text: string, what: string): unknown {
  if (type.kind === 'integer' || type.kind === 'size') return type.parse(plainNumber(text, what), what);
  return type.parse(type.kind === 'bool' ? text.toLowerCase() : text, what);
}

/** Reads a value of a type. A scalar means what it would on the command line. */
export function readValue(type: ValueType, node: Node, what: string): unknown {
  if (type.kind === 'optional')
    return node.kind === 'empty' ? undefined : readValue(type.element!, node, what);
  return node.place.blaming(() => {
    if (type.kind === 'array') {
      const items = itemsOf(node, what).map((item, i) =>
        readValue(type.element!, item, `${what}, item ${i},`),
      );
      return type.check(items, what);
    }
    if (type.kind !== 'struct') return scalarValue(type, textOf(node, what), what);
    const members = [...entriesOf(node, what, [...type.members!.keys()])].map(([key, member]) => [
      key,
      readValue(type.members!.get(key)!.type, member, `${what}, member '${key}',`),
    ]);
    return type.check(Object.fromEntries(members), what);
  });
}

/** The JSON Schema of what {@link readValue} takes. The range of a number that is written as text is not in it. */
export function valueSchema(type: ValueType): JsonObject {
  const own = type.jsonSchema();
  const orText = (pattern: string): JsonObject => ({
    anyOf: [own, { type: 'string', pattern: `^(${pattern})$` }],
  });
  switch (type.kind) {
    case 'optional':
      return { anyOf: [valueSchema(type.element!), { type: 'null' }] };
    case 'array':
      return { ...own, items: valueSchema(type.element!) };
    case 'struct': {
      const members = [...type.members!].map(([key, { type, description }]) => [
        key,
        { ...valueSchema(type), description },
      ]);
      return { ...own, properties: Object.fromEntries(members) };
    }
    case 'integer':
      return orText(INTEGER);
    case 'size':
      return orText(`${INTEGER}|${SIZE}`);
    case 'bool':
      return { anyOf: [own, { enum: SWITCHES }] };
    case 'enum':
      // An editor's parser makes a number of the value `8`.
      return { enum: [...type.values!, ...type.values!.map(Number).filter(Number.isFinite)] };
    case 'link':
      return own;
    case 'number':
      return { anyOf: [own, { type: 'string' }] };
    default:
      return { anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }] };
  }
}
