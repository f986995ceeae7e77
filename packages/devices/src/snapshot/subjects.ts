import { RamRegion } from '@qom/ioport';
import { is, QomError, type QomObject } from '@qom/kernel';
import { getProperty, listProperties, type Property } from '@qom/properties';
import { resetPhase } from '@qom/resettable';
import { InSnapshot } from '../backends/in-snapshot.js';
import { MemoryBackend } from '../backends/memory-backend.js';
import type { Bus } from '../device/bus.js';
import type { Device } from '../device/device.js';
import { isDevice } from '../device/lifecycle.js';
import { Machine } from '../machine/machine.js';
import { SCHEDULER } from '../machine/scheduler.js';
import { checkInstance } from '../support/arguments.js';

/** Something that a device declares or links to, by the name that the device has for it. */
interface Holding<T> {
  readonly owner: Device;
  readonly name: string;
  readonly target: T;
}

/** All that a snapshot of a machine covers. Memories and back ends are listed by `path:name`. */
export interface Subjects {
  /** The machine, and then the rest by path. */
  readonly devices: readonly Device[];
  readonly buses: readonly Bus[];
  readonly memories: ReadonlyMap<string, Holding<RamRegion>>;
  readonly backends: ReadonlyMap<string, Holding<InSnapshot & QomObject>>;
}

function sortedByPath<T extends QomObject>(objects: readonly T[]): T[] {
  const paths = objects.map((object) => [object.path, object] as const);
  return paths.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, object]) => object);
}

/** Lists holdings by `path:name`. A target that several devices hold goes under the first. */
function listed<T>(holdings: readonly Holding<T>[]): Map<string, Holding<T>> {
  const firsts = new Map<T, Holding<T>>();
  for (const each of holdings) if (!firsts.has(each.target)) firsts.set(each.target, each);
  return new Map([...firsts.values()].map((each) => [`${each.owner.path}:${each.name}`, each]));
}

/** Finds what a snapshot covers, or throws if the machine is in no state to `verb`. */
export function subjectsOf(machine: Machine, verb: string): Subjects {
  checkInstance(machine, Machine, 'A snapshot');
  if (!machine.realized)
    throw new QomError('not-realized', `Cannot ${verb} ${machine} before it is realized.`);
  const devices = sortedByPath([machine, ...machine.devices]);
  if (machine[SCHEDULER].busy || devices.some((device) => resetPhase(device) || !device.realized)) {
    const message = `Cannot ${verb} ${machine} from inside an instruction, a timer or a reset.`;
    throw new QomError('machine-busy', message);
  }
  const memories: Holding<RamRegion>[] = [];
  const backends: Holding<InSnapshot & QomObject>[] = [];
  for (const owner of devices) {
    for (const target of owner._life.parts.regions)
      if (target instanceof RamRegion) memories.push({ owner, name: target.name, target });
    for (const { name, type } of listProperties(owner.constructor as typeof Device)) {
      const target = type.kind === 'link' ? (getProperty(owner, name) as QomObject | undefined) : undefined;
      if (is(target, MemoryBackend)) memories.push({ owner, name, target: target.ram });
      if (is(target, InSnapshot) && !isDevice(target)) backends.push({ owner, name, target });
    }
  }
  return {
    devices,
    buses: sortedByPath(machine.buses),
    memories: listed(memories),
    backends: listed(backends),
  };
}

/** The properties that a snapshot records: plain values that a user can set. Links lead to the host's things. */
export function savedProperties(device: Device): Property[] {
  return listProperties(device.constructor as typeof Device).filter(
    ({ type, access, alias }) =>
      !type.target && !alias && (access === 'writable' || access === 'before-realize'),
  );
}
