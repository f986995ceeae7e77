import { label } from './errors.js';
import { checkCanMove, moveInReset } from './move.js';
import type { ResetKind, Resettable } from './resettable.js';

/** What a group collects: an object, or a function that is called in the hold phase. */
export type ResetMember = Resettable | ((kind: ResetKind) => void);

/**
 * Objects and callbacks that are reset together, in the order added. Adding and deleting take constant time
 * outside reset. Within reset they run the member's due phases, and throw as `moveInReset` does.
 */
export class ResetGroup implements Resettable {
  readonly #name: string;
  readonly #members = new Map<ResetMember, Resettable>();

  /** @param name - What errors call the group. */
  constructor(name = 'reset group') {
    this.#name = name;
  }

  /** The number of members. */
  get size(): number {
    return this.#members.size;
  }

  /** Whether `member` is in the group. */
  has(member: ResetMember): boolean {
    return this.#members.has(member);
  }

  /** Adds a member at the end, unless it is already in the group. */
  add(member: ResetMember): this {
    if (this.#members.has(member)) return this;
    const child = typeof member === 'function' ? holdHook(member) : member;
    checkCanMove(child, { to: this });
    this.#members.set(member, child);
    moveInReset(child, { to: this });
    return this;
  }

  /** Removes a member, and says whether it was in the group. */
  delete(member: ResetMember): boolean {
    const child = this.#members.get(member);
    if (child === undefined) return false;
    checkCanMove(child, { from: this });
    this.#members.delete(member);
    moveInReset(child, { from: this });
    return true;
  }

  /** The members, in order. A callback appears as an object that has its name. */
  resetChildren(): Iterable<Resettable> {
    return this.#members.values();
  }

  /** The group's name. */
  toString(): string {
    return this.#name;
  }
}

function holdHook(callback: (kind: ResetKind) => void): Resettable & { toString(): string } {
  return {
    resetHold: (kind) => callback(kind),
    toString: () => (callback.name === '' ? 'an unnamed callback' : label(callback)),
  };
}
