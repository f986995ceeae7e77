import { checkKeys, QomError, typeInfo, type Class } from '@qom/kernel';
import { t, type Json, type ValueType } from '@qom/properties';
import type { Device } from '../device/device.js';
import { layoutOf, type KeyPart } from '../device/layout.js';
import { refuser } from '../state/cells.js';
import type { DeviceSchema } from './introspection.js';

/** A value as a declaration gives it, where nothing need be mutable. */
export type Given<T> = T extends Uint8Array ? T : { readonly [K in keyof T]: Given<T[K]> };

/** What the two forms of {@link defineKey} share. */
export interface KeyOptions<T> {
  /** What the key says about a type. */
  readonly description: string;
  /** Its value for a type that gives none. Without one a concrete type must give it, unless it is optional. */
  readonly default?: Given<T>;
  /** Runs as each concrete type is defined, and throws to refuse it. `type` is all that the type declares. */
  check?(value: T, type: DeviceSchema): void;
}

/** A key that the subclasses of a device may have in their declarations. {@link defineKey} makes one. */
export class DeclarationKey<T> {
  /** @internal Its type or, for a record, that of each entry. */
  readonly options: KeyOptions<T> & { readonly type?: ValueType; readonly each?: ValueType };

  /** @internal */
  constructor(options: DeclarationKey<T>['options']) {
    this.options = options;
  }

  /** What a device, or a concrete class, has under this key. Treat it as read-only: a class shares it. */
  of(subject: Device | Class<Device>): T {
    const isClass = typeof subject === 'function';
    const part = layoutOf(isClass ? subject.prototype : Object(subject)).keys.find(({ key }) => key === this);
    if (part) return part.value as T;
    const name = isClass ? typeInfo(subject).name : subject;
    throw new QomError('bad-value', `${name} has no base with this key: ${this.options.description}.`);
  }
}

/**
 * Makes a declaration key for a base class to list in its `keys`. What a subclass gives is checked against
 * `type`, by the compiler and at run time, and `describeDevice` shows it. A subclass's value replaces its
 * base's; if it is a struct, member by member.
 */
export function defineKey<T>(
  options: { readonly type: ValueType<T> } & KeyOptions<NoInfer<T>>,
): DeclarationKey<T>;
/** As above, for a record by name whose entries are checked against `each`. A subclass adds or replaces entries. */
export function defineKey<T>(
  options: { readonly each: ValueType<T> } & KeyOptions<Record<string, NoInfer<T>>>,
): DeclarationKey<Record<string, T>>;
export function defineKey(options: DeclarationKey<unknown>['options']): DeclarationKey<unknown> {
  checkKeys(options, ['type', 'each', 'description', 'default', 'check'], 'A key');
  const refuse = refuser('A key');
  if (!options?.description) refuse('needs a description.');
  const type = options.type ?? options.each;
  if (typeof type?.check !== 'function' || (options.type && options.each))
    refuse("needs one of 'type' and 'each'.");
  if (type!.target) refuse(`cannot be a ${type!.kind}. A declaration is plain data.`);
  return new DeclarationKey(options);
}

const optionsOf = ({ key }: KeyPart): DeclarationKey<unknown>['options'] =>
  (key as DeclarationKey<unknown>).options;

const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && !!value && !Array.isArray(value);

/** The type of a key's whole value. An abstract class may leave a struct's members for its subclasses to give. */
function typeOf(part: KeyPart, value: unknown, partial: boolean): ValueType {
  const { type, each } = optionsOf(part);
  if (each)
    return t.struct(
      Object.fromEntries(Object.keys(isRecord(value) ? value : {}).map((name) => [name, each])),
    );
  if (!partial || !type!.members) return type!;
  const members = [...type!.members].map(([name, { type }]) => [
    name,
    type.kind === 'optional' ? type : t.optional(type),
  ]);
  return t.struct(Object.fromEntries(members));
}

/** Checks what a declaration gives for an inherited key, and lays it over what the base has. */
export function inheritKey(part: KeyPart, given: unknown, type: string, abstract: boolean): KeyPart {
  const options = optionsOf(part);
  const merges = (options.each || options.type!.members) && isRecord(given);
  const value = merges ? { ...(part.value as object), ...given } : given === undefined ? part.value : given;
  if (value === undefined && (abstract || options.type!.kind === 'optional')) return part;
  if (value === undefined) refuser(`Type '${type}'`)(`needs the key '${part.name}': ${options.description}.`);
  try {
    return {
      ...part,
      value: typeOf(part, value, abstract).check(value, `Key '${part.name}' of type '${type}'`),
    };
  } catch (cause) {
    throw new QomError('bad-declaration', (cause as Error).message, { cause });
  }
}

/** The part of a layout for a key that a class introduces. */
export function introduceKey(name: string, key: unknown, type: string): KeyPart {
  if (!(key instanceof DeclarationKey))
    return refuser(`Key '${name}' of type '${type}'`)('must come from defineKey.');
  const { each, default: fallback = each && {} } = key.options;
  return inheritKey({ name, key, value: undefined }, fallback, type, true);
}

/** Lets each key look at a concrete type. */
export function runKeyChecks(parts: readonly KeyPart[], schema: DeviceSchema): void {
  for (const part of parts) {
    try {
      optionsOf(part).check?.(part.value, schema);
    } catch (cause) {
      const message = `Key '${part.name}' of type '${schema.name}' is wrong: ${(cause as Error).message}`;
      throw new QomError('bad-declaration', message, { cause });
    }
  }
}

/** The keys that have values, as JSON. */
export function keysToJson(parts: readonly KeyPart[]): Record<string, Json> {
  const given = parts.filter(({ value }) => value !== undefined);
  return Object.fromEntries(
    given.map((part) => [part.name, typeOf(part, part.value, true).toJson(part.value)]),
  );
}
