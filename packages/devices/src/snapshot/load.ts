import { getProperty, parseJson, setProperty } from '@qom/properties';
import { reset, restoreHeldResets } from '@qom/resettable';
import { layoutOf } from '../device/layout.js';
import { hooksOf } from '../device/lifecycle.js';
import { InputLine, OutputLine, restoreSource, type Line } from '../lines/lines.js';
import type { Machine } from '../machine/machine.js';
import { membersOf } from '../device/parts.js';
import { corrupt, unpack } from './container.js';
import { mismatch, planDevice, type DevicePlan } from './device-plan.js';
import { snapshotIndex, type SnapshotIndex } from './index-schema.js';
import { checkRuns, memoriesOf, restoreMemory } from './memory.js';
import { devicesOf } from './subjects.js';

function readIndex(text: string): SnapshotIndex {
  try {
    return snapshotIndex.fromJson(parseJson(text), 'Its index');
  } catch (error) {
    throw corrupt((error as Error).message);
  }
}

/** Pairs each saved thing with the present one of the same name, and refuses any that is left over. */
function pair<Present, Saved>(
  present: ReadonlyMap<string, Present>,
  saved: readonly Saved[],
  nameOf: (saved: Saved) => string,
): [Present, Saved][] {
  const unmatched = new Map(present);
  const pairs = saved.map((each): [Present, Saved] => {
    const match = unmatched.get(nameOf(each));
    if (!unmatched.delete(nameOf(each))) throw mismatch(`it has ${nameOf(each)}, and this machine does not.`);
    return [match!, each];
  });
  for (const name of unmatched.keys()) throw mismatch(`this machine has ${name}, and the snapshot does not.`);
  return pairs;
}

/** Sets the writable properties: all of them, or none if a device refuses one. */
function applySettings(plans: readonly DevicePlan[]): void {
  const undo: (() => void)[] = [];
  try {
    for (const { device, settings } of plans) {
      for (const [name, value] of settings) {
        const previous = getProperty(device, name);
        setProperty(device, name, value);
        undo.push(() => setProperty(device, name, previous));
      }
    }
  } catch (error) {
    undo.reverse().forEach((step) => step());
    throw error;
  }
}

/** Sets the lines without calling any device's handler, and returns those that changed. */
function restoreLines(levels: DevicePlan['levels']): Line[] {
  const affected = levels.flatMap(([line]) =>
    line instanceof OutputLine ? [line, ...line.targets] : [line],
  );
  const before = new Map(affected.map((line) => [line, line.level]));
  for (const [line, level] of levels) {
    if (line instanceof OutputLine) line.restore(level);
    if (line instanceof InputLine) {
      restoreSource(line, line.driven, level);
      line.driven = level;
    }
  }
  return [...before].filter(([line, level]) => line.level !== level).map(([line]) => line);
}

function restoreTimers(plans: readonly DevicePlan[]): void {
  for (const { device } of plans) for (const timer of device._life.parts.timers) timer.stop();
  const running = plans.flatMap((plan) => plan.timers).sort((a, b) => a.order - b.order);
  for (const { timer, deadline } of running) timer.startAt(deadline);
}

/**
 * Loads a snapshot into a realized machine that has the same devices and properties. All of it is checked
 * first: if it is truncated, corrupt, newer, invalid or of another machine, this throws and changes nothing.
 */
export function loadSnapshot(machine: Machine, snapshot: Uint8Array): void {
  const devices = devicesOf(machine, 'load into');
  const contents = unpack(snapshot);
  const index = readIndex(contents.index);
  if (index.machine !== machine.type.name)
    throw mismatch(`it is of '${index.machine}', not '${machine.type.name}'.`);
  const resettables = new Map([...devices, ...machine.buses].map((object) => [object.path, object]));
  const byPath = new Map(devices.map((device) => [device.path, device]));
  const plans = pair(byPath, index.devices, ({ path }) => path).map(([device, saved]) =>
    planDevice(device, saved),
  );
  const memories = pair(memoriesOf(devices), index.memories, ({ name }) => name);
  for (const [region, { name, size }] of memories) {
    if (size !== region.size) throw mismatch(`${name} has ${size} bytes there, and ${region.size} here.`);
  }
  checkRuns(index.memories, contents.pages);
  for (const { path } of index.resets)
    if (!resettables.has(path)) throw mismatch(`it holds ${path} in reset.`);
  applySettings(plans);

  for (const object of resettables.values()) restoreHeldResets(object, []);
  reset(machine, 'snapshot-load');
  machine.clock.restore(index.time);
  machine.clock.epoch = index.epoch;
  for (const { device, values } of plans) {
    layoutOf(device).cells.forEach((cell, i) => cell.set(membersOf(device), values[i]));
  }
  const changed = restoreLines(plans.flatMap((plan) => plan.levels));
  restoreTimers(plans);
  memories.reduce((pages, [region, saved]) => restoreMemory(region, saved, pages), contents.pages);
  // The reset above may have asserted some of its own, through a reset line.
  for (const object of resettables.values()) restoreHeldResets(object, []);
  for (const { path, holds } of index.resets) restoreHeldResets(resettables.get(path)!, holds);
  for (const line of changed) line.watchers?.tell(line.level);
  for (const device of devices.toReversed()) hooksOf(device).afterLoad();
  machine._emit('load', undefined);
}
