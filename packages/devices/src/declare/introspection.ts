import { typeInfo, type Type } from '@qom/kernel';
import { describeType, type Json, type JsonObject, type TypeSchema } from '@qom/properties';
import type { Cell, RegisterCell } from '../state/cells.js';
import type { Device } from '../device/device.js';
import { layoutOf, type LinePart, type RegionPart } from '../device/layout.js';
import { membersOf, type DeviceParts } from '../device/parts.js';
import type { FieldAccess } from '../state/register.js';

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
  /** Whether handlers or memory are behind it. */
  readonly kind: 'io' | 'ram' | 'rom';
  /** What it is. */
  readonly description: string;
  /** Its length in bytes, or the field of the property that gives it. */
  readonly size: number | string;
};

/** A piece of state in a {@link DeviceSchema}. */
export type StateSchema = {
  /** Its name. */
  readonly name: string;
  /** What holds it. */
  readonly kind: 'value' | 'register' | 'queue';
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
  /** A register's fields. */
  readonly fields?: readonly {
    readonly name: string;
    readonly bit: number;
    readonly width: number;
    readonly access: FieldAccess;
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

function regionSchema({ field, memory, description, size }: RegionPart): RegionSchema {
  return { name: field, kind: memory ?? 'io', description: description ?? `The region '${field}'`, size };
}

function stateSchema(cell: Cell): StateSchema {
  const { field, kind, type, description, survives, offset, shape } = cell as Cell & Partial<RegisterCell>;
  return {
    name: field,
    kind,
    type: type.name,
    description: description ?? `The ${kind} '${field}'`,
    schema: type.jsonSchema(),
    ...(type.kind !== 'bytes' && { reset: type.toJson(cell.reset) }),
    ...(survives && { survives }),
    ...(offset !== undefined && { offset }),
    ...(shape && { fields: shape.fields }),
  };
}

/** Describes any class or interface from its declarations alone. Nothing is constructed. */
export function describeDevice(type: Type): DeviceSchema {
  const { bus, inputs, outputs, regions, cells, timers, levels } = layoutOf(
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
    ...(level && { version: level.version }),
  };
}

/** A device's lines, regions and timers. */
export function partsOf(device: Device): DeviceParts {
  return device._life.parts;
}

/** The present value of each piece of a device's declared state, as JSON. Looking changes nothing. */
export function stateOf(device: Device): Record<string, Json> {
  const { cells } = layoutOf(device);
  return Object.fromEntries(cells.map((cell) => [cell.field, cell.type.toJson(cell.get(membersOf(device)))]));
}
