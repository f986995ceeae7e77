import { Device, partsOf, type Line, type Machine } from '@qom/devices';
import { QomError, resolve, type QomObject } from '@qom/kernel';
import { messageOf } from './strings.js';

/** Runs a look-up, and gives its failure QMP's class `DeviceNotFound`. */
export function orNotFound<T>(find: () => T): T {
  try {
    return find();
  } catch (cause) {
    throw new QomError('device-not-found', messageOf(cause), { cause });
  }
}

/** Finds an object by an absolute or partial path. */
export function findObject(machine: Machine, path: string): QomObject {
  return orNotFound(() => resolve(machine.root, path));
}

/** Finds a device by its id, or by an absolute or partial path. */
export function findDevice(machine: Machine, name: string): Device {
  const plugged = machine.peripheral.children.get(name) as Device | undefined;
  return plugged ?? orNotFound(() => resolve(machine.root, name, Device));
}

/** A device's inputs or outputs, by the name that they are declared with. */
export function lineGroups(device: Device, side: 'inputs' | 'outputs'): Map<string, Line[]> {
  const groups = new Map<string, Line[]>();
  for (const line of partsOf(device)[side]) {
    if (!groups.has(line.name)) groups.set(line.name, []);
    groups.get(line.name)!.push(line);
  }
  return groups;
}
