import { checkObject, report, type Failure } from './errors.js';
import { findNode, nodeOf, type ResetNode } from './node.js';
import { dueToEnter, enterAndHold, exitUnheld } from './phases.js';
import type { ResetPhase, Resettable } from './resettable.js';
import { checkPhase } from './sweep.js';
import { heldTree, survey } from './walk.js';

const ENTER: readonly ResetPhase[] = ['enter'];
const ENTER_OR_EXIT: readonly ResetPhase[] = ['enter', 'exit'];

/** A change of parent. Leave out `from` for an object that joins a tree, and `to` for one that leaves. */
export interface ResetMove {
  /** The parent that stops listing the object. */
  readonly from?: Resettable | undefined;
  /** The parent that starts listing it. */
  readonly to?: Resettable | undefined;
}

/**
 * Call this **after** a parent's list of children has changed. An object that joins a tree in reset runs enter
 * and hold, one that leaves runs exit unless something else holds it, and one that moves between two parents
 * in reset runs nothing. Takes constant time when neither parent is in reset.
 *
 * @throws What {@link checkCanMove} throws, with nothing changed; or `ResetError` if hooks threw, with the
 * move complete.
 */
export function moveInReset(object: Resettable, move: ResetMove): void {
  const carryOut = planMove(object, move);
  if (carryOut === undefined) return;
  const failures: Failure[] = [];
  carryOut(failures);
  report(failures);
}

/**
 * Call this **before** changing a parent's list of children. It changes nothing, and throws if
 * {@link moveInReset} would refuse: during the enter or exit phase of the object or either parent, or when
 * joining a parent in reset would make a cycle.
 */
export function checkCanMove(object: Resettable, move: ResetMove): void {
  planMove(object, move);
}

/** Checks a move, and returns the work that it needs, if any. */
function planMove(object: Resettable, move: ResetMove): ((failures: Failure[]) => void) | undefined {
  checkObject(object);
  const from = findParent(move.from);
  const to = findParent(move.to);
  checkPhase('move', object, [findNode(object), from, to], ENTER_OR_EXIT);
  if (from === to || (from?.kind === undefined && to?.kind === undefined)) return undefined;

  const node = nodeOf(object);
  const holder = from?.holds(node) ? from : undefined;
  if (to?.kind !== undefined && to.isHeld) {
    const { kind } = to;
    const tree = survey(node, to);
    checkPhase('move', object, tree.order, ENTER);
    // Warm outranks no other kind, so an object that only changes holders does not enter again.
    const due = dueToEnter(tree.order, holder === undefined ? kind : 'warm');
    return (failures) => {
      holder?.disown(node);
      to.adopt(node);
      enterAndHold(tree, due, kind, failures);
    };
  }
  if (holder === undefined) return undefined;
  const tree = heldTree(node);
  checkPhase('move', object, tree, ENTER);
  return (failures) => {
    holder.disown(node);
    exitUnheld(tree, failures);
  };
}

function findParent(parent: Resettable | undefined): ResetNode | undefined {
  if (parent === undefined) return undefined;
  checkObject(parent);
  return findNode(parent);
}
