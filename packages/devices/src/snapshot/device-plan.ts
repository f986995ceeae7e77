import { QomError } from '@qom/kernel';
import { getProperty, stringifyJson, t, type Json } from '@qom/properties';
import type { Timer } from '../time/clock.js';
import type { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import { hooksOf } from '../device/lifecycle.js';
import type { Line } from '../lines/lines.js';
import { membersOf } from '../device/parts.js';
import { savedTimer, type Saved, type SavedDevice } from './index-schema.js';
import { savedProperties } from './subjects.js';

/** One device's part of a snapshot, checked and ready to be put in place. */
export interface DevicePlan {
  readonly device: Device;
  /** A value for each cell of its layout. */
  readonly values: readonly unknown[];
  readonly timers: readonly { timer: Timer; deadline: number; order: number }[];
  readonly levels: readonly (readonly [Line, boolean])[];
  /** Its writable properties, by name. */
  readonly settings: readonly (readonly [string, unknown])[];
}

export const mismatch = (why: string): QomError =>
  new QomError('snapshot-mismatch', `The snapshot is of a different machine: ${why}`);

function record(json: Json, what: string): Saved {
  if (typeof json === 'object' && json !== null && !Array.isArray(json)) return json as Saved;
  throw new Error(`Its ${what} must be an object.`);
}

function migrate(device: Device, saved: SavedDevice): Saved {
  let state = record(saved.state, 'state');
  for (const { type, version, migrations } of layoutOf(device).levels) {
    const from = saved.versions.find((level) => level.type === type)?.version ?? version;
    if (from > version) {
      const detail = `the state of '${type}' is version ${from}, and this one reads up to ${version}.`;
      throw new QomError('snapshot-too-new', `The snapshot is from a newer release: ${detail}`);
    }
    for (let step = from; step < version; step++) state = record(migrations[step](state), 'migrated state');
  }
  return state;
}

/** Compares the fixed properties, and returns the writable ones. One that the snapshot lacks is newer than it. */
function readProperties(device: Device, saved: Saved): DevicePlan['settings'] {
  const recorded = savedProperties(device).filter(({ name }) => Object.hasOwn(saved, name));
  for (const { name } of recorded.filter(({ access }) => access !== 'writable')) {
    const [there, here] = [saved[name], getProperty(device, name, 'json')].map(stringifyJson);
    if (there !== here) throw mismatch(`'${name}' of ${device} is ${there} there, and ${here} here.`);
  }
  const writable = recorded.filter(({ access }) => access === 'writable');
  return writable.map(({ name, type }) => [name, type.fromJson(saved[name], `Property '${name}'`)]);
}

function readLevels(lines: Line | Line[], json: Json | undefined, what: string): DevicePlan['levels'] {
  if (json === undefined) return [];
  if (!Array.isArray(lines)) return [[lines, t.bool.fromJson(json, what)]];
  const levels = t.array(t.bool, { maxLength: lines.length }).fromJson(json, what);
  return levels.map((level, index) => [lines[index], level]);
}

/** Lets the device look at the new state, and then puts its own back. */
function tryOn(device: Device, values: readonly unknown[]): void {
  const { cells } = layoutOf(device);
  const members = membersOf(device);
  const held = cells.map(({ field }) => members[field]);
  const own = cells
    .map(({ get }) => get(members))
    .map((value) => (value instanceof Uint8Array ? value.slice() : value));
  try {
    cells.forEach((cell, i) => cell.set(members, values[i]));
    hooksOf(device).checkState();
  } finally {
    cells.forEach((cell, i) => {
      // Assigning keeps the identity of an array or a struct, which `set` would copy.
      if (cell.kind === 'value' && cell.type.kind !== 'bytes') members[cell.field] = held[i];
      else cell.set(members, own[i]);
    });
  }
}

function plan(device: Device, saved: SavedDevice): DevicePlan {
  const { cells, timers, inputs, outputs } = layoutOf(device);
  const members = membersOf(device);
  const state = new Map(Object.entries(migrate(device, saved)).filter(([, value]) => value !== undefined));
  const settings = readProperties(device, record(saved.properties, 'properties'));
  const known = new Set([cells, timers, inputs, outputs].flat().map(({ field }) => field));
  const stray = [...state.keys()].find((field) => !known.has(field));
  if (stray !== undefined)
    throw new Error(`It has no state '${stray}'. Is the snapshot from a newer release?`);
  const values = cells.map(({ field, type, reset }) =>
    state.has(field) ? type.fromJson(state.get(field), `State '${field}'`) : reset,
  );
  tryOn(device, values);
  return {
    device,
    values,
    settings,
    timers: timers.flatMap(({ field }) => {
      const running = savedTimer.fromJson(state.get(field) ?? null, `Timer '${field}'`);
      return running ? [{ timer: members[field] as Timer, ...running }] : [];
    }),
    levels: [...inputs, ...outputs].flatMap(({ field }) =>
      readLevels(members[field] as Line | Line[], state.get(field), `Line '${field}'`),
    ),
  };
}

/** Migrates and checks one device's part of a snapshot, and changes nothing. */
export function planDevice(device: Device, saved: SavedDevice): DevicePlan {
  if (saved.type !== device.type.name) throw mismatch(`${device} is of type '${saved.type}' there.`);
  try {
    return plan(device, saved);
  } catch (cause) {
    if (cause instanceof QomError && cause.code.startsWith('snapshot-')) throw cause;
    const message = `The snapshot has invalid state for ${device}: ${(cause as Error).message}`;
    throw new QomError('snapshot-invalid', message, { cause });
  }
}
