import { describeDevice } from '@qom/devices';
import { typeInfo, type Registry, type Type } from '@qom/kernel';
import { listProperties, stringifyJson, type Property } from '@qom/properties';
import { findType, typesOfKind, type TypeKind } from '../catalog.js';
import { columns, joinLines } from '../strings.js';

const HEADINGS = {
  device: 'Devices:',
  object: 'List of user creatable objects:',
  chardev: 'Available chardev backend types:',
  board: 'Supported machines are:',
};

function deviceLine(type: Type): string {
  const { name, bus, description } = describeDevice(type);
  return `name "${name}"${bus ? `, bus ${bus}` : ''}, desc ${JSON.stringify(description)}`;
}

function listing(types: Registry, kind: TypeKind): string[] {
  const known = [...typesOfKind(types, kind)];
  if (kind === 'device') return known.map(([, type]) => deviceLine(type));
  const indent = kind === 'board' ? '' : '  ';
  return columns(known.map(([name, type]) => [indent + name, typeInfo(type).description]));
}

export const isSettable = ({ access }: Property): boolean =>
  access === 'before-realize' || access === 'writable';

function optionRow({
  name,
  type,
  description,
  default: value,
  required,
  access,
}: Property): [string, string] {
  const values = type.values ?? type.element?.values;
  const notes = [
    values && `values: ${values.join(', ')}`,
    value !== undefined && `default: ${stringifyJson(type.toJson(value))}`,
    required && 'required',
    access === 'writable' && 'can be set at any time',
  ].filter(Boolean);
  return [`  ${name}=<${type.name}>`, `- ${description}${notes.map((note) => ` (${note})`).join('')}`];
}

/**
 * Gives the help for `-device help` and its like: the types of one kind or, with a `name`, that type's
 * options, each with its type, description, values and default. No object is created.
 */
export function formatHelp(types: Registry, kind: TypeKind, name?: string): string {
  if (name === undefined) return joinLines([HEADINGS[kind], ...listing(types, kind)]);
  const type = findType(types, kind, name);
  const info = typeInfo(type);
  const rows = columns(listProperties(type).filter(isSettable).map(optionRow)).sort();
  const heading = rows.length ? `${info.name} options:` : `There are no options for ${info.name}.`;
  return joinLines([heading, ...rows, '', `${info.name}: ${info.description}`]);
}
