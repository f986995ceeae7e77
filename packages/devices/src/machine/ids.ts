import { QomError, suggest, type QomObject } from '@qom/kernel';

/** Returns an id that is well formed and free. Otherwise it releases the object that wanted it, and throws. */
export function checkId(container: QomObject, id: string, object: QomObject): string {
  const wellFormed = typeof id === 'string' && /^[a-z][\w.-]*$/i.test(id);
  if (wellFormed && id !== 'type' && !container.children.has(id)) return id;
  object.dispose();
  if (wellFormed) throw new QomError('duplicate-name', `The id '${id}' is taken in ${container.path}.`);
  throw new QomError('bad-name', `'${id}' is not an id: a letter, and then letters, digits and -_.`);
}

/** Removes the object with an id, unless something else holds it. `what` names its kind in errors. */
export function removeUnused(container: QomObject, id: string, what: string): void {
  const object = container.children.get(id);
  if (!object)
    throw new QomError('not-found', `There is no ${what} '${id}'.${suggest(id, container.children.keys())}`);
  if (object.refCount > 1)
    throw new QomError('in-use', `The ${what} '${id}' is in use, so it cannot be removed.`);
  container.removeChild(id);
}
