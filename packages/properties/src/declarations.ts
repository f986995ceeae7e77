import type { Class, Derived, Implemented, Interface, QomObject, TypeDeclaration } from '@qom/kernel';
import type { Access, Family } from './table.js';
import type { ChildType } from './values/t.js';
import type { ValueType } from './values/value-type.js';

/** A property that holds or computes a value. */
export interface ValueDeclaration<T = unknown> {
  /** The type of its value. */
  readonly type: ValueType<T>;
  /** What it means, for help and introspection. */
  readonly description: string;
  /** The value it starts with. Without one it must be given to the constructor, unless it is optional. */
  readonly default?: Readonly<T>;
  /** When it can be set; `before-realize` if left out. */
  readonly access?: Access;
  /** Its name on a command line or in a protocol; by default the field's, in kebab-case. */
  readonly name?: string;
}

/** A property that is a child object. */
export interface ChildDeclaration<C extends Class<QomObject> = Class<QomObject>> {
  /** The child's class, as `t.child(Class)`. */
  readonly type: ChildType<C>;
  /** What it is, for help and introspection. */
  readonly description: string;
  /** What its constructor is given. */
  readonly options?: Partial<OptionsOf<C>>;
  /** Its name in the tree; by default the field's, in kebab-case. */
  readonly name?: string;
}

/** A property that stands for a property of a child. */
export interface AliasDeclaration<Target extends string = string> {
  /** The child's field and the field within it, such as `uart.chardev`. */
  readonly alias: Target;
  /** What it means here; by default the target's description. */
  readonly description?: string;
  /** Its name on a command line or in a protocol; by default the field's, in kebab-case. */
  readonly name?: string;
}

/** What a class's constructor takes: its properties, by field. */
export type OptionsOf<C extends Class> =
  ConstructorParameters<C> extends [] ? object : NonNullable<ConstructorParameters<C>[0]>;

/** The value of the property `K` among the declarations `P`, in a class whose base has the fields `Own`. */
export type PropertyValue<P, K extends keyof P, Own = object> = P[K] extends {
  readonly type: ValueType<infer T>;
}
  ? T
  : P[K] extends AliasDeclaration<`${infer Child}.${infer Field}`>
    ? (Child extends keyof P ? PropertyValue<P, Child> : Own[Child & keyof Own]) extends infer Holder
      ? Holder[Field & keyof Holder]
      : never
    : never;

/** Makes the compiler refuse each key of `Given` that `Known` lacks. */
export type NoStrays<Given, Known> = {
  readonly [Stray in Exclude<keyof Given, keyof Known>]: 'There is no such key';
};

/** The `properties` of a declaration, with each default checked against its own type. */
export type PropertyDeclarations<P> = {
  readonly [K in keyof P]: P[K] extends { readonly type: ChildType<infer C> }
    ? ChildDeclaration<C> & NoStrays<P[K], ChildDeclaration>
    : P[K] extends { readonly alias: string }
      ? AliasDeclaration<`${string}.${string}`> & NoStrays<P[K], AliasDeclaration>
      : ValueDeclaration<P[K] extends { readonly type: ValueType<infer T> } ? T : unknown> &
          NoStrays<P[K], ValueDeclaration>;
};

/** The keys of `P` whose declarations match `Shape`. */
export type KeysLike<P, Shape> = { [K in keyof P]: P[K] extends Shape ? K : never }[keyof P];

/** The values of the properties `Keys`. */
export type PropertyValues<Base extends Class, P, Keys extends keyof P> = {
  readonly [K in Keys]: PropertyValue<P, K, InstanceType<Base>>;
};

/** The constructor's options for a class that adds `P` to `Base` and gives defaults to `Defaulted`. */
export type ObjectOptions<Base extends Class, P, Defaulted> = Omit<OptionsOf<Base>, Defaulted & string> &
  Partial<OptionsOf<Base>> &
  (Exclude<
    keyof P,
    KeysLike<P, { access: 'computed' | 'read-only' } | { type: { kind: 'child' } }>
  > extends infer Settable extends keyof P
    ? {
        readonly [K in Settable]?:
          Readonly<PropertyValue<P, K, InstanceType<Base>>> | PropertyValue<P, K, InstanceType<Base>>;
      } & {
        readonly [
          K in Exclude<
            Settable,
            KeysLike<P, { default: unknown } | { alias: string }>
          > as undefined extends PropertyValue<P, K> ? never : K
        ]: unknown;
      }
    : never);

/** The static data of a class with properties. */
export interface ObjectDeclaration<
  Base extends Class = Class,
  P = object,
  Defaulted extends keyof OptionsOf<Base> = never,
  I extends readonly Interface[] = readonly Interface[],
  S = object,
> extends TypeDeclaration<I, S> {
  /** The properties that this class adds, by field. */
  readonly properties?: P;
  /** Other defaults for inherited properties, by field. */
  readonly defaults?: { readonly [K in Defaulted]: OptionsOf<Base>[K] };
  /**
   * The children that may appear at run time: one `name`, the numbered `name[*]`, or `*` for any name.
   * Any other child is refused, which keeps the schema whole.
   */
  readonly families?: Readonly<Record<string, Family>>;
  /** Whether a link to such an object shows its name alone, as a chardev's does, and not its path. */
  readonly linkedById?: boolean;
}

/** What {@link defineObject} returns. A layer above it adds its own `Members` and `Required` methods. */
export type ObjectClass<Base extends Class, P, Defaulted, I, Members = unknown, Required = unknown> = Derived<
  Base,
  object extends ObjectOptions<Base, P, Defaulted>
    ? [options?: ObjectOptions<Base, P, Defaulted>]
    : [options: ObjectOptions<Base, P, Defaulted>],
  PropertyValues<Base, P, Exclude<keyof P, KeysLike<P, { access: 'computed' }>>> & Members,
  Implemented<I> & PropertyValues<Base, P, KeysLike<P, { access: 'computed' }>> & Required
>;
