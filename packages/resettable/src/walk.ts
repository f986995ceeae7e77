import { QomError } from '@qom/kernel';
import { isObject, label } from './errors.js';
import { nodeOf, type ResetNode } from './node.js';

const CYCLE_ENDS_NAMED = 10;

/** A tree as it was read, before anything is changed. */
export interface Survey {
  /** Each object once, children first. */
  readonly order: readonly ResetNode[];
  /** Each parent with its children. */
  readonly families: readonly (readonly [ResetNode, Set<ResetNode>])[];
}

/** `root` and all that it holds, children first. */
export function heldTree(root: ResetNode): ResetNode[] {
  return childrenFirst(root, heldChildren);
}

function heldChildren(node: ResetNode): Set<ResetNode> | undefined {
  return node.children;
}

/** Reads the tree under `root`, as it would be with `root` a child of `newParent`. Throws on a cycle. */
export function survey(root: ResetNode, newParent?: ResetNode): Survey {
  const families: [ResetNode, Set<ResetNode>][] = [];
  const order = childrenFirst(root, (node) => {
    const children = node === newParent ? new Set([root]) : listChildren(node);
    if (children !== undefined) families.push([node, children]);
    return children;
  });
  return { order, families };
}

/** The children that an object lists, and any that it no longer lists but still holds. */
function listChildren({ object, children: held }: ResetNode): Set<ResetNode> | undefined {
  if (object.resetChildren === undefined) return held;
  const listed = object.resetChildren();
  if (typeof listed?.[Symbol.iterator] !== 'function') {
    const message = `resetChildren of ${label(object)} must return an iterable, not ${label(listed)}`;
    throw new QomError('not-resettable', message);
  }
  let children: Set<ResetNode> | undefined;
  for (const child of listed) {
    if (!isObject(child)) {
      throw new QomError('not-resettable', `${label(object)} lists ${label(child)} as a reset child`);
    }
    (children ??= new Set()).add(nodeOf(child));
  }
  if (held !== undefined) for (const child of held) (children ??= new Set()).add(child);
  return children;
}

/** A depth-first walk with its own stack, so that depth is limited by memory alone. */
function childrenFirst(
  root: ResetNode,
  childrenOf: (node: ResetNode) => Set<ResetNode> | undefined,
): ResetNode[] {
  const walk = { running: true };
  const order: ResetNode[] = [];
  const path: ResetNode[] = [];
  const remaining: Iterator<ResetNode, undefined>[] = [];
  let node: ResetNode | undefined = root;
  try {
    for (;;) {
      if (node === undefined) {
        const parent = path.pop()!;
        remaining.pop();
        parent.onPath = false;
        order.push(parent);
      } else if (node.walk !== walk) {
        if (node.walk?.running) throw usedWhileListing(node);
        node.walk = walk;
        const children = childrenOf(node);
        node.onPath = children !== undefined;
        if (children === undefined) order.push(node);
        else {
          path.push(node);
          remaining.push(children.values());
        }
      } else if (node.onPath) throw cycle([...path.slice(path.indexOf(node)), node]);
      if (path.length === 0) return order;
      node = remaining[remaining.length - 1].next().value;
    }
  } finally {
    walk.running = false;
  }
}

function usedWhileListing({ object }: ResetNode): QomError {
  return new QomError('reset-reentered', `resetChildren must not change the reset of ${label(object)}`);
}

function cycle(path: readonly ResetNode[]): QomError {
  const names = path.map(({ object }) => label(object));
  const skipped = names.length - 2 * CYCLE_ENDS_NAMED;
  if (skipped > 1) names.splice(CYCLE_ENDS_NAMED, skipped, `(${skipped} more)`);
  return new QomError('reset-cycle', `The reset tree has a cycle: ${names.join(' -> ')}`);
}
