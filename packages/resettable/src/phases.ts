import { QomError } from '@qom/kernel';
import { label, type Failure } from './errors.js';
import { outranks, type ResetNode } from './node.js';
import type { ResetKind } from './resettable.js';
import { runHook, sweep } from './sweep.js';
import { heldTree, type Survey } from './walk.js';

// Every change is planned and checked first, then recorded in full, and only then are hooks run. So a refusal
// changes nothing, and a hook that throws or starts another reset always finds the bookkeeping whole.

/** The objects of a tree that must enter a reset of `kind`. Refuses to nest one object's hooks. */
export function dueToEnter(tree: readonly ResetNode[], kind: ResetKind): ResetNode[] {
  const due = tree.filter((node) => outranks(kind, node.kind));
  for (const { hookIsRunning, object } of due) {
    if (!hookIsRunning) continue;
    throw new QomError('reset-reentered', `Cannot reset ${label(object)} again from inside its own hook`);
  }
  return due;
}

/** Makes every parent in a surveyed tree hold its children. */
export function link({ order, parents, childLists }: Survey): void {
  for (let i = 0; i < parents.length; i++) parents[i].adoptAll(childLists[i]);
  gatherAudiences(order);
}

/** Passes listeners down a tree that is given children first. */
export function gatherAudiences(tree: readonly ResetNode[]): void {
  for (let i = tree.length - 1; i >= 0; i--) tree[i].gatherAudience();
}

/** Runs enter and then hold on `due`, part of a tree whose root has just gained an assert or a holder. */
export function enterAndHold(
  tree: Survey,
  due: readonly ResetNode[],
  kind: ResetKind,
  failures: Failure[],
): void {
  const root = tree.order[tree.order.length - 1];
  link(tree);
  for (const node of due) {
    node.kind = node.entered = kind;
    node.holdIsDue = true;
  }
  root.pins++;
  try {
    sweep(tree.order, 'enter', (current) => {
      for (const node of due) runHook(node, 'enter', failures);
      current.phase = 'hold';
      for (const node of due) holdIfDue(node, failures);
    });
  } finally {
    root.pins--;
  }
  // The root may have lost a source meanwhile: a watchdog's hold lowers the line that reset it, say.
  if (outranks(root.kind, root.demand())) exitUnheld(heldTree(root), failures);
}

function holdIfDue(node: ResetNode, failures: Failure[]): void {
  if (!node.holdIsDue) return;
  node.holdIsDue = false;
  runHook(node, 'hold', failures);
}

/** Unlinks what nothing holds any more, parents first, and weakens a reset that has lost its cold source. */
export function unlinkUnheld(tree: readonly ResetNode[]): void {
  for (let i = tree.length - 1; i >= 0; i--) {
    const node = tree[i];
    node.pruneHolders();
    if (!node.isHeld) node.children = undefined;
    else {
      const demand = node.demand();
      if (node.pins === 0 && !outranks(demand, node.kind)) node.kind = demand;
      node.gatherAudience();
    }
  }
}

/** Runs exit wherever it is due in a held tree whose root has just lost an assert or a holder. */
export function exitUnheld(tree: readonly ResetNode[], failures: Failure[]): void {
  unlinkUnheld(tree);
  sweep(tree, 'exit', (current) => {
    // What leaves a tree in the middle of the hold phase still gets its hold before its exit.
    current.phase = 'hold';
    for (const node of tree) if (node.holdIsDue && !node.isHeld) holdIfDue(node, failures);
    current.phase = 'exit';
    for (const node of tree) {
      // An earlier hook may have asserted it again, or have run its exit already.
      if (node.isHeld || node.kind === undefined) continue;
      node.kind = undefined;
      runHook(node, 'exit', failures);
      node.gatherAudience();
    }
  });
}
