import type { Class } from '@qom/kernel';
import type { Migration, RegionDeclaration } from '../declare/declarations.js';
import type { Cell, RegisterCell } from '../state/cells.js';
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

/** The version of one class's own state. */
export interface Level {
  readonly type: string;
  readonly version: number;
  readonly migrations: Readonly<Record<number, Migration>>;
  /** The names that came with each version. */
  readonly added: Readonly<Record<number, readonly string[]>>;
}

/** Everything that a device class declares, its bases included. */
export interface Layout {
  readonly bus: Class<Bus> | undefined;
  readonly cells: readonly Cell[];
  readonly registers: readonly RegisterCell[];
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
  inputs: [],
  outputs: [],
  timers: [],
  regions: [],
  derived: [],
  levels: [],
};

/** The layout of a device, or of a class given its prototype. Anything else has an empty one. */
export function layoutOf(device: object): Layout {
  return (device as { _layout?: Layout })._layout ?? EMPTY;
}

export const capitalize = (name: string): string => name[0].toUpperCase() + name.slice(1);
