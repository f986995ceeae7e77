import type { Class } from '@qom/kernel';
import type { Migration, RegionDeclaration } from '../declare/declarations.js';
import type { Cell, Members } from '../state/cells.js';
import type { MappingCell } from '../state/movable-mapping.js';
import type { RegisterCell } from '../state/register-cell.js';
import type { Bus } from './bus.js';

/** A declared member that is not a cell. */
export interface Part {
  readonly field: string;
  readonly description: string | undefined;
}

/** A line, or an array of them if it has a count. */
export interface LinePart extends Part {
  readonly count: number | string | undefined;
}

export type RegionPart = Part & Omit<RegionDeclaration, 'description'>;

/** A declaration key that a base class has added, and what this class has under it. */
export interface KeyPart {
  readonly name: string;
  readonly key: object;
  readonly value: unknown;
}

/** The version of one class's own state. */
export interface Level {
  readonly type: string;
  readonly version: number;
  readonly migrations: Readonly<Record<number, Migration>>;
  /** The names that came with each version. */
  readonly added: Readonly<Record<number, readonly string[]>>;
}

/** Everything that a class of device or bus declares, its bases included. */
export interface Layout {
  readonly bus: Class<Bus> | undefined;
  readonly cells: readonly Cell[];
  readonly registers: readonly RegisterCell[];
  readonly mappings: readonly MappingCell[];
  readonly masters: readonly Part[];
  readonly keys: readonly KeyPart[];
  readonly inputs: readonly LinePart[];
  readonly outputs: readonly LinePart[];
  readonly timers: readonly Part[];
  readonly regions: readonly RegionPart[];
  readonly derived: readonly string[];
  readonly levels: readonly Level[];
}

const EMPTY: Layout = {
  bus: undefined,
  cells: [],
  registers: [],
  mappings: [],
  masters: [],
  keys: [],
  inputs: [],
  outputs: [],
  timers: [],
  regions: [],
  derived: [],
  levels: [],
};

/** The layout of a device or a bus, or of a class given its prototype. Anything else has an empty one. */
export function layoutOf(device: object): Layout {
  return (device as { _layout?: Layout })._layout ?? EMPTY;
}

export const membersOf = (owner: object): Members => owner as Members;
