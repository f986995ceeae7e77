import { QomError, QomObject, type Type } from '@qom/kernel';
import { isRecord, parseJson, type Json, type JsonObject } from '../json.js';

/** The closed set of kinds that a value type can have. */
export type ValueKind =
  | 'bool'
  | 'integer'
  | 'size'
  | 'number'
  | 'string'
  | 'bytes'
  | 'enum'
  | 'array'
  | 'struct'
  | 'optional'
  | 'child'
  | 'link'
  | 'json';

/** What a value type shows to libraries that take a [Standard Schema](https://standardschema.dev). */
export interface StandardSchema<T> {
  /** The version of that standard. */
  readonly version: 1;
  /** The library's name. */
  readonly vendor: string;
  /** Gives `{ value }` or `{ issues }`, and never throws. */
  readonly validate: (
    value: unknown,
  ) =>
    | { readonly value: T; readonly issues?: undefined }
    | { readonly issues: readonly { readonly message: string }[] };
  /** Carries `T` for the compiler. It does not exist at run time. */
  readonly types?: { readonly input: T; readonly output: T };
}

/** One member of a struct. */
export interface StructMember<T = unknown> {
  /** The type of its value. */
  readonly type: ValueType<T>;
  /** What it means. */
  readonly description?: string;
}

/**
 * A type of value, from {@link t}. The methods that take a value throw `bad-value` for a wrong one, in a
 * message that begins with `what`. A `scope` is any object of the tree in which links are looked up.
 */
export interface ValueType<T = unknown> {
  /** Which of the closed set this is. */
  readonly kind: ValueKind;
  /** The short name that listings show: `uint32`, `str`, `link<bus>`. An optional has its content's name. */
  readonly name: string;
  /** The values that it takes, in words: `an integer from 0 to 255`. */
  readonly description: string;
  /** The values of an enum. */
  readonly values?: readonly string[];
  /** The type inside an array or an optional. */
  readonly element?: ValueType;
  /** The members of a struct. */
  readonly members?: ReadonlyMap<string, StructMember>;
  /** The fixed length of an array or of bytes. */
  readonly length?: number;
  /** The class or interface of a child or a link. */
  readonly target?: Type;
  /** Whether a link lets its target be finalized. */
  readonly weak?: boolean;
  /** Makes this a Standard Schema. */
  readonly '~standard': StandardSchema<T>;
  /** Validates a value and returns it; arrays, structs and bytes are copied. */
  check(value: unknown, what?: string): T;
  /** Reads a JSON value, strictly: `"1"` is not an integer. */
  fromJson(json: unknown, what?: string, scope?: QomObject): T;
  /** Reads command-line text, such as `0x3f8`, `on` or `1.5M`. */
  parse(text: string, what?: string, scope?: QomObject): T;
  /** Gives the JSON value that `fromJson` reads back without loss. */
  toJson(value: T): Json;
  /** The JSON Schema of what `fromJson` accepts. */
  jsonSchema(): JsonObject;
}

/** The TypeScript type of a value type's values. */
export type Infer<V> = V extends ValueType<infer T> ? T : never;

const LONGEST_SHOWN = 60;

function show(value: unknown): string {
  if (typeof value === 'string') {
    const cut = value.length > LONGEST_SHOWN ? '...' : '';
    return `the string ${JSON.stringify(value.slice(0, LONGEST_SHOWN))}${cut}`;
  }
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (Array.isArray(value)) return `an array of ${value.length}`;
  if (isRecord(value)) return 'an object';
  return Object(value) === value && !(value instanceof QomObject)
    ? `a foreign ${typeof value}`
    : String(value);
}

/** What the value types share. By default a value is its own JSON, and its text is JSON too. */
export abstract class BaseType<T> implements ValueType<T> {
  abstract readonly kind: ValueKind;
  abstract readonly name: string;
  abstract readonly description: string;
  abstract check(value: unknown, what?: string): T;
  abstract jsonSchema(): JsonObject;

  get '~standard'(): StandardSchema<T> {
    const validate: StandardSchema<T>['validate'] = (value) => {
      try {
        return { value: this.check(value) };
      } catch (error) {
        return { issues: [{ message: (error as Error).message }] };
      }
    };
    return { version: 1, vendor: 'qom', validate };
  }

  fromJson(json: unknown, what?: string, _scope?: QomObject): T {
    return this.check(json, what);
  }

  toJson(value: T): Json {
    return value as Json;
  }

  parse(text: string, what?: string, _scope?: QomObject): T {
    let json: Json;
    try {
      json = parseJson(text);
    } catch (error) {
      return this.refuse(text, what, ` ${(error as Error).message}`);
    }
    return this.fromJson(json, what);
  }

  protected refuse(value: unknown, what = 'The value', hint = ''): never {
    throw new QomError(
      'bad-value',
      `${what} must be ${this.description} (${this.name}), not ${show(value)}.${hint}`,
    );
  }
}

export function badDeclaration(message: string): QomError {
  return new QomError('bad-declaration', message);
}
