import { ContainerRegion, IoRegion, RamRegion, RomRegion, type Handlers, type Region } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import { labelOf } from '../support/names.js';
import type { Device } from './device.js';
import { handlerNames } from './hooks.js';
import { layoutOf, membersOf, type RegionPart } from './layout.js';

/** For each class, by its prototype, the handlers of its regions by name. */
const tables = new WeakMap<object, Map<string, Handlers<Device>>>();

/** One of an array of regions gives its handlers its index as their last argument. */
function withIndex(
  handler: ((...args: unknown[]) => never) | undefined,
  index: number | undefined,
): typeof handler {
  if (!handler || index === undefined) return handler;
  return function (this: Device, ...args) {
    return handler.call(this, ...args, index);
  };
}

function makeHandlers(device: Device, part: RegionPart, index: number | undefined): Handlers<Device> {
  const methods = Object.getPrototypeOf(device);
  const names = handlerNames(part);
  const [read, write, read64, write64] = names.map((name) => withIndex(methods[name], index));
  if (!(read || write || read64 || write64)) {
    const message = `Type '${device.type.name}' needs '${names[0]}' or '${names[1]}' for its region '${part.field}', as a method.`;
    throw new QomError('missing-method', message);
  }
  if (methods[names[1]]?.length === 2) {
    const message = `'${names[1]}' of type '${device.type.name}' has two parameters, but is given an offset, a width and a value. Declare all three.`;
    throw new QomError('bad-method', message);
  }
  return {
    ...part,
    ...{ size: undefined, read, write, read64, write64 },
    registerName(offset, isWrite) {
      const name = this.registerName(part.field, offset, isWrite);
      return name && labelOf(name, index);
    },
  };
}

/** Makes a declared region, or the one with an index in a declared array. */
export function makeRegion(
  device: Device,
  part: RegionPart,
  size: number,
  index: number | undefined,
): Region {
  const name = labelOf(part.field, index);
  if (part.contains) return new ContainerRegion({ name, size, owner: device });
  if (part.memory) return new (part.memory === 'rom' ? RomRegion : RamRegion)({ name, size, owner: device });
  const prototype: object = Object.getPrototypeOf(device);
  const known = tables.get(prototype) ?? new Map<string, Handlers<Device>>();
  if (!known.has(name)) tables.set(prototype, known.set(name, makeHandlers(device, part, index)));
  return new IoRegion(device, known.get(name)!, { name, size, guard: device._life.guard });
}

/** Puts each region that a container declares in its place there, unless it is there already. */
export function fillContainers(device: Device): void {
  const members = membersOf(device);
  for (const { field, contains } of layoutOf(device).regions) {
    if (!contains) continue;
    const { space } = members[field] as ContainerRegion;
    for (const [name, place] of Object.entries(contains)) {
      const { offset, stride, priority } = typeof place === 'number' ? { offset: place } : place;
      [members[name] as Region | Region[]].flat().forEach((region, index) => {
        if (region.mappings.some((mapping) => mapping.space === space)) return;
        space.map(offset + index * (stride ?? region.size), region, { priority });
      });
    }
  }
}

/** The region that a bus maps for a device: its first that is not inside another. */
export function mainRegion(device: Device): Region | undefined {
  const { regions } = layoutOf(device);
  const main = regions.find(({ field }) => !regions.some(({ contains }) => contains && field in contains));
  return main && [membersOf(device)[main.field] as Region | Region[]].flat()[0];
}
