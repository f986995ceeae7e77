import { QomError } from '@qom/kernel';
import { getProperty, stringifyJson, type Json } from '@qom/properties';
import { heldResets } from '@qom/resettable';
import type { Timer } from '../time/clock.js';
import type { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import { hooksOf } from '../device/lifecycle.js';
import type { InputLine, OutputLine } from '../lines/lines.js';
import type { Machine } from '../machine/machine.js';
import { membersOf } from '../device/parts.js';
import { pack } from './container.js';
import type { Saved, SavedDevice, SnapshotIndex } from './index-schema.js';
import { memoriesOf, usedRuns } from './memory.js';
import { devicesOf, savedProperties } from './subjects.js';

function levels<L>(lines: unknown, level: (line: L) => boolean): Json {
  return Array.isArray(lines) ? lines.map(level) : level(lines as L);
}

/** Gives a device's state, timers and lines as JSON. `ranks` has the order of the running timers. */
export function captureState(device: Device, ranks?: ReadonlyMap<Timer, number>): Saved {
  const { cells, timers, inputs, outputs } = layoutOf(device);
  const members = membersOf(device);
  const state: Saved = {};
  hooksOf(device).beforeSave();
  // What could not be loaded is refused now, while the machine is still there to be looked at.
  for (const { field, type, get } of cells)
    state[field] = type.toJson(type.check(get(members), `State '${field}'`));
  for (const { field } of timers) {
    const timer = members[field] as Timer;
    state[field] = timer.pending ? { deadline: timer.deadline, order: ranks?.get(timer) ?? 0 } : null;
  }
  for (const { field } of inputs) state[field] = levels<InputLine>(members[field], (line) => line.driven);
  for (const { field } of outputs) state[field] = levels<OutputLine>(members[field], (line) => line.level);
  return state;
}

function saveDevice(device: Device, ranks: ReadonlyMap<Timer, number>): SavedDevice {
  try {
    const state = captureState(device, ranks);
    hooksOf(device).checkState();
    return {
      path: device.path,
      type: device.type.name,
      properties: Object.fromEntries(
        savedProperties(device).map(({ name }) => [name, getProperty(device, name, 'json')]),
      ),
      versions: layoutOf(device).levels.map(({ type, version }) => ({ type, version })),
      state,
    };
  } catch (cause) {
    throw new QomError('bad-state', `Cannot save ${device}: ${(cause as Error).message}`, { cause });
  }
}

/**
 * Saves a machine: its clock, its memory, and every device's declared state, lines, timers and held resets.
 * Equal machines give equal bytes. It is refused from inside an instruction, a timer or a reset.
 */
export function saveSnapshot(machine: Machine): Uint8Array {
  const devices = devicesOf(machine, 'save');
  const running = devices.flatMap((device) => device._life.parts.timers).filter((timer) => timer.pending);
  running.sort((a, b) => a.deadline - b.deadline || a.order - b.order);
  const ranks = new Map(running.map((timer, rank) => [timer, rank]));
  const savedDevices = devices.map((device) => saveDevice(device, ranks));
  const memories = [...memoriesOf(devices)].map(([name, region]) => ({
    name,
    region,
    runs: usedRuns(region),
  }));
  const index: SnapshotIndex = {
    machine: machine.type.name,
    time: machine.clock.now,
    epoch: machine.clock.epoch,
    devices: savedDevices,
    resets: [...devices, ...machine.buses]
      .filter((object) => heldResets(object).length > 0)
      .map((object) => ({ path: object.path, holds: heldResets(object) })),
    memories: memories.map(({ name, region, runs }) => ({ name, size: region.size, runs })),
  };
  const pages = memories.flatMap(({ region, runs }) =>
    runs.map(({ offset, length }) => region.subarray(offset, length)),
  );
  return pack(stringifyJson(index), pages);
}
