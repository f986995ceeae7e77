import { isFinalized, QomError, typeInfo, type Class, type QomObject } from '@qom/kernel';
import { commit, watch, type Change, type PropertyListener } from './changes.js';
import type { OptionsOf } from './declarations.js';
import type { Json } from './json.js';
import { blame, notSettable, tableOf, tableOfType, TYPE_SLOT, unknownProperty } from './table.js';
import type { Fields, Slot } from './table.js';

/** How a value is written when it comes from outside the program. */
export type ValueForm = 'json' | 'text';

function read(owner: unknown, slot: Slot, given: unknown, form?: ValueForm, scope?: QomObject): unknown {
  try {
    if (form === undefined) return slot.type.check(given, slot.label);
    if (form === 'text' && typeof given === 'string') return slot.type.parse(given, slot.label, scope);
    return slot.type.fromJson(given, slot.label, scope);
  } catch (error) {
    throw blame(owner, error);
  }
}

function missing(object: QomObject, name: string): QomError {
  return unknownProperty(object, name, [...tableOf(object).byName.keys(), ...object.children.keys()]);
}

function checkSettable(object: Fields, slot: Slot): void {
  if (!slot.settable) throw notSettable(object, slot.name);
  if (slot.access === 'before-realize' && object.realized) {
    throw new QomError('already-realized', `${object}: ${slot.label} can only be set before it is realized.`);
  }
}

/** Follows aliases to the object that stores a property. */
function storage(object: Fields, slot: Slot): [Fields, Slot] {
  return slot.via ? storage(object[slot.via.child] as Fields, slot.via.slot) : [object, slot];
}

function prepare(owner: Fields, named: Slot, value: unknown): Change {
  const [object, slot] = storage(owner, named);
  checkSettable(object, slot);
  if (object.finalized) throw new QomError('finalized', `${object} has been finalized.`);
  return { object, slot, value, previous: object[slot.field] };
}

function store(object: Fields, slot: Slot, value: unknown): void {
  if (slot.via || slot.isLink || tableOf(object).observed || isFinalized(object))
    commit([prepare(object, slot, value)]);
  else object[slot.field] = value;
}

/** Reads a property or a child by the name that users type, as its value or as JSON. */
export function getProperty(object: QomObject, name: string): unknown;
export function getProperty(object: QomObject, name: string, form: 'json'): Json;
export function getProperty(object: QomObject, name: string, form?: 'json'): unknown {
  const slot = tableOf(object).find(name);
  if (slot === undefined) {
    const child = object.children.get(name);
    if (!child) throw missing(object, name);
    return form ? child.path : child;
  }
  const value = slot === TYPE_SLOT ? object.type.name : (object as Fields)[slot.field];
  if (!form) return value;
  // A link's target that has left the tree has no path there.
  return slot.isLink && (value as QomObject | undefined)?.root !== object.root ? '' : slot.type.toJson(value);
}

/** Sets a property by the name that users type, from a value, from JSON or from command-line text. */
export function setProperty(object: QomObject, name: string, value: unknown, form?: ValueForm): void {
  const table = tableOf(object);
  const slot = table.find(name);
  if (slot === undefined) throw object.children.has(name) ? notSettable(object, name) : missing(object, name);
  // Comparing a flag is quicker than testing it, since V8 does not know that a field holds only booleans.
  if (slot.isPlain !== true) checkSettable(object as Fields, slot);
  const checked = read(object, slot, value, form, object);
  if (slot.isPlain === true && table.observed === false && isFinalized(object) === false)
    (object as Fields)[slot.field] = checked;
  else store(object as Fields, slot, checked);
}

/** Sets properties by field: all of them, or none if one is refused. */
export function setProperties<T extends QomObject>(object: T, values: Partial<NoInfer<T>>): void {
  const { byField } = tableOf(object);
  const changes = Object.entries(values).map(([field, value]) => {
    const slot = byField.get(field);
    if (!slot) throw unknownProperty(object, field, byField.keys());
    checkSettable(object as never, slot);
    return prepare(object as never, slot, read(object, slot, value));
  });
  commit(changes);
}

/** Calls `listener` after each change to a stored property, until the returned function is called. */
export function watchProperty(object: QomObject, name: string, listener: PropertyListener): () => void {
  const slot = tableOf(object).find(name);
  if (!slot) throw missing(object, name);
  if (!slot.settable) throw notSettable(object, name);
  return watch(...storage(object as Fields, slot), listener);
}

/**
 * Turns what a user gave, keyed by the names that users type, into options for a class's constructor.
 * Links are looked up in the tree of `scope`.
 */
export function readOptions<C extends Class<QomObject>>(
  type: C,
  given: Readonly<Record<string, unknown>>,
  form: ValueForm,
  scope?: QomObject,
): Partial<OptionsOf<C>> {
  const owner = typeInfo(type).name;
  const { byName } = tableOfType(type);
  const entries = Object.entries(given).map(([name, value]) => {
    const slot = byName.get(name);
    if (!slot)
      throw unknownProperty(
        owner,
        name,
        [...byName.keys()].filter((key) => byName.get(key)!.settable),
      );
    if (!slot.settable) throw notSettable(owner, name);
    return [slot.field, read(owner, slot, value, form, scope)];
  });
  return Object.fromEntries(entries);
}
