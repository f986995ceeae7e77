import { secondCopy } from './errors.js';
import type { Numbering } from './numbering.js';
import type { QomObject } from './object.js';
import type { Lineage } from './type-info.js';

/**
 * An object's bookkeeping. It is a record of its own so that it has one shape for every class,
 * and takes none of the names that a subclass might want.
 */
export class Node {
  parent: QomObject | undefined = undefined;
  name: string | undefined = undefined;
  children: Map<string, QomObject> | undefined = undefined;
  numberings: Map<string, Numbering> | undefined = undefined;
  cleanups: Set<() => void> | undefined = undefined;
  /** Whether the creator still has its reference. A parent takes it over. */
  owned = true;
  /** References taken with `ref`. */
  shared = 0;
  finalized = false;

  constructor(readonly lineage: Lineage) {}
}

/** The bookkeeping of a value, if it is an object of this system. */
export function nodeOf(value: unknown): Node | undefined {
  const node = (value as { _qom?: unknown } | null | undefined)?._qom;
  if (node === undefined || node instanceof Node) return node;
  throw secondCopy(value);
}
