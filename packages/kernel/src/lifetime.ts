import { QomError } from './errors.js';
import type { Node } from './node.js';
import type { QomObject } from './object.js';

// These are not private methods, because those would take names from every subclass.

type Detachable = { onDetach?(): void };

/** Runs every step even if some throw. Then it throws what one threw, or an `AggregateError` for several. */
export function runAll(steps: Iterable<() => void>): void {
  const errors: unknown[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length) throw errors.length > 1 ? new AggregateError(errors, errors.join('\n')) : errors[0];
}

/** As `object.finalized`, and quicker at a call site where objects of many classes meet. */
export function isFinalized(object: QomObject): boolean {
  return object._qom.finalized;
}

/** The bookkeeping of an object that has not been finalized. */
export function live(object: QomObject): Node {
  if (object._qom.finalized) throw new QomError('finalized', `${object} has been finalized.`);
  return object._qom;
}

export function leaveParent(object: QomObject): void {
  const node = object._qom;
  const unlink = (): void => {
    if (!node.parent) return;
    const { children, numberings } = node.parent._qom;
    const [, stem, index] = (numberings && /^(.*)\[(\d+)]$/s.exec(node.name!)) || [];
    numberings?.get(stem!)?.free(Number(index));
    children!.delete(node.name!);
    node.parent = node.name = undefined;
    finalizeIfUnused(object, node);
  };
  runAll([() => (object as unknown as Detachable).onDetach?.(), unlink]);
}

export function finalizeIfUnused(object: QomObject, node: Node): void {
  if (node.owned || node.parent || node.shared || node.finalized) return;
  node.finalized = true;
  const hooks = object as unknown as Detachable;
  if (node.children || node.cleanups || hooks.onDetach) runAll(finalSteps(hooks, node));
}

function* finalSteps(hooks: Detachable, node: Node): Generator<() => void> {
  yield () => hooks.onDetach?.();
  for (const child of [...(node.children?.values() ?? [])].reverse()) yield () => leaveParent(child);
  // A cleanup may cancel one that has yet to run.
  for (const cleanup of [...(node.cleanups ?? [])].reverse())
    if (node.cleanups!.delete(cleanup)) yield cleanup;
}

/** Finalizes an object whose constructor threw, wherever that had put it. */
export function abandon(object: QomObject): void {
  const node = object._qom;
  node.owned = false;
  node.shared = 0;
  if (node.parent) leaveParent(object);
  else finalizeIfUnused(object, node);
}
