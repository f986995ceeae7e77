import { Borrowed } from '@qom/embed';
import { checkObject, isObject } from './errors.js';
import type { ResetKind, ResetListener, ResetPhase, Resettable } from './resettable.js';

/** One source of reset on one object. */
export interface Assert {
  readonly kind: ResetKind;
  /** Made by `reset`, which alone may release it. */
  readonly pulse: boolean;
}

export const NONE: readonly never[] = [];

/**
 * The bookkeeping for one object. While it is held, it records which children it holds in turn. A release
 * follows that record and not the object's list, so it undoes just what was done.
 */
export class ResetNode {
  /** The kind of reset that it is in. Undefined outside reset. */
  kind: ResetKind | undefined = undefined;
  /** The kind of its latest enter, which hold and exit are given. */
  entered: ResetKind = 'cold';
  /** Its direct asserts, oldest first. */
  asserts: readonly Assert[] = NONE;
  /** The parents that hold it. */
  holders: readonly ResetNode[] = NONE;
  /** The children that it holds: a list, which may repeat one, until a change makes a set worth its cost. */
  children: readonly ResetNode[] | Set<ResetNode> | undefined = undefined;
  /** How many running hold phases began here. Each keeps it in reset until the phase is over. */
  pins = 0;
  holdIsDue = false;
  hookIsRunning = false;
  /** What is to run when the running hook returns. */
  afterHook: readonly (() => void)[] = NONE;
  /** The innermost sweep that is running over it. */
  sweep: { phase: ResetPhase } | undefined = undefined;
  /** The latest walk to reach it, and whether that walk is still below it. */
  walk: { running: boolean } | undefined = undefined;
  onPath = false;
  /** The listeners attached to it. */
  listeners: readonly ResetListener[] = NONE;
  /** Its listeners and those of all that holds it, each once. */
  audience: readonly ResetListener[] = NONE;

  constructor(readonly object: Resettable) {}

  /** False for an object that is out of reset, or only waiting for its exit. */
  get isHeld(): boolean {
    return this.asserts.length + this.holders.length + this.pins > 0;
  }

  /** The strongest kind that its asserts and holders ask for. */
  demand(): ResetKind | undefined {
    let strongest: ResetKind | undefined;
    for (const { kind } of this.asserts) if (outranks(kind, strongest)) strongest = kind;
    for (const { kind } of this.holders) if (outranks(kind, strongest)) strongest = kind;
    return strongest;
  }

  adopt(child: ResetNode): void {
    if (this.holds(child)) return;
    this.childSet().add(child);
    child.holders = append(child.holders, this);
  }

  /** Holds all of `children`, which include those that it holds already. */
  adoptAll(children: readonly ResetNode[]): void {
    if (this.children !== undefined) {
      for (const child of children) this.adopt(child);
      return;
    }
    this.children = children;
    for (const child of children) {
      if (child.holders.at(-1) !== this) child.holders = append(child.holders, this);
    }
  }

  holds(child: ResetNode): boolean {
    return this.children !== undefined && this.childSet().has(child);
  }

  disown(child: ResetNode): void {
    if (this.childSet().delete(child)) child.holders = child.holders.filter((holder) => holder !== this);
  }

  private childSet(): Set<ResetNode> {
    return this.children instanceof Set ? this.children : (this.children = new Set(this.children));
  }

  /** Forgets the holders that have let go of all their children. */
  pruneHolders(): void {
    const { holders } = this;
    if (holders.length > 1) this.holders = holders.filter(hasChildren);
    else if (holders.length === 1 && !hasChildren(holders[0])) this.holders = NONE;
  }

  /** Its holders' audiences must be up to date. */
  gatherAudience(): void {
    let all = this.listeners.length > 1 ? [...new Set(this.listeners)] : this.listeners;
    for (const { audience } of this.holders) {
      if (audience.length > 0) all = all.length === 0 ? audience : [...new Set([...audience, ...all])];
    }
    this.audience = all;
  }
}

/** Any kind outranks no reset, and every other kind outranks warm. */
export function outranks(kind: ResetKind | undefined, other: ResetKind | undefined): boolean {
  return kind !== undefined && (other === undefined || (other === 'warm' && kind !== 'warm'));
}

function hasChildren(node: ResetNode): boolean {
  return node.children !== undefined;
}

/** Adds to a list that its owner alone refers to. Most stay empty, so those are shared, or hold one item. */
export function append<T>(list: readonly T[], item: T): readonly T[] {
  if (list.length === 0) return [item];
  (list as T[]).push(item);
  return list;
}

/** Keeps an object's node in a private field of the object, which is quicker than a large `WeakMap`. */
class Attached extends Borrowed {
  readonly #node: ResetNode;

  constructor(node: ResetNode) {
    super(node.object);
    this.#node = node;
  }

  static find(object: object): ResetNode | undefined {
    return #node in object ? object.#node : undefined;
  }
}

/** For objects that may take no new field. */
const sealed = /* @__PURE__ */ new WeakMap<Resettable, ResetNode>();

export function findNode(object: Resettable): ResetNode | undefined {
  return isObject(object) ? (Attached.find(object) ?? sealed.get(object)) : undefined;
}

export function nodeOf(object: Resettable): ResetNode {
  let node = findNode(object);
  if (node === undefined) {
    checkObject(object);
    node = new ResetNode(object);
    if (Object.isExtensible(object)) new Attached(node);
    else sealed.set(object, node);
  }
  return node;
}
