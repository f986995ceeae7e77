import { QomError, suggest } from './errors.js';
import { abandon, finalizeIfUnused, leaveParent, live } from './lifetime.js';
import { Node, nodeOf } from './node.js';
import { Numbering } from './numbering.js';
import { attachClass, checkMethods, lineageOf } from './type-info.js';
import type { Lineage, TypeInfo } from './type-info.js';

const NO_CHILDREN: ReadonlyMap<string, QomObject> = new Map();

/** The class that {@link create} is constructing, and then the object that it began. */
let building: unknown;

function checkConcrete(lineage: Lineage): void {
  if (lineage.info.abstract) {
    throw new QomError('abstract-type', `Type '${lineage.info.name}' is abstract, so it cannot be created.`);
  }
  checkMethods(lineage);
  lineage.concrete = true;
}

/**
 * The root of every type: a node of the composition tree, with an explicit lifetime.
 *
 * Whoever creates an object holds a reference to it, and gives that up with `using`, with
 * {@link QomObject.dispose | dispose}, or by handing the object to a parent. When no reference is
 * left, the object is finalized.
 */
export class QomObject {
  /** @internal */
  readonly _qom: Node;

  static {
    const description = 'The root of every type';
    const root = { name: 'object', description, kind: 'class', parent: undefined } as const;
    attachClass(this, { ...root, abstract: true, userCreatable: false, interfaces: [], methods: [] }, false);
    // The tag keeps test runners from copying and walking the whole tree to show a difference.
    Object.defineProperty(this.prototype, Symbol.toStringTag, { value: 'QomObject', writable: true });
  }

  /** Refuses an abstract type, and one that lacks a required method. */
  constructor() {
    const lineage = lineageOf(new.target);
    if (!lineage.concrete) checkConcrete(lineage);
    this._qom = new Node(lineage);
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    if (building === new.target) building = this;
  }

  /** The object's type. */
  get type(): TypeInfo {
    return this._qom.lineage.info;
  }

  /** The object that holds this one as a child. */
  get parent(): QomObject | undefined {
    return this._qom.parent;
  }

  /** The name that its parent knows it by. */
  get childName(): string | undefined {
    return this._qom.name;
  }

  /** The children by name, in the order they were added. */
  get children(): ReadonlyMap<string, QomObject> {
    return this._qom.children ?? NO_CHILDREN;
  }

  /** The canonical path. An object with no parent is the root of its own tree, `/`. */
  get path(): string {
    let path = '';
    for (let node = this._qom; node.parent; node = node.parent._qom) path = `/${node.name}${path}`;
    return path || '/';
  }

  /** The top of the tree that this object is in. */
  get root(): QomObject {
    let top = this as QomObject;
    while (top.parent) top = top.parent;
    return top;
  }

  /** How many references keep the object alive: its parent's or creator's, and those from `ref`. */
  get refCount(): number {
    const { shared, owned, parent } = this._qom;
    return shared + (owned || parent ? 1 : 0);
  }

  /** Whether the last reference has gone. A finalized object cannot be shared or put in a tree. */
  get finalized(): boolean {
    return this._qom.finalized;
  }

  /**
   * Adds a child and returns it. The parent takes over the creator's reference. A name that ends in
   * `[*]` takes the lowest free index, which the child's `childName` then shows.
   */
  addChild<T extends QomObject>(name: string, child: T): T {
    const own = live(this);
    const node = nodeOf(child) && live(child);
    const refuse = (code: string, why: string): QomError =>
      new QomError(code, `Cannot add '${name}' to ${this}: ${why}.`);
    if (!node) throw refuse('not-an-object', `${child} is not a QomObject`);
    if (typeof name !== 'string' || /^\.{0,2}$|\//.test(name)) {
      throw refuse('bad-name', "a name is not empty, '.' or '..', and has no '/'");
    }
    if (node.parent) throw refuse('has-parent', `${child} has a parent already`);
    if (child === (this as QomObject) || (node.children?.size && this.root === child)) {
      throw refuse('cycle', `${child} would contain itself`);
    }
    const children = (own.children ??= new Map());
    if (name.endsWith('[*]')) {
      const stem = name.slice(0, -3);
      const numberings = (own.numberings ??= new Map<string, Numbering>());
      if (!numberings.has(stem)) numberings.set(stem, new Numbering());
      name = `${stem}[${numberings.get(stem)!.lowest((index) => children.has(`${stem}[${index}]`))}]`;
    }
    if (children.has(name)) throw refuse('duplicate-name', 'that name is taken');
    this.checkChild?.(name, child);
    children.set(name, child);
    node.parent = this;
    node.name = name;
    node.owned = false;
    return child;
  }

  /** Removes a child and drops the parent's reference to it. To move a child, `ref` it first. */
  removeChild(name: string): void {
    const child = this.children.get(name);
    if (!child) {
      throw new QomError(
        'not-found',
        `${this} has no child '${name}'.${suggest(name, this.children.keys())}`,
      );
    }
    if (!this._qom.finalized) this.checkChild?.(name, undefined);
    leaveParent(child);
  }

  /** Shares the object until a matching `unref`, or until the result is disposed. */
  ref(): Disposable {
    live(this).shared++;
    let held = true;
    return {
      [Symbol.dispose]: () => {
        if (!held) return;
        held = false;
        this.unref();
      },
    };
  }

  /** Undoes one `ref`. */
  unref(): void {
    const node = this._qom;
    if (!node.shared) {
      throw new QomError('unbalanced-unref', `${this} has no ref to undo. Its creator calls dispose().`);
    }
    node.shared--;
    finalizeIfUnused(this, node);
  }

  /** Drops the creator's reference. It does nothing if that is gone, or if a parent has taken it over. */
  dispose(): void {
    const node = this._qom;
    node.owned = false;
    finalizeIfUnused(this, node);
  }

  /** Calls {@link QomObject.dispose | dispose} at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /**
   * Runs `cleanup` when the object is finalized, and returns a function that cancels it. Cleanups run
   * after the children are released, newest first, so a subclass's come before its base's.
   */
  onFinalize(cleanup: () => void): () => void {
    const cleanups = (live(this).cleanups ??= new Set());
    const entry = (): void => cleanup();
    cleanups.add(entry);
    return () => void cleanups.delete(entry);
  }

  /** The path and the type, as error messages give them. */
  toString(): string {
    return this.parent ? `${this.path} (${this.type.name})` : this.type.name;
  }

  /** @internal */
  toJSON(): unknown {
    return { type: this.type.name, path: this.path };
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `<${this}>`;
  }

  /** What one step of a path leads to. A subclass may add more than its children, as links do. */
  follow(name: string): QomObject | undefined {
    return this.children.get(name);
  }

  /** Throws to refuse a new child or, when `child` is undefined, the removal of one. */
  protected checkChild?(name: string, child: QomObject | undefined): void;

  /**
   * Runs while the object is still whole, before it leaves its parent and again before it is
   * finalized. This is the place to stop whatever depends on its position in the tree.
   */
  protected onDetach?(): void;
}

/**
 * Like `new`, but a constructor that throws leaves nothing behind: the children that it added are
 * released and the cleanups that it registered run. A registry creates objects this way.
 */
export function create<T extends QomObject, Args extends unknown[]>(
  type: new (...args: Args) => T,
  ...args: Args
): T {
  const outer = building;
  building = type;
  try {
    return new type(...args);
  } catch (error) {
    const begun = building;
    try {
      if (begun instanceof QomObject) abandon(begun);
    } catch {
      // The constructor's error is the cause, and the one to report.
    }
    throw error;
  } finally {
    building = outer;
  }
}
