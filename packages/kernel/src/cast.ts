import { QomError } from './errors.js';
import { nodeOf } from './node.js';
import type { QomObject } from './object.js';
import { lineageOf } from './type-info.js';
import type { Carrier, Type } from './type-info.js';

/** Whether a value is an object of a class, or implements an interface. It takes constant time. */
export function is<T>(value: unknown, type: Type<T>): value is T & QomObject {
  const table = (value as QomObject | null | undefined)?._qom?.lineage.table;
  const slot = (type as Carrier | undefined)?._lineage?.slot;
  return (
    (table !== undefined && slot !== undefined && table[slot] === type) || isOnSecondLook(value, type as Type)
  );
}

/** Tells a plain no from a class that has no lineage of its own yet, a wrong argument or a second kernel. */
function isOnSecondLook(value: unknown, type: Type): boolean {
  const wanted = lineageOf(type);
  return nodeOf(value)?.lineage.includes(wanted) ?? false;
}

/** The value as the given type, or `undefined` if it is something else. */
export function tryCast<T>(value: unknown, type: Type<T>): (T & QomObject) | undefined {
  return is(value, type) ? value : undefined;
}

/** The value as the given type. Anything else throws `bad-cast`. */
export function cast<T>(value: unknown, type: Type<T>): T & QomObject {
  if (is(value, type)) return value;
  throw badCast(value, type as Type);
}

function badCast(value: unknown, type: Type): QomError {
  const found = nodeOf(value) || Object(value) !== value ? String(value) : `A plain ${typeof value}`;
  return new QomError('bad-cast', `${found} is not of type '${lineageOf(type).info.name}'.`);
}
