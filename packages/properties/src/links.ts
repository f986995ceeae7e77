import type { QomObject } from '@qom/kernel';
import type { Fields, Slot } from './table.js';

/** For each object with links, how to let go of each link's target. */
const holds = new WeakMap<QomObject, Map<Slot, () => void>>();

function holdsOf(object: Fields): Map<Slot, () => void> {
  const known = holds.get(object);
  if (known) return known;
  const held = new Map<Slot, () => void>();
  holds.set(object, held);
  object.onFinalize(() => {
    for (const [slot, release] of held) {
      object[slot.field] = undefined;
      release();
    }
  });
  return held;
}

/**
 * Takes hold of the target that a link's field names now, and returns a function that lets go of the one
 * before. A weak link's hold is an arrangement to be cleared, after which `cleared` is told.
 */
export function holdLink(
  object: Fields,
  slot: Slot,
  cleared: (previous: unknown) => void,
): (() => void) | undefined {
  const held = holdsOf(object);
  const previous = held.get(slot);
  const target = object[slot.field] as QomObject | undefined;
  if (!target) {
    held.delete(slot);
  } else if (slot.type.weak) {
    const clear = (): void => {
      held.delete(slot);
      object[slot.field] = undefined;
      cleared(target);
    };
    held.set(slot, target.onFinalize(clear));
  } else {
    target.ref();
    held.set(slot, () => target.unref());
  }
  return previous;
}
