import type { AccessRules, IoRegion, RamRegion, Width } from '@qom/ioport';
import type { Class, Interface } from '@qom/kernel';
import type { Json, ObjectDeclaration, OptionsOf, ValueType } from '@qom/properties';
import type { Bus } from '../device/bus.js';
import type { Timer } from '../time/clock.js';
import type { InputLine, OutputLine } from '../lines/lines.js';
import type { Queue } from '../state/queue.js';
import type { FieldAccess, FieldDeclaration, RegisterWith } from '../state/register.js';

/** What state, registers and queues share. */
export interface Stateful {
  /** What it holds, for introspection. */
  readonly description?: string;
  /** Keeps its value through a `warm` reset, or through `any`. By default every reset restores it. */
  readonly survives?: 'warm' | 'any';
}

/** A mutable field. */
export interface StateDeclaration<T = unknown> extends Stateful {
  /** The type of its value. Bytes of a fixed length are overwritten in place, so views of them stay valid. */
  readonly type: ValueType<T>;
  /** Its value at power-on and after a reset. By default zero, false or empty, or an enum's first value. */
  readonly reset?: Readonly<T>;
}

/** A register with named bit fields. */
export interface RegisterDeclaration extends Stateful {
  /**
   * Where it is in its region. The region then has ready handlers, which call `on<Name>Read()` before a
   * read, `on<Name>Write(value, previous)` after a write, and then `updateLines()`.
   */
  readonly offset?: number;
  /** The region that `offset` is in; `registers` if left out. */
  readonly region?: string;
  /** Its length in bytes; 1 if left out. */
  readonly size?: Width;
  /** Its value at power-on and after a reset; zero if left out. */
  readonly reset?: number;
  /** The access of the fields that state none, or of all its bits if it has no fields. */
  readonly access?: FieldAccess;
  /** Its fields by name. */
  readonly fields?: Readonly<Record<string, number | FieldDeclaration>>;
}

/** A queue of unsigned integers. */
export interface QueueDeclaration extends Stateful {
  /** The most items that it holds. */
  readonly capacity: number;
  /** The width of an item; 8 if left out. */
  readonly bits?: 8 | 16 | 32;
}

/** An array of lines. A single line is declared by its description alone. */
export interface LinesDeclaration {
  /** How many there are, or the field of the property that says so. */
  readonly count: number | string;
  /** What they mean. */
  readonly description: string;
}

/**
 * A region. The one named `registers` is served by the methods `read`, `write`, `read64` and `write64`;
 * one named `elcr` by `readElcr`, `writeElcr`, `readElcr64` and `writeElcr64`.
 */
export interface RegionDeclaration extends Omit<AccessRules, 'size'> {
  /** Its length in bytes, or the field of the property that gives it. */
  readonly size: number | string;
  /** What it is, for introspection. */
  readonly description?: string;
  /** Makes it memory, which needs no handlers, keeps its contents through a reset, and is saved. */
  readonly memory?: 'ram' | 'rom';
  /** Register names by offset, for traces. `'RBR/THR'` names a read and a write apart. */
  readonly names?: Readonly<Record<number, string>>;
}

/** The `state` of a declaration, with each reset value checked against its own type. */
export type StateDeclarations<S> = {
  readonly [K in keyof S]: StateDeclaration<
    S[K] extends { readonly type: ValueType<infer T> } ? T : unknown
  > & {
    readonly [Stray in Exclude<keyof S[K], keyof StateDeclaration>]: 'There is no such key';
  };
};

/** Turns a device's saved fields, as JSON, into those of the next version. */
export type Migration = (saved: Record<string, Json>) => Record<string, Json>;

/** The static data of a device. Each name in it becomes a typed field of the device. */
export interface DeviceDeclaration<
  Base extends Class = Class,
  Properties = object,
  Defaulted extends keyof OptionsOf<Base> = never,
  Interfaces extends readonly Interface[] = readonly Interface[],
  Shared = object,
  State = Readonly<Record<string, StateDeclaration>>,
  Registers = Readonly<Record<string, RegisterDeclaration>>,
  Queues extends string = string,
  Inputs = Readonly<Record<string, string | LinesDeclaration>>,
  Outputs = Readonly<Record<string, string | LinesDeclaration>>,
  Timers extends string = string,
  Regions = Readonly<Record<string, RegionDeclaration>>,
  BusClass = Class<Bus>,
> extends ObjectDeclaration<Base, Properties, Defaulted, Interfaces, Shared> {
  /** The class of bus that it plugs into. */
  readonly bus?: BusClass;
  /** Its mutable fields. They are reset, saved and restored with no further code. */
  readonly state?: State;
  /** Its registers, which are state too. */
  readonly registers?: Registers;
  /** Its queues, which are state too. */
  readonly queues?: Readonly<Record<Queues, QueueDeclaration>>;
  /** Its input lines. A change to `gate` calls `onGate(level, index)` or, without that, `updateLines()`. */
  readonly inputs?: Inputs;
  /** Its output lines. */
  readonly outputs?: Outputs;
  /** Its timers, as names or as descriptions by name. The one named `deadline` calls `onDeadline()`. */
  readonly timers?: readonly Timers[] | Readonly<Record<Timers, string>>;
  /** Its regions. */
  readonly regions?: Regions;
  /** Fields that change but are not state, such as caches. A reset and `afterLoad()` must rebuild them. */
  readonly derived?: readonly string[];
  /** The version of the state that this class declares; 1 if left out. Adding a field needs no new version. */
  readonly version?: number;
  /**
   * For each version, the children, memory regions and properties that came with it. `name[*]` stands for numbered
   * children. With an older snapshot they start as at power-on. A version that only adds needs no migration.
   */
  readonly added?: Readonly<Record<number, readonly string[]>>;
  /** For each earlier version, the step to the one after it. */
  readonly migrations?: Readonly<Record<number, Migration>>;
}

/** The fields that a declaration gives a device. */
export type DeviceFields<
  State,
  Registers,
  Queues extends string,
  Inputs,
  Outputs,
  Timers extends string,
  Regions,
> = {
  -readonly [K in keyof State]: State[K] extends { readonly type: ValueType<infer T> } ? T : never;
} & {
  readonly [K in keyof Registers]: RegisterWith<Registers[K] extends { fields: infer F } ? F : object>;
} & { readonly [K in Queues]: Queue } & {
  readonly [K in keyof Inputs]: Inputs[K] extends string ? InputLine : readonly InputLine[];
} & { readonly [K in keyof Outputs]: Outputs[K] extends string ? OutputLine : readonly OutputLine[] } & {
  readonly [K in Timers]: Timer;
} & { readonly [K in keyof Regions]: Regions[K] extends { memory: string } ? RamRegion : IoRegion };

/** The handlers of the regions that `Region` names. Those of `registers` are methods, which a class can override. */
export type RegionHandlers<Region extends PropertyKey> = ('registers' extends Region
  ? {
      /** A guest's read of the region `registers`. */
      read(offset: number, width: Width): number;
      /** A guest's write to the region `registers`. */
      write(offset: number, width: Width, value: number): void;
    }
  : unknown) & {
  [K in Exclude<Region, 'registers'> as `read${Capitalize<K & string>}`]: (
    offset: number,
    width: Width,
  ) => number;
} & {
  [K in Exclude<Region, 'registers'> as `write${Capitalize<K & string>}`]: (
    offset: number,
    width: Width,
    value: number,
  ) => void;
};

/** The regions that hold registers with offsets, and so have ready handlers. */
export type ServedRegions<Registers> = {
  [K in keyof Registers]: Registers[K] extends { offset: number }
    ? Registers[K] extends { region: infer Region extends string }
      ? Region
      : 'registers'
    : never;
}[keyof Registers];

/** The methods that a declaration calls, as the compiler checks them. */
export type DeviceMethods<Registers, Inputs, Timers extends string, Regions> = {
  [K in Timers as `on${Capitalize<K>}`]: () => void;
} & { [K in keyof Inputs & string as `on${Capitalize<K>}`]?: (level: boolean, index: number) => void } & {
  [K in keyof Registers & string as `on${Capitalize<K>}Write`]?: (value: number, previous: number) => void;
} & Partial<RegionHandlers<keyof Regions>>;
