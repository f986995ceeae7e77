import { QomError } from '@qom/kernel';
import { listProperties, type Property } from '@qom/properties';
import { resetPhase } from '@qom/resettable';
import { checkInstance } from '../support/arguments.js';
import type { Device } from '../device/device.js';
import { Machine } from '../machine/machine.js';
import { SCHEDULER } from '../machine/scheduler.js';

/** The devices that a snapshot covers: the machine, and then the rest by path. */
export function devicesOf(machine: Machine, verb: string): Device[] {
  checkInstance(machine, Machine, 'A snapshot');
  if (!machine.realized)
    throw new QomError('not-realized', `Cannot ${verb} ${machine} before it is realized.`);
  const devices = [machine, ...machine.devices];
  if (machine[SCHEDULER].busy || devices.some((device) => resetPhase(device) || !device.realized)) {
    throw new QomError(
      'machine-busy',
      `Cannot ${verb} ${machine} from inside an instruction, a timer or a reset.`,
    );
  }
  const paths = devices.map((device) => [device.path, device] as const);
  return paths.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, device]) => device);
}

/** The properties that a snapshot records: plain values that a user can set. Links lead to the host's things. */
export function savedProperties(device: Device): Property[] {
  return listProperties(device.constructor as typeof Device).filter(
    ({ type, access, alias }) =>
      !type.target && !alias && (access === 'writable' || access === 'before-realize'),
  );
}
