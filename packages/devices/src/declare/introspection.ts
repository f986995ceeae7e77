import { typeInfo, type Type } from '@qom/kernel';
import { describeType, type Json, type JsonObject, type TypeSchema } from '@qom/properties';
import type { Cell } from '../state/cells.js';
import type { RegisterCell } from '../state/register-cell.js';
import type { Bus } from '../device/bus.js';
import { keysToJson } from './keys.js';
import type { Device } from '../device/device.js';
import { layoutOf, membersOf, type LinePart, type RegionPart } from '../device/layout.js';
import type { DeviceParts } from '../device/parts.js';
import type { FieldAccess } from '../state/declarations.js';

/** A line, or an array of lines, in a {@link DeviceSchema}. */
export type LineSchema = {
  /** Its name. */
  readonly name: string;
  /** Whether the device listens to it or drives it. */
  readonly direction: 'input' | 'output';
  /** What it means. */
  readonly description: string;
  /** For an array, its length or the field of the property that gives it. */
  readonly count?: number | string;
};

/** A region in a {@link DeviceSchema}. */
export type RegionSchema = {
  /** Its name. */
  readonly name: string;
  /** Whether handlers, memory or other regions are behind it. */
  readonly kind: 'io' | 'ram' | 'rom' | 'container';
  /** What it is. */
  readonly description: string;
  /** Its length in bytes, or the field of the property that gives it. */
  readonly size: number | string;
  /** For an array, its length or the field of the property that gives it. */
  readonly count?: number | string;
  /** Says so if its values are big-endian. */
  readonly endian?: 'big';
  /** The names that it declares for its offsets. */
  readonly names?: Readonly<Record<number, string>>;
  /** For a container, the regions in it. */
  readonly contains?: readonly {
    readonly name: string;
    readonly offset: number;
    readonly stride?: number;
    readonly priority?: number;
  }[];
};

/** A piece of state in a {@link DeviceSchema}. */
export type StateSchema = {
  /** Its name. */
  readonly name: string;
  /** What holds it. */
  readonly kind: 'value' | 'register' | 'queue' | 'mapping';
  /** The short name of its value type. */
  readonly type: string;
  /** What it means. */
  readonly description: string;
  /** The JSON Schema of its value. */
  readonly schema: JsonObject;
  /** Its value at power-on. Bytes do not show theirs, which may be long. */
  readonly reset?: Json;
  /** The resets that leave it alone. */
  readonly survives?: 'warm' | 'any';
  /** A register's place in its region. */
  readonly offset?: number;
  /** The region that a mapping places, or that a register is in unless that is `registers`. */
  readonly region?: string;
  /** For an array of registers or mappings, its length or the field of the property that gives it. */
  readonly count?: number | string;
  /** For an array of registers in one region, how many bytes apart they begin. */
  readonly stride?: number;
  /** A register's fields. */
  readonly fields?: readonly {
    readonly name: string;
    readonly bit: number;
    readonly width: number;
    readonly access: FieldAccess;
    readonly description?: string;
  }[];
};

/** All that a type declares, as JSON. A type that is no device has no lines, regions, state or timers. */
export type DeviceSchema = TypeSchema & {
  /** The type of bus that it plugs into. */
  readonly bus?: string;
  /** Its lines. */
  readonly lines: readonly LineSchema[];
  /** Its regions. */
  readonly regions: readonly RegionSchema[];
  /** Its state. */
  readonly state: readonly StateSchema[];
  /** Its timers. */
  readonly timers: readonly { readonly name: string; readonly description: string }[];
  /** Its ways to master its bus, if it has any. */
  readonly masters?: readonly { readonly name: string; readonly description: string }[];
  /** What it has under the keys that its bases have added, if they have added any. */
  readonly keys?: JsonObject;
  /** The version of the state that the class itself declares. */
  readonly version?: number;
};

const lineSchema = (
  direction: LineSchema['direction'],
  { field, description, count }: LinePart,
): LineSchema => ({
  name: field,
  direction,
  description: description!,
  ...(count !== undefined && { count }),
});

function regionSchema({
  field,
  memory,
  description,
  size,
  count,
  endian,
  names,
  contains,
}: RegionPart): RegionSchema {
  const places = Object.entries(contains ?? {}).map(([name, place]) => ({
    name,
    ...(typeof place === 'number' ? { offset: place } : place),
  }));
  return {
    name: field,
    kind: contains ? 'container' : (memory ?? 'io'),
    description: description ?? `The region '${field}'`,
    size,
    ...(count !== undefined && { count }),
    ...(endian === 'big' && { endian }),
    ...(names && { names }),
    ...(contains && { contains: places }),
  };
}

function stateSchema(cell: Cell): StateSchema {
  const { field, kind, type, description, survives, offset, shape, region, length, count, stride } =
    cell as Cell & Partial<RegisterCell>;
  return {
    name: field,
    kind,
    type: type.name,
    description: description ?? `The ${kind} '${field}'`,
    schema: type.jsonSchema(),
    ...(type.kind !== 'bytes' && { reset: type.toJson(cell.reset) }),
    ...(survives && { survives }),
    ...(offset !== undefined && { offset }),
    ...(region !== undefined && (kind === 'mapping' || region !== 'registers') && { region }),
    ...(length !== undefined && { count: length }),
    ...(count !== undefined && offset !== undefined && { stride }),
    ...(shape && { fields: shape.fields }),
  };
}

/** Describes any class or interface from its declarations alone. Nothing is constructed. */
export function describeDevice(type: Type): DeviceSchema {
  const { bus, inputs, outputs, regions, cells, timers, levels, masters, keys } = layoutOf(
    typeof type === 'function' ? type.prototype : {},
  );
  const level = levels.find((each) => each.type === typeInfo(type).name);
  return {
    ...describeType(type),
    ...(bus && { bus: typeInfo(bus).name }),
    lines: [
      ...inputs.map((part) => lineSchema('input', part)),
      ...outputs.map((part) => lineSchema('output', part)),
    ],
    regions: regions.map(regionSchema),
    state: cells.map(stateSchema),
    timers: timers.map(({ field, description }) => ({
      name: field,
      description: description ?? `The timer '${field}'`,
    })),
    ...(masters.length > 0 && {
      masters: masters.map(({ field, description }) => ({ name: field, description: description! })),
    }),
    ...(keys.length > 0 && { keys: keysToJson(keys) }),
    ...(level && { version: level.version }),
  };
}

/** A device's lines, regions and timers. */
export function partsOf(device: Device): DeviceParts {
  return device._life.parts;
}

/** The present value of each piece of a device's or a bus's declared state, as JSON. Looking changes nothing. */
export function stateOf(device: Device | Bus): Record<string, Json> {
  const { cells } = layoutOf(device);
  return Object.fromEntries(cells.map((cell) => [cell.field, cell.type.toJson(cell.get(membersOf(device)))]));
}
