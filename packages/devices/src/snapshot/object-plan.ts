import { getProperty, stringifyJson, t, type Json } from '@qom/properties';
import type { Bus } from '../device/bus.js';
import type { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import { hooksOf, isDevice } from '../device/lifecycle.js';
import { membersOf } from '../device/layout.js';
import type { Line } from '../lines/lines.js';
import type { Timer } from '../time/clock.js';
import { asJson, fromSaved } from './blobs.js';
import { loading, mismatch, saving } from './errors.js';
import { savedTimer, type Saved, type SavedObject } from './index-schema.js';
import { savedProperties } from './subjects.js';
import { isNewer, migrate, record } from './versions.js';

/** What one device or bus is to become, checked and ready to be put in place. */
export interface ObjectPlan {
  readonly object: Device | Bus;
  /** Sets every cell of its layout. */
  readonly putCells: () => void;
  readonly timers: readonly { timer: Timer; deadline: number; order: number }[];
  /** The level of an output, or that at which an input is driven from outside. */
  readonly levels: readonly (readonly [Line, boolean])[];
  /** Its writable properties, by name. */
  readonly settings: readonly (readonly [string, unknown])[];
}

/** Compares the fixed properties, and returns the writable ones. One that the snapshot lacks is newer than it. */
function readProperties(device: Device, saved: SavedObject): ObjectPlan['settings'] {
  const values = record(saved.properties, 'properties');
  return savedProperties(device).flatMap(({ name, type, access, required, default: initial }) => {
    if (!Object.hasOwn(values, name))
      return access === 'writable' && !required && isNewer(device, saved, name) ? [[name, initial]] : [];
    if (access === 'writable') return [[name, fromSaved(type, values[name], `Property '${name}'`)]];
    const [there, here] = [asJson(values[name]), getProperty(device, name, 'json')].map(stringifyJson);
    if (there === here) return [];
    throw mismatch(`'${name}' of ${device} is ${there.slice(0, 200)} there, and ${here.slice(0, 200)} here.`);
  });
}

function readLevels(lines: Line | Line[], json: Json | undefined, what: string): ObjectPlan['levels'] {
  if (json === undefined) return [];
  if (!Array.isArray(lines)) return [[lines, t.bool.fromJson(json, what)]];
  const levels = t.array(t.bool, { maxLength: lines.length }).fromJson(json, what);
  return levels.map((level, index) => [lines[index], level]);
}

/** Returns a function that puts an object's cells back as they are now. */
function keepCells(object: Device | Bus): () => void {
  const { cells } = layoutOf(object);
  const members = membersOf(object as Device);
  const steps = cells.map((cell): (() => void) => {
    const value = cell.get(members);
    // Assigning keeps the identity of an array or a struct, which `set` would copy.
    if (cell.kind === 'value' && cell.type.kind !== 'bytes') return () => void (members[cell.field] = value);
    const copy = value instanceof Uint8Array ? value.slice() : value;
    return () => cell.set(members, copy);
  });
  return () => steps.forEach((step) => step());
}

/** Returns a function that sets an object's cells to saved state. Those that it lacks get their reset values. */
export function cellsFrom(object: Device | Bus, state: Saved): () => void {
  const { cells } = layoutOf(object);
  const values = cells.map(({ field, type, reset }) =>
    Object.hasOwn(state, field) ? fromSaved(type, state[field], `State '${field}'`) : reset,
  );
  return () => cells.forEach((cell, i) => cell.set(membersOf(object as Device), values[i]));
}

/** Lets the device look at the new state, and then puts its own back. */
function tryOn(device: Device, putCells: () => void): void {
  const putBack = keepCells(device);
  try {
    putCells();
    hooksOf(device).checkState();
  } finally {
    putBack();
  }
}

function plan(object: Device | Bus, saved: SavedObject): ObjectPlan {
  const { cells, timers, inputs, outputs } = layoutOf(object);
  const members = membersOf(object as Device);
  const state = new Map(Object.entries(migrate(object, saved)).filter(([, value]) => value !== undefined));
  const settings = isDevice(object) ? readProperties(object, saved) : [];
  const known = new Set([cells, timers, inputs, outputs].flat().map(({ field }) => field));
  const stray = [...state.keys()].find((field) => !known.has(field));
  if (stray !== undefined)
    throw new Error(`It has no state '${stray}'. Is the snapshot from a newer release?`);
  const putCells = cellsFrom(object, Object.fromEntries(state));
  if (isDevice(object)) tryOn(object, putCells);
  return {
    object,
    putCells,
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

/** Migrates and checks one object's part of a snapshot, and changes nothing. */
export function planObject(object: Device | Bus, saved: SavedObject): ObjectPlan {
  if (saved.type !== object.type.name) throw mismatch(`${object} is of type '${saved.type}' there.`);
  return loading(object, () => plan(object, saved));
}

/** The plan that leads back to how an object is now. */
export function planPresent(object: Device | Bus): ObjectPlan {
  if (!isDevice(object)) return { object, putCells: keepCells(object), timers: [], levels: [], settings: [] };
  try {
    hooksOf(object).beforeSave();
  } catch {
    // A device that cannot be saved can still be mended by a load.
  }
  const { timers, inputs, outputs } = object._life.parts;
  return {
    object,
    putCells: keepCells(object),
    timers: timers
      .filter(({ pending }) => pending)
      .map((timer) => ({ timer, deadline: timer.deadline, order: timer.order })),
    levels: [
      ...inputs.map((line) => [line, line.driven] as const),
      ...outputs.map((line) => [line, line.level] as const),
    ],
    settings: savedProperties(object)
      .filter(({ access }) => access === 'writable')
      .map(({ name }) => [name, getProperty(object, name)]),
  };
}

/** As {@link planPresent}, with a copy of the state, so that the object may run on. */
export function planCopy(object: Device | Bus): ObjectPlan {
  const present = planPresent(object);
  const members = membersOf(object as Device);
  const { cells } = layoutOf(object);
  const values = saving(object, () =>
    cells.map(({ field, type, get }) => type.check(get(members), `State '${field}'`)),
  );
  return { ...present, putCells: () => cells.forEach((cell, i) => cell.set(members, values[i])) };
}
