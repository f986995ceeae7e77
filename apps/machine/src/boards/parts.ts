import type { Device, Machine } from '@qom/devices';
import { cast, QomError, type Class } from '@qom/kernel';

/** A device that a board adds when it is realized. */
export function partOf<T extends Device>(board: Machine, name: string, type: Class<T>): T {
  const part = board.children.get(name);
  if (part) return cast(part, type);
  throw new QomError('not-realized', `${board} has no '${name}' before it is realized.`);
}
