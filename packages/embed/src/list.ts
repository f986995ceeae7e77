import { EmbedError, label } from './error.js';

/** An object's place on one {@link List}. An object holds one node for each list that it can be on at once. */
export class ListNode<Item> {
  /** The object that this node links. */
  readonly item: Item;
  /** @internal */
  holder: List<Item> | undefined = undefined;
  /** @internal */
  before: ListNode<Item> | undefined = undefined;
  /** @internal */
  after: ListNode<Item> | undefined = undefined;

  /** Makes a node for `item`, on no list. */
  constructor(item: Item) {
    this.item = item;
  }

  /** The list that the node is on, if any. */
  get list(): List<Item> | undefined {
    return this.holder;
  }

  /** The node before this one, if any. */
  get previous(): ListNode<Item> | undefined {
    return this.before;
  }

  /** The node after this one, if any. */
  get next(): ListNode<Item> | undefined {
    return this.after;
  }

  /** Takes the node off its list in constant time. Returns whether it was on one. */
  unlink(): boolean {
    const list = this.holder;
    list?.detach(this);
    return list !== undefined;
  }
}

/** The last node that an iteration has passed; `undefined` is before the first. */
interface Cursor<Item> {
  passed: ListNode<Item> | undefined;
}

/**
 * An intrusive doubly linked list. Linking and unlinking take constant time and allocate nothing.
 * Linking a node that is already on a list throws an {@link EmbedError}.
 */
export class List<Item> implements Iterable<Item> {
  #first: ListNode<Item> | undefined;
  #last: ListNode<Item> | undefined;
  #size = 0;
  readonly #cursors: Cursor<Item>[] = [];

  /** How many nodes are on the list. */
  get size(): number {
    return this.#size;
  }

  /** The first node, if any. */
  get first(): ListNode<Item> | undefined {
    return this.#first;
  }

  /** The last node, if any. */
  get last(): ListNode<Item> | undefined {
    return this.#last;
  }

  /** Links `node` at the end. */
  push(node: ListNode<Item>): void {
    this.#link(node, this.#last, undefined);
  }

  /** Links `node` at the start. */
  unshift(node: ListNode<Item>): void {
    this.#link(node, undefined, this.#first);
  }

  /** Links `node` just before `anchor`, which must be on this list. */
  insertBefore(node: ListNode<Item>, anchor: ListNode<Item>): void {
    this.#checkAnchor(anchor);
    this.#link(node, anchor.before, anchor);
  }

  /** Links `node` just after `anchor`, which must be on this list. */
  insertAfter(node: ListNode<Item>, anchor: ListNode<Item>): void {
    this.#checkAnchor(anchor);
    this.#link(node, anchor, anchor.after);
  }

  /** Unlinks the first node and returns its item, or `undefined` if the list is empty. */
  shift(): Item | undefined {
    return take(this.#first);
  }

  /** Unlinks the last node and returns its item, or `undefined` if the list is empty. */
  pop(): Item | undefined {
    return take(this.#last);
  }

  /** Unlinks every node. */
  clear(): void {
    while (this.#first) this.detach(this.#first);
  }

  /**
   * Visits the items in order. The loop may unlink or link any node: an item that leaves before its turn
   * is skipped, and one linked ahead of the loop is visited.
   */
  *[Symbol.iterator](): IterableIterator<Item> {
    const cursor: Cursor<Item> = { passed: undefined };
    this.#cursors.push(cursor);
    try {
      for (let node = this.#first; node; node = cursor.passed ? cursor.passed.after : this.#first) {
        cursor.passed = node;
        yield node.item;
      }
    } finally {
      this.#cursors.splice(this.#cursors.indexOf(cursor), 1);
    }
  }

  /** @internal */
  detach(node: ListNode<Item>): void {
    for (const cursor of this.#cursors) if (cursor.passed === node) cursor.passed = node.before;
    this.#join(node.before, node.after);
    node.holder = node.before = node.after = undefined;
    this.#size--;
  }

  #link(node: ListNode<Item>, before: ListNode<Item> | undefined, after: ListNode<Item> | undefined): void {
    if (node.holder) {
      throw new EmbedError('already-linked', `The node of ${label(node.item)} is already on a list`);
    }
    node.holder = this;
    this.#join(before, node);
    this.#join(node, after);
    this.#size++;
  }

  #join(before: ListNode<Item> | undefined, after: ListNode<Item> | undefined): void {
    if (before) before.after = after;
    else this.#first = after;
    if (after) after.before = before;
    else this.#last = before;
  }

  #checkAnchor(anchor: ListNode<Item>): void {
    if (anchor.holder === this) return;
    throw new EmbedError('not-in-list', `The node of ${label(anchor.item)} is not on this list`);
  }
}

function take<Item>(node: ListNode<Item> | undefined): Item | undefined {
  node?.unlink();
  return node?.item;
}
