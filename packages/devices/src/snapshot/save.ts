import { QomError } from '@qom/kernel';
import { getProperty, stringifyJson, type Json } from '@qom/properties';
import { heldResets } from '@qom/resettable';
import type { Bus } from '../device/bus.js';
import type { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import { hooksOf, isDevice } from '../device/lifecycle.js';
import { membersOf } from '../device/layout.js';
import type { InputLine, OutputLine } from '../lines/lines.js';
import type { Machine } from '../machine/machine.js';
import { SCHEDULER } from '../machine/scheduler.js';
import type { Timer } from '../time/clock.js';
import { takeBlobs, toSaved } from './blobs.js';
import { checksumIn, type SnapshotOptions } from './checksum.js';
import { Frame } from './container.js';
import { saving } from './errors.js';
import type { Saved, SavedObject } from './index-schema.js';
import { usedRuns } from './memory.js';
import { savedProperties, subjectsOf } from './subjects.js';

function levels<L>(lines: unknown, level: (line: L) => boolean): Json {
  return Array.isArray(lines) ? lines.map(level) : level(lines as L);
}

/** Gives an object's state, timers and lines, as JSON with blobs. `ranks` has the order of the running timers. */
export function captureState(object: Device | Bus, ranks?: ReadonlyMap<Timer, number>): Saved {
  const { cells, timers, inputs, outputs } = layoutOf(object);
  const members = membersOf(object as Device);
  const state: Saved = {};
  if (isDevice(object)) hooksOf(object).beforeSave();
  // What could not be loaded is refused now, while the machine is still there to be looked at.
  for (const { field, type, get } of cells)
    state[field] = toSaved(type, type.check(get(members), `State '${field}'`));
  for (const { field } of timers) {
    const timer = members[field] as Timer;
    state[field] = timer.pending ? { deadline: timer.deadline, order: ranks?.get(timer) ?? 0 } : null;
  }
  for (const { field } of inputs) state[field] = levels<InputLine>(members[field], (line) => line.driven);
  for (const { field } of outputs) state[field] = levels<OutputLine>(members[field], (line) => line.level);
  return state;
}

function saveObject(object: Device | Bus, ranks: ReadonlyMap<Timer, number>): SavedObject {
  return saving(object, () => {
    const state = captureState(object, ranks);
    if (isDevice(object)) hooksOf(object).checkState();
    const properties = isDevice(object) ? savedProperties(object) : [];
    return {
      path: object.path,
      type: object.type.name,
      properties: Object.fromEntries(
        properties.map(({ name, type }) => [name, toSaved(type, getProperty(object, name))]),
      ),
      versions: layoutOf(object).levels.map(({ type, version }) => ({ type, version })),
      state,
    };
  });
}

function frameOf(machine: Machine, options: SnapshotOptions): Frame {
  const crc32 = checksumIn(options, 'streamSnapshot');
  const { devices, buses, memories, backends } = subjectsOf(machine, 'save');
  const running = devices.flatMap((device) => device._life.parts.timers).filter((timer) => timer.pending);
  running.sort((a, b) => a.deadline - b.deadline || a.order - b.order);
  const ranks = new Map(running.map((timer, rank) => [timer, rank]));
  const savedDevices = devices.map((device) => saveObject(device, ranks));
  const used = [...memories].map(([name, { target }]) => ({ name, target, runs: usedRuns(target) }));
  const [index, blobs] = takeBlobs({
    machine: machine.type.name,
    time: machine.clock.now,
    epoch: machine.clock.epoch,
    devices: savedDevices,
    buses: buses.filter((bus) => layoutOf(bus).cells.length > 0).map((bus) => saveObject(bus, ranks)),
    backends: [...backends].map(([name, { target }]) => {
      const { state, data = [] } = saving(target, () => target.saveToSnapshot());
      return { name, state, data: data as never };
    }),
    leads: machine[SCHEDULER].seats.flatMap(({ cpu, lead }) => (lead > 0 ? [{ path: cpu.path, lead }] : [])),
    resets: [...devices, ...buses]
      .filter((object) => heldResets(object).length > 0)
      .map((object) => ({ path: object.path, holds: heldResets(object) })),
    memories: used.map(({ name, target, runs }) => ({ name, size: target.size, runs })),
  });
  const pages = used.flatMap(({ target, runs }) =>
    runs.map(({ offset, length }) => target.subarray(offset, length)),
  );
  return new Frame(stringifyJson(index), [...blobs, ...pages], crc32);
}

/**
 * Gives the bytes of {@link saveSnapshot} in pieces, for a file, with no copy of the memory and no limit on the
 * size. The pieces are views of the machine, so it must not run until the last has been used.
 */
export function streamSnapshot(machine: Machine, options: SnapshotOptions = {}): Iterable<Uint8Array> {
  return frameOf(machine, options);
}

/**
 * Saves a machine: its clock, its memory, and every device's declared state, lines, timers and held resets.
 * Equal machines give equal bytes. It is refused from inside an instruction, a timer or a reset.
 */
export function saveSnapshot(machine: Machine): Uint8Array {
  const frame = frameOf(machine, {});
  let file: Uint8Array;
  try {
    file = new Uint8Array(frame.size);
  } catch (cause) {
    const message = `The snapshot has ${frame.size} bytes, too many for one array. Use streamSnapshot.`;
    throw new QomError('snapshot-too-big', message, { cause });
  }
  let at = 0;
  for (const piece of frame) {
    file.set(piece, at);
    at += piece.length;
  }
  return file;
}
