import type { Device, Machine, SysBusDevice } from '@qom/devices';
import { cast, is, QomError, type Class } from '@qom/kernel';

/** A device that a board adds when it is realized. */
export function partOf<T extends Device>(board: Machine, name: string, type: Class<T>): T {
  const part = board.children.get(name);
  if (part) return cast(part, type);
  throw new QomError('not-realized', `${board} has no '${name}' before it is realized.`);
}

/** The first device of a type that has an address of its own, whether the board or its user added it. */
export function firstPlaced<T extends SysBusDevice>(board: Machine, type: Class<T>): T | undefined {
  for (const device of board.devices) if (is(device, type) && device.address !== undefined) return device;
  return undefined;
}
