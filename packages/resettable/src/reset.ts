import { checkKind, report, type Failure } from './errors.js';
import { append, findNode, nodeOf, type Assert, type ResetNode } from './node.js';
import { dueToEnter, enterAndHold, exitUnheld } from './phases.js';
import type { ResetHandle, ResetKind, ResetPhase, Resettable } from './resettable.js';
import { announce, checkPhase } from './sweep.js';
import { heldTree, survey } from './walk.js';

const ENTER: readonly ResetPhase[] = ['enter'];

/**
 * Asserts reset and releases it: enter, hold and exit run over `object` and everything below it. An object
 * that another source holds stays in reset.
 *
 * @throws `ResetError` if hooks threw, once all have run. Any other error means that nothing was changed.
 */
export function reset(object: Resettable, kind: ResetKind = 'cold'): void {
  const node = nodeOf(object);
  const assert = { kind, pulse: true };
  const failures = addAssert(node, assert);
  removeAssert(node, assert, failures);
  report(failures);
}

/**
 * Holds `object` and everything below it in reset until the handle is released. Enter and hold run on the
 * objects that were not in reset and, unless `kind` is warm, again on those that were in a warm one.
 *
 * @throws `ResetError` if hooks threw, once all have run. The assert then stands: release it with the error's
 * `handle` or with {@link releaseReset}. Any other error means that nothing was changed.
 */
export function assertReset(object: Resettable, kind: ResetKind = 'cold'): ResetHandle {
  const node = nodeOf(object);
  const assert = { kind, pulse: false };
  const stands = (): boolean => node.asserts.includes(assert);
  const handle: ResetHandle = {
    release: () => release(node, stands() ? assert : undefined),
    [Symbol.dispose]: () => {
      if (stands()) release(node, assert);
    },
  };
  report(addAssert(node, assert), handle);
  return handle;
}

/**
 * Releases the newest assert made on `object` itself, and runs exit on the objects that nothing else holds.
 * With no such assert it changes nothing and is traced, even if a parent holds `object`.
 *
 * @throws `ResetError` if hooks threw, once all have run. Any other error means that nothing was changed.
 */
export function releaseReset(object: Resettable): void {
  const node = nodeOf(object);
  const newest = node.asserts.findLast(({ pulse }) => !pulse);
  release(node, newest);
}

/** True from the start of the enter phase until just before the object's own exit. Takes constant time. */
export function isInReset(object: Resettable): boolean {
  return findNode(object)?.kind !== undefined;
}

/**
 * How many asserts hold `object`: its own and those above it, each counted once however many paths lead from
 * it. Takes time in proportion to the objects above it that are in reset.
 */
export function resetCount(object: Resettable): number {
  const above = new Set([nodeOf(object)]);
  let count = 0;
  for (const { asserts, holders } of above) {
    count += asserts.length;
    for (const holder of holders) above.add(holder);
  }
  return count;
}

function addAssert(node: ResetNode, assert: Assert): Failure[] {
  checkKind(node.object, assert.kind);
  const tree = survey(node);
  checkPhase('reset', node.object, tree.order, ENTER);
  const due = dueToEnter(tree.order, assert.kind);
  const failures: Failure[] = [];
  node.asserts = append(node.asserts, assert);
  enterAndHold(tree, due, assert.kind, failures);
  return failures;
}

function removeAssert(node: ResetNode, assert: Assert, failures: Failure[]): void {
  const tree = heldTree(node);
  checkPhase('release', node.object, tree, ENTER);
  node.asserts = node.asserts.filter((other) => other !== assert);
  exitUnheld(tree, failures);
}

function release(node: ResetNode, assert: Assert | undefined): void {
  const failures: Failure[] = [];
  if (assert === undefined) announce(node, { type: 'unbalanced-release', object: node.object }, failures);
  else removeAssert(node, assert, failures);
  report(failures);
}
