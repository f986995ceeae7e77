import type { QomObject } from '@qom/kernel';
import { holdLink } from './links.js';
import { tableOf, type Fields, type Slot } from './table.js';

/** Told a property's new value and the one before. */
export type PropertyListener = (value: unknown, previous: unknown) => void;

/** A validated value, and the object that stores it. */
export interface Change {
  readonly object: Fields;
  readonly slot: Slot;
  readonly value: unknown;
  readonly previous: unknown;
}

interface Hooked {
  onPropertyChange?(field: string, previous: unknown): void;
}

const watchers = new WeakMap<QomObject, Set<{ slot: Slot; listener: PropertyListener }>>();

export function watch(object: QomObject, slot: Slot, listener: PropertyListener): () => void {
  const entries = watchers.get(object) ?? new Set();
  const entry = { slot, listener };
  watchers.set(object, entries.add(entry));
  tableOf(object).observed = true;
  return () => void entries.delete(entry);
}

function tellWatchers({ object, slot, value, previous }: Change): void {
  for (const entry of [...(watchers.get(object) ?? [])])
    if (entry.slot === slot) entry.listener(value, previous);
}

/** Takes hold of a link's target, and returns the function that lets go of the previous one. */
export function relink(object: Fields, slot: Slot): (() => void) | undefined {
  return holdLink(object, slot, (previous) => {
    (object as Hooked).onPropertyChange?.(slot.field, previous);
    tellWatchers({ object, slot, value: undefined, previous });
  });
}

/** Stores every value, or none if an object's `onPropertyChange` refuses one by throwing. */
export function commit(all: readonly Change[]): void {
  const changes = all.filter(({ value, previous }) => value !== previous);
  for (const { object, slot, value } of changes) object[slot.field] = value;
  const accepted: Change[] = [];
  try {
    for (const change of changes) {
      (change.object as Hooked).onPropertyChange?.(change.slot.field, change.previous);
      accepted.push(change);
    }
  } catch (error) {
    for (const { object, slot, previous } of changes) object[slot.field] = previous;
    for (const { object, slot, value } of accepted) (object as Hooked).onPropertyChange?.(slot.field, value);
    throw error;
  }
  // Every new target is held before an old one is let go, so that two links can swap theirs.
  const releases = changes.filter(({ slot }) => slot.isLink).map(({ object, slot }) => relink(object, slot));
  for (const release of releases) release?.();
  changes.forEach(tellWatchers);
}
