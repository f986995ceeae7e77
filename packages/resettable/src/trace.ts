import { QomError } from '@qom/kernel';
import { label } from './errors.js';
import { nodeOf, type ResetNode } from './node.js';
import { gatherAudiences } from './phases.js';
import type { ResetListener, Resettable } from './resettable.js';
import { heldTree } from './walk.js';

/**
 * Tells `listener` of every phase and unbalanced release of `root`, and of the objects below it while `root`
 * holds them in reset. Objects do not know their parents, so to see resets that start lower down, attach the
 * same function there too: it hears of each event once, however many objects it is attached to.
 *
 * @returns A function that detaches the listener.
 */
export function traceReset(root: Resettable, listener: ResetListener): () => void {
  const node = nodeOf(root);
  if (typeof listener !== 'function') {
    throw new QomError('not-a-listener', `Cannot trace the reset of ${label(root)} with ${label(listener)}`);
  }
  setListeners(node, [...node.listeners, listener]);
  let attached = true;
  return () => {
    if (attached) setListeners(node, node.listeners.toSpliced(node.listeners.indexOf(listener), 1));
    attached = false;
  };
}

function setListeners(node: ResetNode, listeners: readonly ResetListener[]): void {
  const tree = heldTree(node);
  node.listeners = listeners;
  gatherAudiences(tree);
}
