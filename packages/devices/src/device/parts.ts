import { embed } from '@qom/embed';
import { IoRegion, RamRegion, RomRegion, type Handlers, type Region } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import type { Members } from '../state/cells.js';
import { Timer } from '../time/clock.js';
import type { Device } from './device.js';
import { capitalize, layoutOf, type LinePart, type RegionPart } from './layout.js';
import { InputLine, OutputLine } from '../lines/lines.js';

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

export const membersOf = (device: Device): Members => device as unknown as Members;

/** What the names of a region's handlers end in. */
export const handlerSuffix = (region: string): string => (region === 'registers' ? '' : capitalize(region));

/**
 * A class field may replace only a member that `fitParts` remakes, and only state may be assigned. So the
 * slips `count = 0` in a class and `this.status = 1` in a method throw, and do not hide the member.
 */
type FieldKind = 'fixed' | 'state' | 'refitted';

/** Defining a field, unlike assigning it by a computed key, keeps V8 from making the object a dictionary. */
function addField(device: Device, field: string, value: unknown, kind: FieldKind): void {
  const [writable, configurable] = [kind !== 'fixed', kind === 'refitted'];
  Object.defineProperty(device, field, { value, writable, enumerable: true, configurable });
}

function addPart(device: Device, field: string, part: object, kind: FieldKind): void {
  addField(device, field, part, kind);
  embed<Record<string, object>, string>(device as never, field);
}

const amountOf = (device: Device, amount: number | string): number =>
  typeof amount === 'string' ? Number(membersOf(device)[amount]) : amount;

function addLines(
  device: Device,
  Kind: typeof InputLine | typeof OutputLine,
  { field, count }: LinePart,
): void {
  const present = membersOf(device)[field] as readonly object[] | undefined;
  if (count === undefined)
    return present ? undefined : addPart(device, field, new Kind(field, device), 'fixed');
  const length = amountOf(device, count);
  if (present?.length === length) return;
  const lines = Array.from({ length }, (_, index) => present?.[index] ?? new Kind(field, device, index));
  addPart(device, field, lines, 'refitted');
}

/** For each class, by its prototype, the handlers of its regions. */
const tables = new WeakMap<object, Map<RegionPart, Handlers<Device>>>();

/** The names of a region's handlers: `read`, `write`, `read64` and `write64`, with its suffix. */
export function handlerNames({ field }: RegionPart): string[] {
  const suffix = handlerSuffix(field);
  return [`read${suffix}`, `write${suffix}`, `read${suffix}64`, `write${suffix}64`];
}

function makeHandlers(device: Device, part: RegionPart): Handlers<Device> {
  const methods = Object.getPrototypeOf(device);
  const names = handlerNames(part);
  const [read, write, read64, write64] = names.map((name) => methods[name]);
  if (!(read || write || read64 || write64)) {
    const message = `Type '${device.type.name}' needs '${names[0]}' or '${names[1]}' for its region '${part.field}', as a method.`;
    throw new QomError('missing-method', message);
  }
  if (write?.length === 2) {
    const message = `'${names[1]}' of type '${device.type.name}' has two parameters, but is given an offset, a width and a value. Declare all three.`;
    throw new QomError('bad-method', message);
  }
  return {
    ...part,
    ...{ size: undefined, read, write, read64, write64 },
    registerName(offset, isWrite) {
      return this.registerName(part.field, offset, isWrite);
    },
  };
}

function handlersOf(device: Device, part: RegionPart): Handlers<Device> {
  const prototype: object = Object.getPrototypeOf(device);
  const known = tables.get(prototype) ?? new Map<RegionPart, Handlers<Device>>();
  if (!known.has(part)) tables.set(prototype, known.set(part, makeHandlers(device, part)));
  return known.get(part)!;
}

function addRegion(device: Device, part: RegionPart): void {
  const options = { name: part.field, size: amountOf(device, part.size), owner: device };
  const present = membersOf(device)[part.field] as Region | undefined;
  if (present?.size === options.size) return;
  present?.unmap();
  const Memory = part.memory && (part.memory === 'rom' ? RomRegion : RamRegion);
  addPart(
    device,
    part.field,
    Memory ? new Memory(options) : new IoRegion(device, handlersOf(device, part), options),
    'refitted',
  );
}

/** Makes a device's lines and regions, or remakes those whose count or size a property has since changed. */
export function fitParts(device: Device): DeviceParts {
  const { inputs, outputs, regions, timers } = layoutOf(device);
  for (const part of inputs) addLines(device, InputLine, part);
  for (const part of outputs) addLines(device, OutputLine, part);
  for (const part of regions) addRegion(device, part);
  const gather = <T>(parts: readonly { field: string }[]): T[] =>
    ([] as T[]).concat(...parts.map(({ field }) => membersOf(device)[field] as T | T[]));
  return {
    inputs: gather(inputs),
    outputs: gather(outputs),
    regions: gather(regions),
    timers: gather(timers),
  };
}

/** Gives a new device every field that it declares. */
export function addMembers(device: Device): DeviceParts {
  const { cells, timers } = layoutOf(device);
  for (const cell of cells)
    addField(device, cell.field, cell.create(device), cell.kind === 'value' ? 'state' : 'fixed');
  for (const { field } of timers) {
    const callback = (membersOf(device)[`on${capitalize(field)}`] as () => void).bind(device);
    addPart(device, field, new Timer(callback, () => `Timer '${field}' of ${device}`), 'fixed');
  }
  return fitParts(device);
}
