import type { Device } from '../device/device.js';
import type { FieldAccess, FieldDeclaration, RegisterDeclaration } from '../state/declarations.js';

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
export type UnknownKeys<Given, Known> = {
  readonly [K in Exclude<keyof Given, keyof Known> & string]: Given extends string | number
    ? unknown
    : string extends K
      ? unknown
      : Mistake<`There is no key '${K}'`>;
} extends infer Mistakes
  ? Given extends object
    ? Mistakes
    : unknown
  : never;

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

/** What is wrong with each entry of a section of a declaration, whose entries should be like `Known`. */
export type SectionMistakes<Section, Known, Taken> = {
  readonly [K in keyof Section]: K extends Taken
    ? Mistake<`The name '${K & string}' is taken`>
    : UnknownKeys<Section[K], Known> &
        (keyof RegisterDeclaration extends keyof Known ? RegisterMistakes<Section[K]> : unknown);
};

/**
 * What a section must be besides its own type: anything if it is sound, and otherwise its mistakes. As a
 * look-up, it lets a generic section pass when its constraint does.
 */
export type Checked<Section, Known, Taken> = {
  sound: unknown;
  wrong: SectionMistakes<Section, Known, Taken>;
}[Section extends SectionMistakes<Section, Known, Taken> ? 'sound' : 'wrong'];

/** As {@link Checked}, for a list of names. */
export type CheckedNames<Names, Taken> = {
  sound: unknown;
  wrong: Mistake<`The name '${Names & Taken & string}' is taken`>;
}[[Names & Taken] extends [never] ? 'sound' : 'wrong'];
