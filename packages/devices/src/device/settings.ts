import { listProperties, setProperties } from '@qom/properties';
import type { Device } from './device.js';
import { membersOf } from './layout.js';

/** For each class, the fields of the plain properties that are fixed once it is realized. */
const fieldsByClass = new WeakMap<object, string[]>();

function fieldsOf(device: Device): string[] {
  const type = device.constructor as typeof Device;
  if (!fieldsByClass.has(type)) {
    const own = listProperties(type).filter(
      ({ access, alias, type }) => access === 'before-realize' && !alias && !type.target,
    );
    fieldsByClass.set(
      type,
      own.map(({ field }) => field!),
    );
  }
  return fieldsByClass.get(type)!;
}

/** The values of the properties that a device might choose for itself while it is realized. */
export const settingsOf = (device: Device): unknown[] =>
  fieldsOf(device).map((field) => membersOf(device)[field]);

/** Takes back the choices that a device made in a `realize` that failed, so that it chooses again. */
export function restoreSettings(device: Device, settings: readonly unknown[]): void {
  const given = fieldsOf(device).map((field, i) => [field, settings[i]] as const);
  const chosen = given.filter(([field, value]) => membersOf(device)[field] !== value);
  if (!device.finalized) setProperties(device, Object.fromEntries(chosen));
}
