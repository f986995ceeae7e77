import { describeDevice, Device, type Machine } from '@qom/devices';
import { isSubtype, QomError, typeInfo, type Type } from '@qom/kernel';
import { listProperties, t } from '@qom/properties';
import { reachableTypes, typesOfKind } from '../catalog.js';
import { defineCommand, type Command } from '../declarations.js';
import { orNotFound } from '../lookup.js';
import { describeProperties, propertyList } from './objects.js';

function typeNamed(machine: Machine, name: string): Type {
  const types = reachableTypes(machine);
  return orNotFound(() => types.get(name));
}

function subtypesOf(machine: Machine, base: string | undefined): Type[] {
  const types = reachableTypes(machine);
  if (base === undefined) return types.list();
  if (types.has(base)) return types.list(types.get(base));
  // In QEMU this is the interface of what `object-add` takes, and clients ask for it by name.
  return base === 'user-creatable' ? [...typesOfKind(types, 'object').values()] : [];
}

/** A board that has a choice of CPUs takes their number in the property `smp.cpus`. */
function mostCpus(board: Type): number {
  const count = listProperties(board).find(({ name }) => name === 'smp.cpus');
  return Number(count?.type.jsonSchema().maximum ?? 1);
}

export const typeCommands: Command[] = [
  defineCommand({
    name: 'qom-list-types',
    description: 'Lists types',
    arguments: {
      implements: {
        type: t.optional(t.string),
        description: 'Only those that are, extend or implement this',
      },
      abstract: { type: t.optional(t.bool), description: 'Whether to include abstract types and interfaces' },
    },
    returns: t.array(
      t.struct({
        name: t.string,
        parent: t.optional(t.string),
        abstract: t.optional(t.bool),
        description: t.string,
      }),
    ),
    run({ implements: base, abstract: all }, { machine }) {
      return subtypesOf(machine, base)
        .map(typeInfo)
        .filter(({ abstract }) => all || !abstract)
        .map(({ name, parent, abstract, description }) => ({
          name,
          parent: parent?.name,
          abstract: abstract || undefined,
          description,
        }));
    },
  }),
  defineCommand({
    name: 'qom-list-properties',
    description: 'Lists the properties of any type, without creating an object',
    arguments: { typename: t.string },
    returns: propertyList,
    run: ({ typename }, { machine }) => describeProperties(listProperties(typeNamed(machine, typename))),
  }),
  defineCommand({
    name: 'device-list-properties',
    description: 'Lists the properties of a type of device, but for those that every device has',
    arguments: { typename: t.string },
    returns: propertyList,
    run({ typename }, { machine }) {
      const type = typeNamed(machine, typename);
      if (!isSubtype(type, Device) || typeInfo(type).abstract) {
        throw new QomError('bad-value', `'${typename}' is abstract, or no device. Use qom-list-properties.`);
      }
      const common = listProperties(Device).map(({ name }) => name);
      return describeProperties(listProperties(type).filter(({ name }) => !common.includes(name)));
    },
  }),
  defineCommand({
    name: 'query-qom-schema',
    description:
      'Describes types in full: properties, families, lines, regions, state, and options as JSON Schema',
    arguments: { typename: { type: t.optional(t.string), description: 'One type; by default, all of them' } },
    returns: t.array(t.json),
    run: ({ typename }, { machine }) =>
      (typename === undefined ? reachableTypes(machine).list() : [typeNamed(machine, typename)]).map(
        describeDevice,
      ),
  }),
  defineCommand({
    name: 'query-machines',
    description: 'Lists the boards',
    returns: t.array(
      t.struct({
        name: t.string,
        description: t.string,
        'cpu-max': t.uint32,
        'hotpluggable-cpus': t.bool,
        'numa-mem-supported': t.bool,
        deprecated: t.bool,
      }),
    ),
    run: (_, { machine }) =>
      Array.from(typesOfKind(machine.types, 'board'), ([name, type]) => ({
        name,
        description: typeInfo(type).description,
        'cpu-max': mostCpus(type),
        'hotpluggable-cpus': false,
        'numa-mem-supported': false,
        deprecated: false,
      })),
  }),
];
