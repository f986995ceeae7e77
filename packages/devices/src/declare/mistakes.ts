import type { Device } from '../device/device.js';
import type {
  FieldAccess,
  FieldDeclaration,
  MappingDeclaration,
  AnyRegister,
  StateDeclaration,
} from '../state/declarations.js';
import type { LinesDeclaration, Named, PlaceDeclaration, RegionDeclaration } from './declarations.js';

/** Nothing is one of these, so the compiler's first line about a wrong declaration shows `Text`. */
export interface Mistake<Text extends string> {
  /** It does not exist at run time. */
  readonly '~mistake': Text;
}

/** The methods that a class must have. It stands first in a base class, so that an error begins with them. */
export interface MustHaveMethods<Names extends string> {
  /** What the extending class's instances must be. */
  readonly prototype: Record<Names, unknown>;
}

/** A mistake for each key of `Given` that `Known` lacks. */
export type UnknownKeys<Given, Known> = Given extends object
  ? { readonly [K in Exclude<keyof Named<Given>, keyof Known> & string]: Mistake<`There is no key '${K}'`> }
  : unknown;

/** The names that no member may have, as every device has them or their hooks. */
export type ReservedNames =
  | keyof Device
  | ('attach' | 'updateLines' | 'beforeSave' | 'checkState' | 'afterLoad' | 'untilUnrealize' | 'addDevice');

/** The names of timers and inputs whose hooks every device has. */
export type ReservedHooks = 'detach' | 'realize' | 'unrealize' | 'finalize' | 'propertyChange';

/** As `T`, but a value in a table may have lost its exact type. Those are checked at run time. */
export type FromTable<T> = {
  readonly [K in keyof T]: K extends 'fields'
    ? Readonly<Record<string, number | FromTable<FieldDeclaration>>>
    : K extends 'size'
      ? number
      : K extends 'access' | 'survives'
        ? string
        : T[K];
};

/** A mistake if `Given[K]` is known to be none of `Allowed`. */
export type OneOf<Given, K extends string, Allowed, Text extends string> = K extends keyof Given
  ? NonNullable<Given[K]> extends infer Value
    ? string extends Value
      ? unknown
      : number extends Value
        ? unknown
        : [Value] extends [Allowed]
          ? unknown
          : { readonly [_ in K]: Mistake<Text> }
    : never
  : unknown;

/** The mistakes in a register or a field, besides unknown keys. */
export type RegisterMistakes<Given> = OneOf<Given, 'size', 1 | 2 | 4 | 8, 'A size is 1, 2, 4 or 8 bytes'> &
  OneOf<Given, 'survives', 'warm' | 'any', "It survives 'warm' or 'any' reset"> &
  OneOf<
    Given,
    'access',
    FieldAccess,
    'An access is read-write, read-only, write-only, write-one-to-clear or clear-on-read'
  > &
  (Given extends { readonly fields: infer Fields }
    ? {
        readonly fields: {
          readonly [K in keyof Fields]: UnknownKeys<Fields[K], FieldDeclaration> &
            RegisterMistakes<Fields[K]>;
        };
      }
    : unknown);

/** The mistakes in the places of a container's regions. */
export type RegionMistakes<Given> = Given extends { readonly contains: infer Places }
  ? { readonly contains: { readonly [K in keyof Places]: UnknownKeys<Places[K], PlaceDeclaration> } }
  : unknown;

/** What is wrong with each entry of a section of a declaration, whose entries should be like `Known`. */
export type SectionMistakes<Section, Known, Taken> = {
  readonly [K in keyof Section]: K extends Taken
    ? Mistake<`The name '${K & string}' is taken`>
    : UnknownKeys<Section[K], Known> &
        ('fields' extends keyof Known ? RegisterMistakes<Section[K]> : RegionMistakes<Section[K]>);
};

/**
 * What a section must be besides its own type: anything if it is sound, and otherwise its mistakes. It may not have
 * the names in `Taken`, or those of the sections `Others`. As a look-up that distributes over the sections, it lets a
 * generic one pass when its constraint does.
 */
export type Checked<Section, Known, Taken, Others> = {
  sound: unknown;
  wrong: SectionMistakes<Section, Known, Taken | keyof Named<Others>>;
}[Others extends unknown
  ? Section extends SectionMistakes<Section, Known, Taken | keyof Named<Others>>
    ? 'sound'
    : 'wrong'
  : never];

/** `Sound` if `Name` is free, and otherwise a mistake. It is a look-up for the same reason as {@link Checked}. */
export type IfFree<Name extends string, Taken, Others, Sound> = {
  sound: Sound;
  wrong: Mistake<`The name '${Name & (Taken | keyof Named<Others>) & string}' is taken`>;
}[Others extends unknown
  ? Name extends unknown
    ? string extends Name
      ? 'sound'
      : Name extends Taken | keyof Named<Others>
        ? 'wrong'
        : 'sound'
    : never
  : never];

/** As {@link Checked}, for a section of which only the names are known. */
export type CheckedNames<Names extends string, Taken, Others> = {
  readonly [K in Names]: IfFree<K, Taken, Others, unknown>;
};

/** The fields of the properties of a class whose constructor takes `Args`. */
export type PropertyNames<Args extends unknown[], Instance> = [Args] extends [never]
  ? never
  : Args extends []
    ? never
    : keyof Named<Pick<Instance, keyof NonNullable<Args[0]> & keyof Instance>>;

/** What a declaration must be besides its own type. `Taken` has the names that its base holds. */
export interface DeclarationChecks<
  Taken,
  Properties,
  State,
  Registers,
  Queues extends string,
  Inputs,
  Outputs,
  Timers extends string,
  Regions,
  Mappings,
  Masters extends string,
  Cells = Properties & State & Registers,
> {
  readonly state?: Checked<State, StateDeclaration, Taken, Properties>;
  readonly registers?: Checked<Registers, AnyRegister, Taken, Properties & State>;
  readonly queues?: CheckedNames<Queues, Taken, Cells>;
  readonly inputs?: Checked<Inputs, LinesDeclaration, Taken | ReservedHooks, Cells>;
  readonly outputs?: Checked<Outputs, LinesDeclaration, Taken, Cells & Inputs>;
  readonly timers?:
    | readonly { [K in Timers]: IfFree<K, Taken | ReservedHooks, Cells, K> }[Timers][]
    | CheckedNames<Timers, Taken | ReservedHooks, Cells>;
  readonly regions?: Checked<Regions, RegionDeclaration, Taken, Cells>;
  readonly mappings?: Checked<Mappings, MappingDeclaration, Taken, Cells & Regions>;
  readonly masters?: CheckedNames<Masters, Taken, Cells>;
}
