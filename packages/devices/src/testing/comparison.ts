// Compares two mounted devices of one class, and makes a fresh one comparable with a used one.
import { RamRegion, type Region } from '@qom/ioport';
import { getProperty, setProperty, stringifyJson } from '@qom/properties';
import type { Device } from '../device/device.js';
import { layoutOf, membersOf } from '../device/layout.js';
import { asJson } from '../snapshot/blobs.js';
import { refill, usedRuns } from '../snapshot/memory.js';
import { captureState } from '../snapshot/save.js';
import { savedProperties } from '../snapshot/subjects.js';
import { familyOf, regionsOf, statefulOf } from './rig.js';

const placesOf = ({ mappings }: Region): string =>
  mappings
    .map(({ space, base }) => `${space.kind} 0x${base.toString(16)}`)
    .sort()
    .join(' and ') || 'no address';

function comparePlaces(a: Device, b: Device): void {
  const others = regionsOf(b);
  regionsOf(a).forEach((region, i) => {
    const [one, other] = [region, others[i]].map(placesOf);
    if (one !== other) throw new Error(`${region} is at ${one}, not ${other}.`);
  });
}

/** A long text around where it first differs from another. */
function excerpt(text: string, other: string): string {
  let at = 0;
  while (text[at] === other[at]) at++;
  const start = Math.max(0, at - 100);
  return `${start > 0 ? '...' : ''}${text.slice(start, start + 200)}`;
}

/** Throws unless two devices, those inside them and their buses have the same state and addresses. */
export function compare(a: Device, b: Device): void {
  const others = statefulOf(b);
  statefulOf(a).forEach((object, i) => {
    const [mine, theirs] = [captureState(object), captureState(others[i])];
    for (const field of Object.keys(mine)) {
      const [one, other] = [mine[field], theirs[field]].map((saved) => stringifyJson(asJson(saved)));
      if (one !== other)
        throw new Error(`'${field}' of ${object} is ${excerpt(one, other)}, not ${excerpt(other, one)}.`);
    }
  });
  comparePlaces(a, b);
}

function copyMemory(from: RamRegion, to: RamRegion): void {
  const runs = usedRuns(from);
  refill(to, runs, (into, i) => into.set(from.subarray(runs[i].offset, into.length)));
}

/** Returns whether any writable property differed. */
function copySettings(from: Device, to: Device): boolean {
  const textOf = (device: Device, name: string): string => stringifyJson(getProperty(device, name, 'json'));
  const changed = savedProperties(from).filter(
    ({ name, access }) => access === 'writable' && textOf(from, name) !== textOf(to, name),
  );
  for (const { name } of changed) setProperty(to, name, getProperty(from, name));
  return changed.length > 0;
}

/** Gives a fresh device what a cold reset is meant to keep, and returns whether that was more than memory. */
export function copySurvivors(from: Device, to: Device): boolean {
  const [devices, targets, memories] = [familyOf(to), statefulOf(to), regionsOf(to)];
  let kept = familyOf(from)
    .map((device, i) => copySettings(device, devices[i]))
    .includes(true);
  statefulOf(from).forEach((object, i) => {
    for (const cell of layoutOf(object).cells.filter(({ survives }) => survives === 'any')) {
      cell.set(membersOf(targets[i]), cell.get(membersOf(object)));
      kept = true;
    }
  });
  regionsOf(from).forEach(
    (region, i) => region instanceof RamRegion && copyMemory(region, memories[i] as RamRegion),
  );
  if (from.machine.memoryBackend) copyMemory(from.machine.ram, to.machine.ram);
  return kept;
}
