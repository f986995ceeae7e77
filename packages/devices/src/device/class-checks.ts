import { QomError, type QomObject } from '@qom/kernel';
import { listProperties } from '@qom/properties';
import type { Device } from './device.js';
import { capitalize } from '../support/names.js';
import { handlerNames } from './hooks.js';
import { layoutOf, membersOf } from './layout.js';

/** The prototypes of the classes that have passed. */
const sound = new WeakSet<object>();

/** The names of a class's methods, and of its bases'. */
function methodNames(prototype: object | null): string[] {
  if (!prototype) return [];
  const own = Object.getOwnPropertyNames(prototype).filter(
    (name) => typeof Object.getOwnPropertyDescriptor(prototype, name)!.value === 'function',
  );
  return [...own, ...methodNames(Object.getPrototypeOf(prototype))];
}

function findSlip(device: Device, prototype: object): string | undefined {
  const { cells, registers, inputs, outputs, timers, regions, masters } = layoutOf(device);
  const methods = methodNames(prototype);
  const properties = listProperties(device.constructor as typeof Device);

  const arrow = regions.flatMap(handlerNames).find((name) => Object.hasOwn(device, name));
  if (arrow) return `has '${arrow}' as a field, which no access would call. Make it a method.`;

  const members = [cells, inputs, outputs, timers, regions, masters, properties].flat();
  const hidden = members.find(({ field }) => methods.includes(field!) && Object.hasOwn(device, field!));
  if (hidden) return `has a method '${hidden.field}', which the member of that name hides. Rename one.`;

  const wiped = properties.find(
    ({ field, required, default: value }) =>
      field &&
      (required || value !== undefined) &&
      Object.hasOwn(device, field) &&
      membersOf(device)[field] === undefined,
  );
  if (wiped) return `has a class field '${wiped.field}', which wipes the property of that name. Remove it.`;

  const hooks = [
    ...inputs.map(({ field }) => `on${capitalize(field)}`),
    ...registers.flatMap(({ field }) => [`on${capitalize(field)}Read`, `on${capitalize(field)}Write`]),
  ];
  for (const hook of hooks.filter((name) => !(name in device))) {
    const misspelt = methods.find((name) => name.toLowerCase() === hook.toLowerCase());
    if (misspelt) return `has a method '${misspelt}', which nothing would call. Did you mean '${hook}'?`;
  }
  return undefined;
}

/** Refuses the slips in a class that would pass in silence. It needs a finished object, and checks each class once. */
export function checkForSlips(device: Device): void {
  const prototype: object = Object.getPrototypeOf(device);
  if (sound.has(prototype)) return;
  const slip = findSlip(device, prototype);
  if (slip) throw new QomError('bad-member', `Type '${device.type.name}' ${slip}`);
  sound.add(prototype);
}

/** Releases and refuses a new device whose constructor was given properties, and passed none on. */
export function checkPassedOn(object: QomObject, options: unknown): void {
  if (!options || (object as Partial<Device>)._life?.gotOptions !== false) return;
  const lost = listProperties(object).find(({ field }) => field && Object(options)[field] !== undefined);
  if (!lost) return;
  const message = `The constructor of '${object.type.name}' loses '${lost.field}'. It must call super(options).`;
  object.dispose();
  throw new QomError('bad-method', message);
}
