import type { AddressSpace } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import type { Device } from './device.js';
import { isDevice } from './lifecycle.js';
import { membersOf } from './layout.js';
import { mainRegion } from './regions.js';
import { OutputLine } from '../lines/lines.js';

/**
 * Maps a device's first region at `address` and wires its `irq` output to an interrupt of its bus. With no
 * address, a device that is part of another is left for that one to map.
 */
export function place(
  device: Device,
  space: AddressSpace,
  name: string,
  address?: number,
  interrupt?: number,
): void {
  const region = mainRegion(device);
  const { irq } = membersOf(device);
  if (address !== undefined) {
    if (!region) throw new QomError('bad-value', `${device} has no region, so it takes no '${name}'.`);
    space.map(address, region);
  } else if (region && !isDevice(device.parent)) {
    throw new QomError(
      'missing-property',
      `${device}: Property '${name}' is required, to say where it goes.`,
    );
  }
  if (interrupt === undefined) return;
  if (!(irq instanceof OutputLine))
    throw new QomError('bad-value', `${device} has no output named 'irq', so it takes no 'irq'.`);
  irq.connect(device.bus.interrupt(interrupt));
}
