import { getProperty, setProperty } from '@qom/properties';
import { reset, restoreHeldResets } from '@qom/resettable';
import type { Device } from '../device/device.js';
import { hooksOf } from '../device/lifecycle.js';
import { InputLine, OutputLine, restoreSource, withoutGlitches } from '../lines/lines.js';
import type { Machine } from '../machine/machine.js';
import { SCHEDULER } from '../machine/scheduler.js';
import { settleInterrupts } from '../machine/yielding.js';
import { readBlobs } from './blobs.js';
import { checksumIn, type SnapshotOptions } from './checksum.js';
import { unpack, type SnapshotFile } from './container.js';
import { loading } from './errors.js';
import { readIndex } from './index-schema.js';
import { refill } from './memory.js';
import { cellsFrom, type ObjectPlan } from './object-plan.js';
import { planBackends, planLoad, planReturn, type Plan } from './plan.js';
import { subjectsOf, type Subjects } from './subjects.js';

/** Sets the writable properties: all of them, or none if a device refuses one. */
function applySettings(plans: readonly ObjectPlan[]): void {
  const undo: (() => void)[] = [];
  try {
    for (const { object, settings } of plans) {
      for (const [name, value] of settings) {
        const previous = getProperty(object, name);
        setProperty(object, name, value);
        undo.push(() => setProperty(object, name, previous));
      }
    }
  } catch (error) {
    undo.reverse().forEach((step) => step());
    throw error;
  }
}

/** Sets the lines without calling any device's handler. */
function restoreLines(levels: ObjectPlan['levels']): void {
  for (const [line, level] of levels) {
    if (line instanceof OutputLine) line.restore(level);
    if (line instanceof InputLine) {
      restoreSource(line, line.driven, level);
      line.driven = level;
    }
  }
}

/** Gives devices that are newer than the snapshot the state that they would have at power-on. */
function powerOn(devices: readonly Device[]): void {
  for (const device of devices) {
    cellsFrom(device, {})();
    for (const input of device._life.parts.inputs) input.drive(false);
  }
  if (devices.length > 0) reset({ resetChildren: () => devices }, 'cold');
}

function restoreTimers(devices: readonly Device[], { objects, newDevices }: Plan): void {
  for (const device of devices)
    if (!newDevices.includes(device)) for (const timer of device._life.parts.timers) timer.stop();
  const running = objects.flatMap((plan) => plan.timers).sort((a, b) => a.order - b.order);
  for (const { timer, deadline } of running) timer.startAt(deadline);
}

/** Puts everything in place but the writable properties. */
function apply(machine: Machine, { devices, buses }: Subjects, plan: Plan): void {
  const resettables = [...devices, ...buses];
  for (const object of resettables) restoreHeldResets(object, []);
  for (const memory of plan.newMemories) if (memory.writable) refill(memory, [], () => {});
  reset(machine, 'snapshot-load');
  machine.clock.restore(plan.time);
  machine.clock.epoch = plan.epoch;
  machine[SCHEDULER].restore(plan.leads);
  powerOn(plan.newDevices);
  // Memory comes first, since a write to it may change a device's state, as it ends a CPU's reservation.
  for (const fill of plan.fills) fill();
  for (const { putCells } of plan.objects) putCells();
  restoreLines(plan.objects.flatMap(({ levels }) => levels));
  restoreTimers(devices, plan);
  // The reset above may have asserted some of its own, through a reset line.
  for (const object of resettables) restoreHeldResets(object, []);
  for (const [object, holds] of plan.holds) restoreHeldResets(object, holds);
}

/** Undoes a load that has failed. That failure is the one to report, so any other only ends its own step. */
function rollBack(machine: Machine, subjects: Subjects, before: Plan): void {
  const steps = [
    () => applySettings(before.objects),
    () => apply(machine, subjects, before),
    ...subjects.devices.toReversed().map((device) => () => hooksOf(device).afterLoad()),
  ];
  for (const step of steps) {
    try {
      step();
    } catch {
      continue;
    }
  }
}

/** Makes a machine what a plan says, and then runs the back ends' `commits`. If that fails, it goes back to `before`. */
export function carryOut(
  machine: Machine,
  subjects: Subjects,
  plan: Plan,
  commits: readonly (() => void)[],
  before?: Plan,
): void {
  const lines = subjects.devices.flatMap(({ _life: { parts } }) => [...parts.inputs, ...parts.outputs]);
  withoutGlitches(lines, () => {
    applySettings(plan.objects);
    try {
      apply(machine, subjects, plan);
      for (const device of subjects.devices.toReversed()) loading(device, () => hooksOf(device).afterLoad());
    } catch (error) {
      if (before) rollBack(machine, subjects, before);
      throw error;
    }
    for (const commit of commits) commit();
  });
  machine._emit('load', undefined);
}

/**
 * Loads a snapshot into a realized machine that has the same devices and properties. All of it is checked
 * first: if it is truncated, corrupt, newer, invalid or of another machine, this throws and changes nothing.
 * If a device's `afterLoad` throws, or the file cannot be read to its end, the machine is put back as it was.
 */
export function loadSnapshot(
  machine: Machine,
  snapshot: Uint8Array | SnapshotFile,
  options: SnapshotOptions = {},
): void {
  const subjects = subjectsOf(machine, 'load into');
  const { index: text, body } = unpack(snapshot, checksumIn(options, 'loadSnapshot'));
  const index = readIndex(text);
  readBlobs(index, body);
  const plan = planLoad(machine, subjects, index, body);
  const commits = planBackends(subjects, index);
  settleInterrupts(machine);
  carryOut(machine, subjects, plan, commits, planReturn(machine, subjects));
}
