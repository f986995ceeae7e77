import { QomError } from '@qom/kernel';
import { checkKind, label } from './errors.js';
import { findNode, nodeOf, type Assert } from './node.js';
import { gatherAudiences, link, unlinkUnheld } from './phases.js';
import type { ResetKind, ResetPhase, Resettable } from './resettable.js';
import { checkPhase } from './sweep.js';
import { heldTree, survey } from './walk.js';

const ANY_PHASE: readonly ResetPhase[] = ['enter', 'hold', 'exit'];

/** The kinds of the asserts made on `object` itself, oldest first: what a snapshot saves of its reset. */
export function heldResets(object: Resettable): ResetKind[] {
  const asserts = findNode(object)?.asserts ?? [];
  return asserts.filter(({ pulse }) => !pulse).map(({ kind }) => kind);
}

/**
 * Replaces the asserts made on `object` itself and corrects everything below it, **without running hooks**.
 * Objects may be restored in any order. A handle stays good if its position in the list keeps its kind; use
 * `releaseReset` for the other asserts.
 *
 * @throws On an unknown kind, on a cycle, and during any phase over the same objects. Nothing is changed.
 */
export function restoreHeldResets(object: Resettable, kinds: readonly ResetKind[]): void {
  const root = nodeOf(object);
  if (!Array.isArray(kinds)) {
    const message = `The held resets of ${label(object)} must be an array of kinds, not ${label(kinds)}`;
    throw new QomError('unknown-reset-kind', message);
  }
  for (const kind of kinds) checkKind(object, kind);
  const surveyed = kinds.length > 0 ? survey(root) : undefined;
  // With no assert before or after, nothing below is affected: a whole machine is restored in linear time.
  const tree = surveyed?.order ?? (root.asserts.length > 0 ? heldTree(root) : []);
  checkPhase('restore', object, [root, ...tree], ANY_PHASE);

  root.asserts = kinds.map((kind, i): Assert =>
    root.asserts[i]?.kind === kind ? root.asserts[i] : { kind, pulse: false },
  );
  if (surveyed === undefined) unlinkUnheld(tree);
  else link(surveyed);
  for (const node of tree.toReversed()) {
    node.kind = node.demand();
    node.entered = node.kind ?? node.entered;
  }
  gatherAudiences(tree);
}
