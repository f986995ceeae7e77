import { checkKeys, type Class, type QomObject, type Type } from '@qom/kernel';
import type { NoStrays } from '../declarations.js';
import type { Json } from '../json.js';
import { Bytes } from './bytes.js';
import { AnyJson, List, Optional, Struct } from './compounds.js';
import { Notated, type Notation } from './notation.js';
import { Reference } from './references.js';
import { BigInteger, Bool, Enum, Integer, Real, Size, Text, type IntegerType } from './scalars.js';
import type { StructMember, ValueType } from './value-type.js';

/** The type of a `child<T>` property. It remembers the class, so that its options can be checked. */
export interface ChildType<C extends Class<QomObject>> extends ValueType<InstanceType<C>> {
  /** Always `child`. */
  readonly kind: 'child';
  /** The class that is created. */
  readonly target: C;
}

/** The value of one member, as it is given to `t.struct`. */
export type MemberValue<M> = M extends ValueType<infer T> ? T : M extends StructMember<infer T> ? T : never;

/** The values of a struct with the members `M`. Optional members may be left out. */
export type StructValue<M> = {
  -readonly [K in keyof M as undefined extends MemberValue<M[K]> ? never : K]: MemberValue<M[K]>;
} & { -readonly [K in keyof M as undefined extends MemberValue<M[K]> ? K : never]?: MemberValue<M[K]> };

/** The members `M`, with no unknown key in any. */
export type StrictMembers<M> = {
  [K in keyof M]: M[K] extends infer Member
    ? Member extends ValueType
      ? unknown
      : NoStrays<Member, StructMember>
    : never;
};

/** Makes the compiler refuse an unknown key in a struct's member. As a look-up, it lets generic members pass. */
export type CheckedMembers<M> = { sound: unknown; wrong: StrictMembers<M> }[M extends StrictMembers<M>
  ? 'sound'
  : 'wrong'];

const COUNT = new Integer('size', 0, Number.MAX_SAFE_INTEGER);
const count = (value: number | undefined): number | undefined =>
  value === undefined ? undefined : COUNT.check(value, 'A length');
const unsigned = (bits: number): IntegerType => new Integer(`uint${bits}`, 0, 2 ** bits - 1);
const signed = (bits: number): IntegerType =>
  new Integer(`int${bits}`, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1);

/** The value types. */
export const t = {
  /** True or false; `on` or `off` in text. */
  bool: new Bool() as ValueType<boolean>,
  /** An unsigned 8-bit integer. In text, integers are read as C reads them: `0x10`, `020` or `16`. */
  uint8: unsigned(8),
  /** An unsigned 16-bit integer. */
  uint16: unsigned(16),
  /** An unsigned 32-bit integer. */
  uint32: unsigned(32),
  /** An unsigned 64-bit integer, as a `bigint`. */
  uint64: new BigInteger('uint64', 0n, 2n ** 64n - 1n) as IntegerType<bigint>,
  /** A signed 8-bit integer. */
  int8: signed(8),
  /** A signed 16-bit integer. */
  int16: signed(16),
  /** A signed 32-bit integer. */
  int32: signed(32),
  /** A signed 64-bit integer, as a `bigint`. */
  int64: new BigInteger('int64', -(2n ** 63n), 2n ** 63n - 1n) as IntegerType<bigint>,
  /** A number of bytes, or an address, below 2^53; `64K` or `1.5M` in text. */
  size: new Size('size', 0, Number.MAX_SAFE_INTEGER) as IntegerType,
  /** A finite floating-point number. */
  number: new Real() as ValueType<number>,
  /** A string. */
  string: new Text() as ValueType<string>,
  /** Any JSON value, for a protocol's arguments and replies. A property cannot have this type. */
  json: new AnyJson() as ValueType<Json>,

  /** A `Uint8Array`, of a fixed length if one is given. It is base64 in JSON and hex in text. */
  bytes(length?: number): ValueType<Uint8Array> {
    return new Bytes(count(length));
  },

  /** One of the given strings. */
  enum<const T extends string>(values: readonly T[]): ValueType<T> {
    return new Enum([...values]);
  },

  /** Text that stands for an integer, and is kept in its usual form. JSON has the integer, and may give the text. */
  notation(integer: IntegerType, notation: Notation): ValueType<string> {
    return new Notated(integer, notation);
  },

  /** An array, with a fixed `length` or a `maxLength` if one is given. In text it is JSON, or `a,b,c`. */
  array<T>(element: ValueType<T>, limits: { length?: number; maxLength?: number } = {}): ValueType<T[]> {
    checkKeys(limits, ['length', 'maxLength'], 'An array');
    return new List(element, count(limits.length), count(limits.maxLength));
  },

  /** An object with these members and no others. Each is a value type, or `{ type, description }`. */
  struct<M extends Readonly<Record<string, ValueType | StructMember>>>(
    members: M & NoInfer<CheckedMembers<M>>,
  ): ValueType<StructValue<M>> {
    return new Struct(members) as ValueType as ValueType<StructValue<M>>;
  },

  /** A value or `undefined`, which is `null` in JSON, or left out of a struct. */
  optional<T>(element: ValueType<T>): ValueType<T | undefined> {
    return new Optional(element);
  },

  /** An object that is created with its parent, and is part of it for life. */
  child<C extends Class<QomObject>>(type: C): ChildType<C> {
    return new Reference('child', type) as ValueType as ChildType<C>;
  },

  /**
   * A reference to another object, or `undefined`. It keeps its target alive; a `weak` one is cleared
   * when the target is finalized, and is the one to use towards an ancestor. For a class that is not
   * defined yet, pass a function that returns it.
   */
  link<T>(
    type: Type<T> | (() => Type<T>),
    options: { weak?: boolean } = {},
  ): ValueType<(T & QomObject) | undefined> {
    checkKeys(options, ['weak'], 'A link');
    return new Reference('link', type as Type, options.weak) as ValueType as ValueType<
      (T & QomObject) | undefined
    >;
  },
};
