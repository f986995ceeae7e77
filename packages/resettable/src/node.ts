import { checkObject } from './errors.js';
import type { ResetKind, ResetListener, ResetPhase, Resettable } from './resettable.js';

/** One source of reset on one object. */
export interface Assert {
  readonly kind: ResetKind;
  /** Made by `reset`, which alone may release it. */
  readonly pulse: boolean;
}

const NOBODY: readonly ResetListener[] = [];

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
  asserts: Assert[] = [];
  /** The parents that hold it. */
  readonly holders: ResetNode[] = [];
  /** The children that it holds. */
  children: Set<ResetNode> | undefined = undefined;
  /** How many running hold phases began here. Each keeps it in reset until the phase is over. */
  pins = 0;
  holdIsDue = false;
  hookIsRunning = false;
  /** The innermost sweep that is running over it. */
  sweep: { phase: ResetPhase } | undefined = undefined;
  /** The latest walk to reach it, and whether that walk is still below it. */
  walk: { running: boolean } | undefined = undefined;
  onPath = false;
  /** The listeners attached to it. */
  listeners = NOBODY;
  /** Its listeners and those of all that holds it, each once. */
  audience = NOBODY;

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
    if (this.children?.has(child)) return;
    (this.children ??= new Set()).add(child);
    child.holders.push(this);
  }

  disown(child: ResetNode): void {
    if (this.children?.delete(child)) remove(child.holders, this);
  }

  /** Forgets the holders that have let go of all their children. */
  pruneHolders(): void {
    const { holders } = this;
    let kept = 0;
    for (const holder of holders) if (holder.children !== undefined) holders[kept++] = holder;
    while (holders.length > kept) holders.pop();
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

/** Removes an item that is in the list. It is quickest for the newest. */
export function remove<T>(list: T[], item: T): void {
  if (list[list.length - 1] === item) list.pop();
  else list.splice(list.lastIndexOf(item), 1);
}

const nodes = /* @__PURE__ */ new WeakMap<Resettable, ResetNode>();

export function findNode(object: Resettable): ResetNode | undefined {
  return nodes.get(object);
}

export function nodeOf(object: Resettable): ResetNode {
  let node = nodes.get(object);
  if (node === undefined) {
    checkObject(object);
    nodes.set(object, (node = new ResetNode(object)));
  }
  return node;
}
