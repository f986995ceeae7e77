import type { RamRegion } from '@qom/ioport';
import type { QomObject } from '@qom/kernel';
import { heldResets, type ResetKind } from '@qom/resettable';
import type { Bus } from '../device/bus.js';
import type { Device } from '../device/device.js';
import type { Machine } from '../machine/machine.js';
import { SCHEDULER } from '../machine/scheduler.js';
import type { Reader } from './container.js';
import { corrupt, loading, mismatch } from './errors.js';
import type { SavedObject, SnapshotIndex } from './index-schema.js';
import { checkRuns, keepMemory, refill } from './memory.js';
import { cellsFrom, planObject, planPresent, type ObjectPlan } from './object-plan.js';
import type { Subjects } from './subjects.js';
import { checkVersions, isNewer } from './versions.js';

/** What a whole machine is to become. */
export interface Plan {
  readonly time: number;
  readonly epoch: number;
  readonly objects: readonly ObjectPlan[];
  /** Each fills one memory. They run in order. */
  readonly fills: readonly (() => void)[];
  /** The devices and memories that are newer than the snapshot. */
  readonly newDevices: readonly Device[];
  readonly newMemories: readonly RamRegion[];
  readonly holds: ReadonlyMap<Device | Bus, readonly ResetKind[]>;
  /** How far each CPU is ahead of the clock, by path. */
  readonly leads: ReadonlyMap<string, number>;
}

/** Pairs each saved thing with the present one of its name, and refuses one that has none. Also gives the present ones left over. */
function pair<Present, Saved>(
  present: Iterable<readonly [string, Present]>,
  saved: readonly Saved[],
  nameOf: (saved: Saved) => string,
): [Map<Present, Saved>, Map<string, Present>] {
  const unmatched = new Map(present);
  const pairs = saved.map((each): [Present, Saved] => {
    const match = unmatched.get(nameOf(each));
    if (!unmatched.delete(nameOf(each))) throw mismatch(`it has ${nameOf(each)}, and this machine does not.`);
    return [match!, each];
  });
  return [new Map(pairs), unmatched];
}

function byPath<T extends QomObject, Saved extends { path: string }>(
  objects: readonly T[],
  saved: readonly Saved[] = [],
): [Map<T, Saved>, Map<string, T>] {
  const named = objects.map((object) => [object.path, object] as const);
  return pair(named, saved, ({ path }) => path);
}

/** Refuses the member `name` of `owner`, which the snapshot lacks, unless it or something around it came later. */
function checkNewer(
  saved: ReadonlyMap<QomObject, SavedObject>,
  owner: QomObject | undefined,
  name: string,
  label: string,
): void {
  for (; owner && !saved.has(owner); owner = owner.parent) name = owner.childName!;
  if (!owner || !isNewer(owner, saved.get(owner)!, name))
    throw mismatch(`this machine has ${label}, and the snapshot does not.`);
}

/** Checks a snapshot against a machine, and changes nothing. `body` is at the first memory's pages. */
export function planLoad(machine: Machine, subjects: Subjects, index: SnapshotIndex, body: Reader): Plan {
  if (index.machine !== machine.type.name)
    throw mismatch(`it is of '${index.machine}', not '${machine.type.name}'.`);
  // A later board has parts that this one lacks, and its version is the better reason to give.
  const board = index.devices.find(({ path }) => path === machine.path);
  if (board) checkVersions(machine, board);
  const [devices, newDevices] = byPath(subjects.devices, index.devices);
  const [buses, otherBuses] = byPath(subjects.buses, index.buses);
  const saved = new Map<Device | Bus, SavedObject>([...devices, ...buses]);
  for (const [object, each] of saved) checkVersions(object, each);
  for (const [path, { parent, childName }] of newDevices) checkNewer(saved, parent, childName!, path);
  const objects = [...saved].map(([object, each]) => planObject(object, each));
  for (const object of otherBuses.values())
    objects.push({ object, putCells: cellsFrom(object, {}), timers: [], levels: [], settings: [] });

  const [memories, newMemories] = pair(subjects.memories, index.memories, ({ name }) => name);
  for (const [label, { owner, name }] of newMemories) checkNewer(saved, owner, name, label);
  for (const [{ target }, { name, size }] of memories)
    if (size !== target.size) throw mismatch(`${name} has ${size} bytes there, and ${target.size} here.`);
  checkRuns(index.memories, body.remaining);

  const resettables = new Map([...subjects.devices, ...subjects.buses].map((each) => [each.path, each]));
  for (const { path } of index.resets)
    if (!resettables.has(path)) throw mismatch(`it holds ${path} in reset.`);
  return {
    time: index.time,
    epoch: index.epoch,
    objects,
    fills: [...memories].map(
      ([{ target }, { runs }]) =>
        () =>
          refill(target, runs, (into) => body.fill(into)),
    ),
    newDevices: [...newDevices.values()],
    newMemories: [...newMemories.values()].map(({ target }) => target),
    holds: new Map(index.resets.map(({ path, holds }) => [resettables.get(path)!, holds])),
    leads: new Map(index.leads?.map(({ path, lead }) => [path, lead])),
  };
}

/** Lets each back end check its part of a snapshot, and returns the functions that put those parts in place. */
export function planBackends({ backends }: Subjects, index: SnapshotIndex): (() => void)[] {
  const [parts] = pair(backends, index.backends ?? [], ({ name }) => name);
  return [...backends.values()].map((backend) => {
    const part = parts.get(backend);
    const data: unknown[] = part?.data ?? [];
    if (!data.every((bytes) => bytes instanceof Uint8Array)) throw corrupt(`${part!.name} lacks its data.`);
    return loading(backend.target, () => backend.target.prepareLoad(part && { state: part.state, data }));
  });
}

/** The plan that leads back to how a machine is now. It holds a copy of the memory that is in use. */
export function planReturn(
  machine: Machine,
  { devices, buses, memories }: Subjects,
  keepObject: typeof planPresent = planPresent,
  keepRegion: typeof keepMemory = keepMemory,
): Plan {
  const objects = [...devices, ...buses];
  return {
    time: machine.clock.now,
    epoch: machine.clock.epoch,
    objects: objects.map(keepObject),
    fills: [...memories.values()].map(({ target }) => keepRegion(target)),
    newDevices: [],
    newMemories: [],
    holds: new Map(objects.map((object) => [object, heldResets(object)])),
    leads: new Map(machine[SCHEDULER].seats.map(({ cpu, lead }) => [cpu.path, lead])),
  };
}
