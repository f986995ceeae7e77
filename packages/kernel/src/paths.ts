import { cast, is } from './cast.js';
import { QomError, suggest } from './errors.js';
import type { QomObject } from './object.js';
import { givesWay } from './precedence.js';
import type { Type } from './type-info.js';

/** An object and everything below it, parents first, in the order they were added. */
export function* descendants(top: QomObject): Generator<QomObject> {
  const pending = [top];
  for (let object; (object = pending.pop());) {
    yield object;
    for (const child of [...object.children.values()].reverse()) pending.push(child);
  }
}

function walk(start: QomObject, steps: readonly string[]): QomObject | undefined {
  let at: QomObject | undefined = start;
  for (const step of steps) {
    if (step !== '.') at = step === '..' ? at.parent : at.follow(step);
    if (!at) break;
  }
  return at;
}

function matches(from: QomObject, path: string): QomObject[] {
  const steps = path.split('/').filter(Boolean);
  const relative = steps[0] === '.' || steps[0] === '..';
  const starts = path.startsWith('/') ? [from.root] : relative ? [from] : path ? descendants(from) : [];
  const found = new Set<QomObject | undefined>();
  for (const start of starts) found.add(walk(start, steps));
  return [...found].filter((object) => object !== undefined);
}

/** Like {@link resolve}, but gives `undefined` when nothing of the type matches. Ambiguity still throws. */
export function tryResolve<T = QomObject>(
  from: QomObject,
  path: string,
  type?: Type<T>,
): (T & QomObject) | undefined {
  const all = matches(from, path).filter((object) => !type || is(object, type));
  const found = all.every(givesWay) ? all : all.filter((object) => !givesWay(object));
  if (found.length > 1) {
    const paths = found.slice(0, 5).map((object) => object.path);
    throw new QomError('ambiguous-path', `Path '${path}' is ambiguous: it matches ${paths.join(' and ')}.`);
  }
  return found[0] as (T & QomObject) | undefined;
}

/**
 * Finds an object by path. `/machine/com2` is absolute, and `./uart` and `../pic` are relative to `from`.
 * Anything else, such as `com2` or `com2/uart`, is partial: it may begin anywhere below `from`, and must
 * match one object, not counting those that {@link giveWay}. A `type` narrows the search and the result.
 */
export function resolve<T = QomObject>(from: QomObject, path: string, type?: Type<T>): T & QomObject {
  const found = tryResolve(from, path, type);
  if (found) return found;
  const [other] = matches(from, path);
  if (other) return cast(other, type!);
  const known = [...descendants(from.root)].filter((object) => !type || is(object, type));
  const names = known.map((object) => (path.includes('/') ? object.path : (object.childName ?? '/')));
  throw new QomError('not-found', `There is no object at '${path}'.${suggest(path, names)}`);
}
