import { QomError } from '@qom/kernel';
import { isObject, label } from './errors.js';
import { append, nodeOf, type ResetNode } from './node.js';

const CYCLE_ENDS_NAMED = 10;

type Children = readonly ResetNode[];

/** A tree as it was read, before anything is changed. */
export interface Survey {
  /** Each object once, children first. */
  readonly order: readonly ResetNode[];
  /** The objects that have children, and at the same index those children. */
  readonly parents: readonly ResetNode[];
  readonly childLists: readonly Children[];
}

/** `root` and all that it holds, children first. */
export function heldTree(root: ResetNode): ResetNode[] {
  return childrenFirst(root, heldChildren);
}

function heldChildren({ children }: ResetNode): Children | undefined {
  return children instanceof Set ? [...children] : children;
}

/** Reads the tree under `root`, as it would be with `root` a child of `newParent`. Throws on a cycle. */
export function survey(root: ResetNode, newParent?: ResetNode): Survey {
  const parents: ResetNode[] = [];
  const childLists: Children[] = [];
  const order = childrenFirst(root, (node) => {
    const children = node === newParent ? [root] : listChildren(node);
    if (children !== undefined) {
      parents.push(node);
      childLists.push(children);
    }
    return children;
  });
  return { order, parents, childLists };
}

/** The children that an object lists, and any that it no longer lists but still holds. */
function listChildren(node: ResetNode): Children | undefined {
  const { object } = node;
  const held = heldChildren(node);
  if (object.resetChildren === undefined) return held;
  const listed = object.resetChildren();
  if (typeof listed?.[Symbol.iterator] !== 'function') {
    const message = `resetChildren of ${label(object)} must return an iterable, not ${label(listed)}`;
    throw new QomError('not-resettable', message);
  }
  let children: Children | undefined;
  for (const child of listed) {
    if (!isObject(child)) {
      throw new QomError('not-resettable', `${label(object)} lists ${label(child)} as a reset child`);
    }
    children = children === undefined ? [nodeOf(child)] : append(children, nodeOf(child));
  }
  return held === undefined ? children : (children?.concat(held) ?? held);
}

/** A depth-first walk with its own stack, so that depth is limited by memory alone. */
function childrenFirst(root: ResetNode, childrenOf: (node: ResetNode) => Children | undefined): ResetNode[] {
  const walk = { running: true };
  const order: ResetNode[] = [];
  const path: ResetNode[] = [];
  const lists: Children[] = [];
  const positions: number[] = [];
  let node: ResetNode | undefined = root;
  try {
    for (;;) {
      if (node === undefined) {
        const parent = path.pop()!;
        lists.pop();
        positions.pop();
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
          lists.push(children);
          positions.push(0);
        }
      } else if (node.onPath) throw cycle([...path.slice(path.indexOf(node)), node]);
      if (path.length === 0) return order;
      const top = path.length - 1;
      node = positions[top] < lists[top].length ? lists[top][positions[top]++] : undefined;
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
