import { embed } from '@qom/embed';
import type { Region } from '@qom/ioport';
import type { QomObject } from '@qom/kernel';
import { addField } from '@qom/properties';
import type { ResetKind } from '@qom/resettable';
import { Dma } from '../dma/dma.js';
import { InputLine, OutputLine } from '../lines/lines.js';
import type { Cell, CellOwner } from '../state/cells.js';
import type { MovableMapping } from '../state/movable-mapping.js';
import { capitalize } from '../support/names.js';
import { Timer } from '../time/clock.js';
import type { Device } from './device.js';
import { layoutOf, membersOf, type LinePart, type RegionPart } from './layout.js';
import { Master } from './mastering.js';
import { fillContainers, makeRegion } from './regions.js';

/** A device's lines, regions and timers, with arrays spread out, in the order declared. */
export interface DeviceParts {
  /** Its input lines. */
  readonly inputs: readonly InputLine[];
  /** Its output lines. */
  readonly outputs: readonly OutputLine[];
  /** Its regions. */
  readonly regions: readonly Region[];
  /** Its timers. */
  readonly timers: readonly Timer[];
}

// Only a member that `fitParts` remakes is open, and only state may be assigned. So the slips `count = 0`
// in a class and `this.status = 1` in a method throw, and do not hide the member.

function addPart(device: Device, field: string, part: object, kind: 'open' | 'frozen'): void {
  addField(device, field, part, kind);
  embed<Record<string, object>, string>(device as never, field);
}

const amountOf = (owner: QomObject, amount: number | string): number =>
  typeof amount === 'string' ? Number(membersOf(owner)[amount]) : amount;

/** Gives a device or a bus the field of a cell, or brings an array to the length that a property now gives. */
export function addCell(owner: QomObject, { field, kind, length, create }: Cell): void {
  const present = membersOf(owner)[field] as readonly object[] | undefined;
  const make = (index?: number): unknown => create(owner as unknown as CellOwner, index);
  if (length === undefined) return addField(owner, field, make(), kind === 'value' ? 'sealed' : 'frozen');
  const items = Array.from(
    { length: amountOf(owner, length) },
    (_, index) => present?.[index] ?? make(index),
  );
  // Frozen, so that the slip `this.priority[0] = 1` throws as `this.status = 1` does.
  addField(owner, field, Object.freeze(items), typeof length === 'string' ? 'open' : 'frozen');
}

/** Gives cells their reset values, but for those that survive this kind of reset. */
export function resetCells(owner: QomObject, cells: readonly Cell[], kind: ResetKind): void {
  for (const cell of cells) {
    if (cell.survives !== 'any' && cell.survives !== kind) cell.set(membersOf(owner), cell.reset);
  }
}

function addLines(
  device: Device,
  Kind: typeof InputLine | typeof OutputLine,
  { field, count }: LinePart,
): void {
  const present = membersOf(device)[field] as readonly object[] | undefined;
  if (count === undefined)
    return present ? undefined : addPart(device, field, new Kind(field, device), 'frozen');
  const length = amountOf(device, count);
  if (present?.length === length) return;
  const lines: object[] = [];
  for (let index = 0; index < length; index++) lines.push(present?.[index] ?? new Kind(field, device, index));
  addPart(device, field, lines, 'open');
}

function addRegions(device: Device, part: RegionPart): void {
  const { field, count } = part;
  const [size, length] = [amountOf(device, part.size), amountOf(device, count ?? 1)];
  const member = membersOf(device)[field] as Region | Region[] | undefined;
  const present = Array.isArray(member) ? member : member ? [member] : [];
  const fits = (region: Region | undefined, index: number): boolean =>
    region?.size === size && index < length;
  if (member && present.length === length && present.every(fits)) return;
  present.forEach((region, index) => fits(region, index) || region.unmap());
  if (count === undefined) return addPart(device, field, makeRegion(device, part, size, undefined), 'open');
  const regions = Array.from({ length }, (_, index) =>
    fits(present[index], index) ? present[index] : makeRegion(device, part, size, index),
  );
  addPart(device, field, regions, 'open');
}

/** Most devices lack some kind of part, and an empty array for each would be a tenth of a small one's memory. */
const NONE = /* @__PURE__ */ Object.freeze([]);

function gather<T>(device: Device, parts: readonly { field: string }[]): readonly T[] {
  if (parts.length === 0) return NONE;
  const all: T[] = [];
  for (const { field } of parts) {
    const member = membersOf(device)[field] as T | T[];
    if (Array.isArray(member)) for (const item of member) all.push(item);
    else all.push(member);
  }
  // A copy has no room to spare.
  return all.slice();
}

/** Makes a device's lines and regions, or remakes those whose count or size a property has since changed. */
export function fitParts(device: Device): DeviceParts {
  const { inputs, outputs, regions, timers, registers } = layoutOf(device);
  for (const part of inputs) addLines(device, InputLine, part);
  for (const part of outputs) addLines(device, OutputLine, part);
  for (const part of regions) addRegions(device, part);
  for (const cell of registers) if (typeof cell.length === 'string') addCell(device, cell);
  return {
    inputs: gather(device, inputs),
    outputs: gather(device, outputs),
    regions: gather(device, regions),
    timers: gather(device, timers),
  };
}

/** Gives a new device every field that it declares. */
export function addMembers(device: Device): DeviceParts {
  const { cells, timers, masters } = layoutOf(device);
  for (const cell of cells) addCell(device, cell);
  for (const { field } of masters) addField(device, field, new Dma(new Master(device)), 'frozen');
  for (const { field } of timers) {
    const callback = (membersOf(device)[`on${capitalize(field)}`] as () => void).bind(device);
    addPart(device, field, new Timer(callback, () => `Timer '${field}' of ${device}`), 'frozen');
  }
  return fitParts(device);
}

/** Maps what a device's declaration places: the contents of its containers, and its movable mappings. */
export function mapParts(device: Device): void {
  fillContainers(device);
  for (const cell of layoutOf(device).mappings) {
    if (cell.region === undefined) continue;
    const regions = gather<Region>(device, [{ field: cell.region }]);
    gather<MovableMapping>(device, [cell]).forEach((mapping, index) =>
      mapping.bind(regions[index] ?? regions[0], device.machine[cell.space]),
    );
  }
}

/** Takes a device's movable mappings out of their spaces. */
export function unbindMappings(device: Device): void {
  for (const mapping of gather<MovableMapping>(device, layoutOf(device).mappings)) mapping.unbind();
}
