/**
 * A base class whose `this` is the object that its constructor is given. A subclass's private fields are
 * added to that object, where nothing else can see them. That is quicker than an entry in a `WeakMap`.
 */
export class Borrowed {
  /** Returns `object`, which must be extensible, in place of a new one. */
  constructor(object: object) {
    return object;
  }
}
