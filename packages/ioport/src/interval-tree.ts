/** Addresses from `start` up to, but not including, `end`. */
export interface Extent {
  start: number;
  end: number;
}

/** One mapping in the tree. Its extent must not change while it is there. */
export class Interval<Value> implements Extent {
  left: Interval<Value> | undefined = undefined;
  right: Interval<Value> | undefined = undefined;
  /** The treap's heap key. */
  weight = 0;
  /** Bounds over this subtree, which let a search skip it. */
  maxEnd = 0;
  minPriority = 0;
  maxPriority = 0;

  constructor(
    readonly value: Value,
    public start: number,
    public end: number,
    readonly priority: number,
  ) {}
}

type Subtree<Value> = Interval<Value> | undefined;

/**
 * Prioritized intervals, in a treap ordered by start and then by falling priority. A change takes logarithmic
 * time, and a search allocates nothing. Intervals of one priority must not overlap.
 */
export class IntervalTree<Value> {
  #root: Subtree<Value>;
  #random = 0x2545f491;

  insert(node: Interval<Value>): void {
    // A fixed xorshift sequence: the tree's shape is balanced, and the same on every run.
    this.#random ^= this.#random << 13;
    this.#random ^= this.#random >>> 17;
    this.#random ^= this.#random << 5;
    node.weight = this.#random >> 2;
    this.#root = insert(this.#root, node);
  }

  remove(node: Interval<Value>): void {
    this.#root = remove(this.#root!, node);
    node.left = node.right = undefined;
  }

  /** An interval other than `node`, of the same priority, that overlaps `extent`. */
  rival(node: Interval<Value>, extent: Extent): Subtree<Value> {
    return rival(this.#root, node, extent);
  }

  /**
   * The highest interval at `address` whose priority is below `ceiling`, if any. Sets `extent` to the run of
   * addresses with the same answer.
   */
  resolve(address: number, extent: Extent, ceiling: number): Subtree<Value> {
    const top = highest(this.#root, address, ceiling, undefined);
    extent.start = top ? top.start : 0;
    extent.end = top ? top.end : Infinity;
    narrow(this.#root, address, ceiling, top, extent);
    return top;
  }

  /** Every value, in order. */
  values(): Value[] {
    const values: Value[] = [];
    const visit = (node: Subtree<Value>): void => {
      if (!node) return;
      visit(node.left);
      values.push(node.value);
      visit(node.right);
    };
    visit(this.#root);
    return values;
  }
}

function precedes<Value>(a: Interval<Value>, b: Interval<Value>): boolean {
  return a.start < b.start || (a.start === b.start && a.priority > b.priority);
}

function include<Value>(node: Interval<Value>, child: Subtree<Value>): void {
  if (!child) return;
  if (child.maxEnd > node.maxEnd) node.maxEnd = child.maxEnd;
  if (child.minPriority < node.minPriority) node.minPriority = child.minPriority;
  if (child.maxPriority > node.maxPriority) node.maxPriority = child.maxPriority;
}

/** Gives `node` these children, and brings its bounds up to date. */
function adopt<Value>(node: Interval<Value>, left: Subtree<Value>, right: Subtree<Value>): Interval<Value> {
  node.left = left;
  node.right = right;
  node.maxEnd = node.end;
  node.minPriority = node.maxPriority = node.priority;
  include(node, left);
  include(node, right);
  return node;
}

function insert<Value>(root: Subtree<Value>, node: Interval<Value>): Interval<Value> {
  if (!root) return adopt(node, undefined, undefined);
  if (precedes(node, root)) {
    const left = insert(root.left, node);
    if (left.weight <= root.weight) return adopt(root, left, root.right);
    return adopt(left, left.left, adopt(root, left.right, root.right));
  }
  const right = insert(root.right, node);
  if (right.weight <= root.weight) return adopt(root, root.left, right);
  return adopt(right, adopt(root, root.left, right.left), right.right);
}

function remove<Value>(root: Interval<Value>, node: Interval<Value>): Subtree<Value> {
  if (root === node) return merge(node.left, node.right);
  if (precedes(node, root)) return adopt(root, remove(root.left!, node), root.right);
  return adopt(root, root.left, remove(root.right!, node));
}

function merge<Value>(low: Subtree<Value>, high: Subtree<Value>): Subtree<Value> {
  if (!low || !high) return low ?? high;
  if (low.weight > high.weight) return adopt(low, low.left, merge(low.right, high));
  return adopt(high, merge(low, high.left), high.right);
}

function rival<Value>(root: Subtree<Value>, node: Interval<Value>, extent: Extent): Subtree<Value> {
  if (!root || root.maxEnd <= extent.start) return undefined;
  if (node.priority < root.minPriority || node.priority > root.maxPriority) return undefined;
  const earlier = rival(root.left, node, extent);
  if (earlier || root.start >= extent.end) return earlier;
  if (root !== node && root.priority === node.priority && root.end > extent.start) return root;
  return rival(root.right, node, extent);
}

function highest<Value>(
  root: Subtree<Value>,
  address: number,
  ceiling: number,
  best: Subtree<Value>,
): Subtree<Value> {
  if (!root || root.maxEnd <= address || (best && root.maxPriority <= best.priority)) return best;
  if (root.start > address) return highest(root.left, address, ceiling, best);
  if (root.end > address && root.priority < ceiling && (!best || root.priority > best.priority)) best = root;
  const { left, right } = root;
  // The higher side goes first, so that a deep stack of overlays is not walked from the bottom.
  if (left && right && left.maxPriority > right.maxPriority) {
    return highest(right, address, ceiling, highest(left, address, ceiling, best));
  }
  return highest(left, address, ceiling, highest(right, address, ceiling, best));
}

/** Shrinks `extent` until nothing between `top` and `ceiling` overlaps it. None of that holds `address` itself. */
function narrow<Value>(
  root: Subtree<Value>,
  address: number,
  ceiling: number,
  top: Subtree<Value>,
  extent: Extent,
): void {
  if (!root || root.maxEnd <= extent.start || (top && root.maxPriority <= top.priority)) return;
  const covers = root.priority < ceiling && (!top || root.priority > top.priority);
  // The side nearer to the address goes first: what it finds rules out most of the other.
  if (root.start > address) {
    narrow(root.left, address, ceiling, top, extent);
    if (root.start >= extent.end) return;
    if (covers) extent.end = root.start;
    else narrow(root.right, address, ceiling, top, extent);
  } else {
    narrow(root.right, address, ceiling, top, extent);
    if (covers && root.end > extent.start) extent.start = root.end;
    narrow(root.left, address, ceiling, top, extent);
  }
}
