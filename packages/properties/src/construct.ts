import { embed } from '@qom/embed';
import { create, QomError, type QomObject } from '@qom/kernel';
import { relink } from './changes.js';
import { overDefaults, overSubstitutes } from './defaults.js';
import { blame, notSettable, unknownProperty, type Fields, type Slot, type Table } from './table.js';

type Options = Readonly<Record<string, unknown>>;

const NO_OPTIONS = {};

/**
 * V8 turns an object into a slow dictionary when many fields are added by computed key, but not when
 * they are defined. Defining is the slower to do, so it is kept for the fields after these.
 */
const ASSIGNED_FIELDS = 12;

/**
 * Gives an object a field that V8 keeps fast. An `open` one is as any other, a `sealed` one cannot be
 * redefined by a class field, and a `frozen` one cannot be assigned either.
 */
export function addField(
  object: object,
  field: string,
  value: unknown,
  kind: 'open' | 'sealed' | 'frozen' = 'open',
): void {
  const [writable, configurable] = [kind !== 'frozen', kind === 'open'];
  Object.defineProperty(object, field, { value, writable, enumerable: true, configurable });
}

function valueFor(object: Fields, slot: Slot, given: unknown): unknown {
  if (given !== undefined) return slot.type.check(given, slot.label);
  if (slot.required) {
    const wanted = `${slot.type.description} (${slot.type.name})`;
    throw new QomError('missing-property', `${object}: ${slot.label} is required. It takes ${wanted}.`);
  }
  return slot.copied ? slot.type.check(slot.default) : slot.default;
}

function checkKeys(object: Fields, table: Table, options: Options): void {
  if (typeof options !== 'object' || options === null) {
    throw new QomError('bad-value', `The options must be an object, not ${String(options)}.`);
  }
  for (const field in options) {
    const slot = table.byField.get(field);
    if (!slot) throw unknownProperty(object, field, table.byField.keys());
    if (!slot.settable) throw notSettable(object, slot.name);
  }
}

function addChild(object: Fields, table: Table, slot: Slot, options: Options): void {
  const own: Record<string, unknown> = { ...slot.options };
  for (const alias of table.aliases) {
    if (alias.via!.child !== slot.field || !alias.settable) continue;
    const { field, default: inner } = alias.via!.slot;
    const value = valueFor(object, alias, options[alias.field]);
    // A default that the alias only inherits must not hide one that is set for the child's type.
    if (options[alias.field] !== undefined || alias.default !== inner) own[field] = value;
  }
  const child = create(overSubstitutes(slot.type.target as new (options: object) => QomObject), own);
  addField(object, slot.field, child);
  object.addChild(slot.name, child);
  embed<Record<string, object>, string>(object as never, slot.field);
}

/** Gives a new object its properties. If that fails, whatever it had taken is released. */
export function construct(object: Fields, table: Table, given: object = NO_OPTIONS): void {
  try {
    checkKeys(object, table, given as Options);
    const options = overDefaults(object, given) as Options;
    if (object.onPropertyChange) table.observed = true;
    const { stored } = table;
    for (let i = 0; i < stored.length; i++) {
      const slot = stored[i];
      const value = valueFor(object, slot, options[slot.field]);
      if (i < ASSIGNED_FIELDS) object[slot.field] = value;
      else addField(object, slot.field, value);
    }
    if (table.children.length || table.links.length) addReferences(object, table, options);
  } catch (error) {
    object.dispose();
    throw blame(object, error);
  }
}

function addReferences(object: Fields, table: Table, options: Options): void {
  for (const slot of table.links) if (object[slot.field]) relink(object, slot);
  for (const slot of table.children) addChild(object, table, slot, options);
}
