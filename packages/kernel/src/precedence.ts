import type { QomObject } from './object.js';
import type { Type } from './type-info.js';

const modest = new WeakSet<object>();

/**
 * Lets others have a name first, so that a library can gain a type or an object whose name its users may hold.
 * In a registry, such a type gives way to any other of its name, whichever comes first. In a partial path, such
 * an object and all below it give way to any other match. It returns its argument.
 */
export function giveWay<T extends Type | QomObject>(target: T): T {
  modest.add(target);
  return target;
}

/** Whether {@link giveWay} was called with a type, or with an object or one above it. */
export function givesWay(target: Type | QomObject): boolean {
  for (let at: Type | QomObject | undefined = target; at; at = (at as QomObject).parent)
    if (modest.has(at)) return true;
  return false;
}
