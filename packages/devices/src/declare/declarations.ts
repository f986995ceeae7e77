import type { AccessRules, ContainerRegion, IoRegion, RamRegion, Width } from '@qom/ioport';
import type { Class, Interface } from '@qom/kernel';
import type { Json, NoStrays, ObjectDeclaration, OptionsOf, ValueType } from '@qom/properties';
import type { Bus } from '../device/bus.js';
import type { Dma } from '../dma/dma.js';
import type { InputLine, OutputLine } from '../lines/lines.js';
import type {
  MappingDeclaration,
  QueueDeclaration,
  AnyRegister,
  StateDeclaration,
} from '../state/declarations.js';
import type { MovableMapping } from '../state/movable-mapping.js';
import type { Queue } from '../state/queue.js';
import type { Register64With, RegisterWith } from '../state/register.js';
import type { Timer } from '../time/clock.js';
import type { DeclarationKey, Given } from './keys.js';
import type { ReservedHooks } from './mistakes.js';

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
  /**
   * Makes it an array: how many there are, or the field of the property that says so. Its handlers are given
   * the index as their last argument.
   */
  readonly count?: number | string;
  /** Makes it a container, which needs no handlers: the place of each of the device's regions that it holds. */
  readonly contains?: Readonly<Record<string, number | PlaceDeclaration>>;
}

/** Where a region is in a container. A bare number stands for `{ offset }`. */
export interface PlaceDeclaration {
  /** Where it begins. */
  readonly offset: number;
  /** How many bytes apart those of an array begin; their size if left out. */
  readonly stride?: number;
  /** Lets it overlap others, of which the highest is seen; zero if left out. */
  readonly priority?: number;
}

/** The `state` of a declaration, with each reset value checked against its own type. */
export type StateDeclarations<S> = {
  readonly [K in keyof S]: StateDeclaration<
    S[K] extends { readonly type: ValueType<infer T> } ? T : unknown
  > &
    NoStrays<S[K], StateDeclaration>;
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
  Registers = Readonly<Record<string, AnyRegister>>,
  Queues extends string = string,
  Inputs = Readonly<Record<string, string | LinesDeclaration>>,
  Outputs = Readonly<Record<string, string | LinesDeclaration>>,
  Timers extends string = string,
  Regions = Readonly<Record<string, RegionDeclaration>>,
  BusClass = Class<Bus>,
  Mappings = Readonly<Record<string, MappingDeclaration>>,
  Masters extends string = string,
  Keys = Readonly<Record<string, DeclarationKey<unknown>>>,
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
  /** The mappings that a guest moves, which are state too. */
  readonly mappings?: Mappings;
  /** Its ways to master its bus, as descriptions by name. Each is a {@link Dma}. */
  readonly masters?: Readonly<Record<Masters, string>>;
  /** Further keys that its subclasses' declarations may have, each from {@link defineKey}. */
  readonly keys?: Keys;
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

/** What a declaration may have under the keys that its bases have added. */
export type KeyValues<Keys> = {
  readonly [K in keyof Keys]?: Keys[K] extends DeclarationKey<infer T>
    ? T extends readonly unknown[] | Uint8Array
      ? Given<T>
      : string extends keyof T
        ? Given<T>
        : Partial<Given<T>>
    : never;
};

/** What a class carries for the compiler if its subclasses may have `Keys`. */
export interface HasKeys<Keys> {
  /** It does not exist at run time. */
  readonly '~keys'?: Keys;
}

/** The entries of a section whose names the compiler knows. One that is made from a table has none. */
export type Named<Section> = { [K in keyof Section as string extends K ? never : K]: Section[K] };

/** `Member`, or an array of them if `Declaration` has a count. */
export type Counted<Declaration, Member> = Declaration extends { count: unknown }
  ? readonly Member[]
  : Member;

/** The name of the region that a register is in, if it has an offset. */
export type RegionOf<Register> = Register extends { offset: number }
  ? Register extends { region: infer Region extends string }
    ? Region
    : 'registers'
  : never;

/** The field that a register's declaration gives. */
export type RegisterField<Register, Regions> = Counted<
  Register &
    (RegionOf<Register> extends infer Region extends keyof Regions
      ? [Region] extends [never]
        ? unknown
        : Regions[Region] extends { count: unknown }
          ? { count: unknown }
          : unknown
      : unknown),
  Register extends { size: 8 }
    ? Register64With<Register extends { fields: infer F } ? F : object>
    : RegisterWith<Register extends { fields: infer F } ? F : object>
>;

/** The members of the sections that are made from tables, which only run time knows by name. */
export type TableFields<Names> = string extends Names
  ? // No other type lets a class have methods beside such members.
    // eslint-disable-next-line @typescript-eslint/no-explicit-any
    { [name: string]: any }
  : unknown;

/** The fields that a declaration gives a device. */
export type DeviceFields<
  State,
  Registers,
  Queues extends string,
  Inputs,
  Outputs,
  Timers extends string,
  Regions,
  Mappings = object,
  Masters extends string = never,
> = {
  -readonly [K in keyof Named<State>]: Named<State>[K] extends { readonly type: ValueType<infer T> }
    ? T
    : never;
} & { readonly [K in keyof Named<Registers>]: RegisterField<Named<Registers>[K], Regions> } & Readonly<
    Named<Record<Queues, Queue>>
  > & {
    readonly [K in keyof Named<Inputs>]: Named<Inputs>[K] extends string ? InputLine : readonly InputLine[];
  } & {
    readonly [K in keyof Named<Outputs>]: Named<Outputs>[K] extends string
      ? OutputLine
      : readonly OutputLine[];
  } & Readonly<Named<Record<Timers, Timer>>> & {
    readonly [K in keyof Named<Regions>]: Counted<
      Named<Regions>[K],
      Named<Regions>[K] extends { memory: string }
        ? RamRegion
        : Named<Regions>[K] extends { contains: object }
          ? ContainerRegion
          : IoRegion
    >;
  } & { readonly [K in keyof Named<Mappings>]: Counted<Named<Mappings>[K], MovableMapping> } & Readonly<
    Named<Record<Masters, Dma>>
  > &
  TableFields<
    | keyof State
    | keyof Registers
    | Queues
    | keyof Inputs
    | keyof Outputs
    | Timers
    | keyof Regions
    | keyof Mappings
    | Masters
  >;

/** The index that a handler or a hook is given last, if `Declaration` is of an array. */
export type IndexOf<Declaration> = Declaration extends { count: unknown } | readonly unknown[]
  ? [index: number]
  : [];

/** The handlers of the regions that `Region` names. Those of `registers` are methods, which a class can override. */
export type RegionHandlers<Region extends PropertyKey, Regions = object> = ('registers' extends Region
  ? {
      /** A guest's read of the region `registers`. */
      read(
        offset: number,
        width: Width,
        ...index: Regions extends { registers: infer R } ? IndexOf<R> : []
      ): number;
      /** A guest's write to the region `registers`. */
      write(
        offset: number,
        width: Width,
        value: number,
        ...index: Regions extends { registers: infer R } ? IndexOf<R> : []
      ): void;
    }
  : unknown) & {
  [K in Exclude<Region, 'registers'> as string extends K ? never : `read${Capitalize<K & string>}`]: (
    offset: number,
    width: Width,
    ...index: K extends keyof Regions ? IndexOf<Regions[K]> : []
  ) => number;
} & {
  [K in Exclude<Region, 'registers'> as string extends K ? never : `write${Capitalize<K & string>}`]: (
    offset: number,
    width: Width,
    value: number,
    ...index: K extends keyof Regions ? IndexOf<Regions[K]> : []
  ) => void;
};

/** The regions that hold registers with offsets, and so have ready handlers. */
export type ServedRegions<Registers> = { [K in keyof Registers]: RegionOf<Registers[K]> }[keyof Registers];

/** The names of the hooks of timers. */
export type TimerHooks<Timers extends string> = string extends Timers ? never : `on${Capitalize<Timers>}`;

/** The methods that a declaration calls, as the compiler checks them. */
export type DeviceMethods<Registers, Inputs, Timers extends string, Regions> = {
  [K in TimerHooks<Timers>]: () => void;
} & {
  [K in Exclude<keyof Named<Inputs>, ReservedHooks> & string as `on${Capitalize<K>}`]?: (
    level: boolean,
    index: number,
  ) => void;
} & {
  [K in keyof Named<Registers> & string as `on${Capitalize<K>}Write`]?: (
    value: Named<Registers>[K] extends { size: 8 } ? bigint : number,
    previous: Named<Registers>[K] extends { size: 8 } ? bigint : number,
    ...index: IndexOf<RegisterField<Named<Registers>[K], Regions>>
  ) => void;
} & Partial<RegionHandlers<keyof Named<Regions>, Regions>>;
