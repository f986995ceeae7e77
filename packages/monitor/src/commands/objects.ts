import { Chardev, ColdPlugBus, Device, type Machine } from '@qom/devices';
import { cast, is, isSubtype, QomError, suggest, tryResolve } from '@qom/kernel';
import { getProperty, listProperties, setProperty, t, type Infer, type Property } from '@qom/properties';
import { addObject, hotAddDevice } from '../creation.js';
import { defineCommand, type Command } from '../declarations.js';
import { findObject } from '../lookup.js';

const path = { type: t.string, description: 'An absolute path, or a partial one such as an id' };

export const propertyList = t.array(
  t.struct({ name: t.string, type: t.string, description: t.string, 'default-value': t.optional(t.json) }),
);

/** QEMU's clients take a `link<>` for a path, so a chardev, which appears as its id, is a string. */
function wireType({ name, type }: Property): string {
  if (name === 'type') return 'string';
  return type.kind === 'link' && isSubtype(type.target!, Chardev) ? 'str' : type.name;
}

export function describeProperties(properties: readonly Property[]): Infer<typeof propertyList> {
  return properties.map((property) => ({
    name: property.name,
    type: wireType(property),
    description: property.description,
    'default-value': property.default === undefined ? undefined : property.type.toJson(property.default),
  }));
}

/** Takes an id or an absolute path. A partial path could unplug a device that the user did not mean. */
function findPeripheral(machine: Machine, id: string): Device {
  const { children } = machine.peripheral;
  const found = id.startsWith('/') ? findObject(machine, id) : children.get(id);
  if (found) return cast(found, Device);
  throw new QomError('device-not-found', `No device has the id '${id}'.${suggest(id, children.keys())}`);
}

export const objectCommands: Command[] = [
  defineCommand({
    name: 'qom-list',
    description: "Lists an object's properties and children",
    arguments: { path },
    returns: propertyList,
    run({ path }, { machine }) {
      // For this command alone, QEMU reports an ambiguous path as a GenericError.
      return describeProperties(listProperties(tryResolve(machine.root, path) ?? findObject(machine, path)));
    },
  }),
  defineCommand({
    name: 'qom-get',
    description: 'Reads a property',
    arguments: { path, property: t.string },
    returns: t.json,
    run: ({ path, property }, { machine }) => getProperty(findObject(machine, path), property, 'json'),
  }),
  defineCommand({
    name: 'qom-set',
    description: 'Sets a property',
    arguments: { path, property: t.string, value: t.json },
    run: ({ path, property, value }, { machine }) =>
      setProperty(findObject(machine, path), property, value, 'json'),
  }),
  defineCommand({
    name: 'object-add',
    description: 'Creates an object under /objects; other arguments are its properties',
    arguments: { 'qom-type': t.string, id: t.string },
    takesOthers: true,
    run: (args, { machine }, others) =>
      void addObject(machine, { values: { ...others, ...args }, form: 'json' }),
  }),
  defineCommand({
    name: 'object-del',
    description: 'Removes an object that nothing uses',
    arguments: { id: t.string },
    run: ({ id }, { machine }) => machine.removeObject(id),
  }),
  defineCommand({
    name: 'device_add',
    description: 'Plugs in a device; other arguments are its properties',
    arguments: {
      driver: { type: t.string, description: "The device's type" },
      bus: { type: t.optional(t.string), description: 'A name or a path; by default the first that fits' },
      id: { type: t.optional(t.string), description: 'Its name under /machine/peripheral' },
    },
    takesOthers: true,
    run: (args, { machine }, others) =>
      void hotAddDevice(machine, { values: { ...others, ...args }, form: 'json' }),
  }),
  defineCommand({
    name: 'device_del',
    description: 'Unplugs a device at once, and sends DEVICE_DELETED',
    arguments: { id: { type: t.string, description: "The device's id or path" } },
    run({ id }, { machine }) {
      const device = findPeripheral(machine, id);
      const bus = device.parentBus;
      if (is(bus, ColdPlugBus))
        throw new QomError('not-pluggable', `Bus '${bus.childName}' does not support hotplugging`);
      machine.unplug(device);
    },
  }),
];
