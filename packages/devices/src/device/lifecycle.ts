import { aliasMappingsOf } from '@qom/ioport';
import { is, QomError, runAll, typeInfo, type QomObject } from '@qom/kernel';
import { checkCanMove, moveInReset, reset, type Resettable } from '@qom/resettable';
import { Bus } from './bus.js';
import type { Device } from './device.js';
import { Guard } from './guard.js';
import { layoutOf, membersOf } from './layout.js';
import type { DmaInterceptor } from './mastering.js';
import { capitalize } from '../support/names.js';
import { cut, type InputLine, type Wire } from '../lines/lines.js';
import type { Machine } from '../machine/machine.js';
import { fitParts, mapParts, unbindMappings, type DeviceParts } from './parts.js';
import { restoreSettings, settingsOf } from './settings.js';
import { checkForSlips } from './class-checks.js';

const NO_PARTS: DeviceParts = { inputs: [], outputs: [], regions: [], timers: [] };

/** Where a device is in its life. It is a record of its own, so that it takes none of a subclass's names. */
export class Life {
  stage: 'idle' | 'realizing' | 'realized' | 'unrealizing' = 'idle';
  machine: Machine | undefined = undefined;
  bus: Bus | undefined = undefined;
  /** The nearest device above it in the tree. */
  holder: Device | undefined = undefined;
  /** The realized devices whose holder it is. */
  dependents: Set<Device> | undefined = undefined;
  hotplugged = false;
  undo: (() => void)[] = [];
  /** Its properties as they were given, before `realize` began. */
  settings: readonly unknown[] | undefined = undefined;
  parts = NO_PARTS;
  readonly guard: Guard;
  interceptors: Set<DmaInterceptor> | undefined = undefined;

  constructor(
    device: Device,
    /** Whether any options came through its subclasses' constructors. */
    readonly gotOptions: boolean,
  ) {
    this.guard = new Guard(device);
  }
}

/** A device's protected methods, which the framework calls. */
export type Hooks = Record<
  'attach' | 'onRealize' | 'onUnrealize' | 'updateLines' | 'beforeSave' | 'checkState' | 'afterLoad',
  () => void
>;

export const hooksOf = (device: Device): Hooks => device as unknown as Hooks;

export const isDevice = (object: QomObject | undefined): object is Device =>
  (object as Device | undefined)?._life instanceof Life;

/** The buses that a device provides. */
export function busesOf(device: Device): Bus[] {
  const buses: Bus[] = [];
  for (const child of device.children.values()) if (is(child, Bus)) buses.push(child);
  return buses;
}

/** Every bus in a machine, those nearest to the machine first. */
export function* allBuses(machine: Machine): Generator<Bus> {
  yield* busesOf(machine);
  for (const device of machine.devices) yield* busesOf(device);
}

function holderOf(object: QomObject): Device | undefined {
  let above = object.parent;
  while (above && !isDevice(above)) above = above.parent;
  return above;
}

const isWorking = (bus: Bus, machine: Machine): boolean => holderOf(bus)?._life.machine === machine;

export function chooseBus(device: Device, machine: Machine, given: Bus | undefined): Bus | undefined {
  const wanted = layoutOf(device).bus;
  const needs = wanted ? `a bus of type '${typeInfo(wanted).name}'` : 'no bus';
  if (given) {
    if (!wanted || !is(given, wanted))
      throw new QomError('wrong-bus', `${device} takes ${needs}, not ${given}.`);
    if (isWorking(given, machine)) return given;
    throw new QomError('wrong-bus', `${given} is not a working bus of this machine.`);
  }
  if (!wanted) return undefined;
  // A search for each device would make a large board take quadratic time.
  const known = machine._firstBuses.get(wanted);
  if (known && isWorking(known, machine)) return known;
  for (const bus of allBuses(machine)) {
    if (!is(bus, wanted)) continue;
    machine._firstBuses.set(wanted, bus);
    return bus;
  }
  throw new QomError('no-bus', `${device} needs ${needs}, and ${machine.type.name} has none.`);
}

function connectionsOf({ _life: { parts } }: Device): (Wire | { unmap(): void })[] {
  const all = [];
  for (const line of parts.outputs) for (const wire of line.wires) all.push(wire);
  for (const line of parts.inputs) if (line.wires) for (const wire of line.wires) all.push(wire);
  for (const region of parts.regions) all.push(...region.mappings, ...aliasMappingsOf(region));
  return all;
}

/** Collects the connections of an object, and of everything below it. */
function connectionsWithin(object: QomObject, all = new Set<unknown>()): Set<unknown> {
  if (isDevice(object)) for (const connection of connectionsOf(object)) all.add(connection);
  for (const child of object.children.values()) connectionsWithin(child, all);
  return all;
}

/** Cuts a device's wires and unmaps its regions and their aliases, but for those in `keep`. */
export function release(device: Device, keep?: ReadonlySet<unknown>): void {
  const doomed = connectionsOf(device).filter((connection) => !keep?.has(connection));
  runAll(doomed.map((connection) => () => ('unmap' in connection ? connection.unmap() : cut(connection))));
}

/** Gives each input its handler. The lines of an array share one. */
function connectInputs(device: Device): void {
  let previous: InputLine | undefined;
  for (const input of device._life.parts.inputs) {
    input.handler = input.name === previous?.name ? previous.handler : handlerOf(device, input);
    previous = input;
  }
}

function handlerOf(device: Device, input: InputLine): InputLine['handler'] {
  const own = membersOf(device)[`on${capitalize(input.name)}`] as InputLine['handler'];
  return (own ?? hooksOf(device).updateLines).bind(device);
}

const resetParent = ({ _life: life }: Device): Resettable | undefined => life.bus ?? life.holder;

function bringUp(device: Device, machine: Machine, holder: Device | undefined, bus: Bus | undefined): void {
  const life = device._life;
  life.stage = 'realizing';
  life.machine = machine;
  life.holder = holder;
  life.bus = bus;
  life.hotplugged = machine.status !== 'prelaunch';
  life.settings = settingsOf(device);
  if (holder) machine._devices.add(device);
  life.parts = fitParts(device);
  mapParts(device);
  for (const timer of life.parts.timers) timer.clock = machine.clock;
  for (const child of device.children.values()) if (isDevice(child) && !child.realized) child.realize();
  hooksOf(device).attach();
  if ((hooksOf(device).onRealize() as unknown) instanceof Promise)
    throw new QomError('bad-method', `'onRealize' of ${device} is async, and nothing waits for it.`);
  if (device.finalized || holderOf(device) !== holder)
    throw new QomError('not-realized', `${device} was removed while it was being realized.`);
  connectInputs(device);
  life.stage = 'realized';
  if (bus) bus._devices.add(device);
  if (holder) (holder._life.dependents ??= new Set()).add(device);
  machine._emit('realize', device);
  moveInReset(device, { to: resetParent(device) });
}

/** Everything that one call realized is reset together, so that each phase covers it all. */
function resetBatch(machine: Machine): void {
  const fresh = machine._newDevices?.filter((device) => device.realized);
  machine._newDevices = undefined;
  if (fresh) reset({ resetChildren: () => fresh });
}

/** Realizes a device. A machine passes itself as `own`. */
export function realize(device: Device, given: Bus | undefined, own?: Machine): void {
  if (device._life.stage !== 'idle') throw new QomError('already-realized', `${device} is realized already.`);
  if (device.finalized) throw new QomError('finalized', `${device} has been finalized.`);
  checkForSlips(device);
  const holder = holderOf(device);
  const machine = own ?? holder?._life.machine;
  if (!machine) {
    const message = `Cannot realize ${device}: it must be in a realized machine. Realize that, then call plug(device).`;
    throw new QomError('not-realized', message);
  }
  const bus = chooseBus(device, machine, given);
  checkCanMove(device, { to: bus ?? holder });
  const wasConnected = connectionsWithin(device);
  const outermost = !machine._newDevices;
  const batch = (machine._newDevices ??= []);
  try {
    machine.defaults.during(() => bringUp(device, machine, holder, bus));
    batch.push(device);
    if (outermost) resetBatch(machine);
  } catch (error) {
    try {
      // A device that it plugged elsewhere outlives the failure, and still needs its first reset.
      runAll([() => takeDown(device, wasConnected), () => outermost && resetBatch(machine)]);
    } catch {
      // The failure to realize is the cause, and the one to report.
    }
    throw error;
  }
}

/** Adds a device to a parent and realizes it. If that fails, the device is removed and released. */
export function install<T extends Device>(
  parent: QomObject,
  name: string,
  device: T,
  bus: Bus | undefined,
): T {
  try {
    parent.addChild(name, device);
  } catch (error) {
    device.dispose();
    throw error;
  }
  try {
    device.realize(bus);
    if (!device.realized)
      throw new QomError(
        'bad-method',
        `'realize' of ${device} did not call super. Override 'onRealize' instead.`,
      );
  } catch (error) {
    if (device.parent === parent) parent.removeChild(device.childName!);
    throw error;
  }
  return device;
}

function* stepsDown(device: Device, keep: ReadonlySet<unknown> | undefined): Generator<() => void> {
  const life = device._life;
  const { machine, bus, holder, parts } = life;
  const wasRealized = life.stage === 'realized';
  life.stage = 'unrealizing';
  const guests: Device[] = [];
  for (const each of busesOf(device)) for (const guest of each.devices) guests.push(guest);
  for (const guest of guests.reverse()) {
    // A device that a user plugged in leaves with its bus, since nothing else would realize it again.
    yield () => (machine!.isPeripheral(guest) ? machine!._remove(guest) : unrealize(guest, keep));
  }
  if (wasRealized) {
    bus?._devices.delete(device);
    holder?._life.dependents!.delete(device);
    yield () => moveInReset(device, { from: resetParent(device) });
    yield () => hooksOf(device).onUnrealize();
  }
  for (const input of parts.inputs) input.handler = undefined;
  while (life.undo.length) yield life.undo.pop()!;
  for (const dependent of [...(life.dependents ?? [])].reverse()) yield () => unrealize(dependent, keep);
  if (layoutOf(device).mappings.length > 0) yield () => unbindMappings(device);
  yield () => release(device, keep);
  if (keep) for (const output of parts.outputs) yield () => output.lower();
  for (const timer of parts.timers) {
    timer.stop();
    timer.clock = undefined;
  }
  machine!._devices.delete(device);
  if (wasRealized) yield () => machine!._emit('unrealize', device);
  life.stage = 'idle';
  life.machine = life.holder = life.bus = undefined;
  if (keep) yield () => restoreSettings(device, life.settings!);
}

function takeDown(device: Device, keep?: ReadonlySet<unknown>): void {
  runAll(stepsDown(device, keep));
}

/** Throws if a device cannot be unrealized now, because a reset is passing over it. */
export function checkCanUnrealize(device: Device): void {
  checkCanMove(device, { from: resetParent(device) });
}

/** Unrealizes a device. A roll-back passes the connections that were there before, which stay. */
export function unrealize(device: Device, keep?: ReadonlySet<unknown>): void {
  if (device._life.stage !== 'realized') return;
  checkCanUnrealize(device);
  takeDown(device, keep);
}
