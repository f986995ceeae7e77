import { checkKeys, QomError, suggest } from '@qom/kernel';
import { isRecord, MAX_DEPTH, type Json, type JsonObject } from '../json.js';
import { badDeclaration, BaseType, type StructMember, type ValueType } from './value-type.js';

type Reader = 'check' | 'fromJson';

/** Refuses what cannot be inside another value. Only a property can keep an object alive and up to date. */
function plain<V extends ValueType>(type: V, holder: string): V {
  if (!(type instanceof BaseType)) throw badDeclaration(`${holder} needs a value type, such as t.uint32.`);
  if (type.kind === 'link' || type.kind === 'child')
    throw badDeclaration(`${holder} cannot hold a ${type.kind}.`);
  return type;
}

/** How a message about any part of a value begins. A part's own label ends with its comma already. */
const within = (what: string): string => (what.endsWith(',') ? what : `${what},`);

export class List<T> extends BaseType<T[]> {
  readonly kind = 'array';
  readonly name: string;
  readonly description: string;

  constructor(
    readonly element: ValueType<T>,
    readonly length?: number,
    private readonly maxLength?: number,
  ) {
    super();
    this.name = `${plain(element, 'An array').name}[]`;
    const count = length ?? (maxLength === undefined ? 'any number of' : `at most ${maxLength}`);
    this.description = `an array of ${count} items, each ${element.description}`;
  }

  check(value: unknown, what?: string): T[] {
    return this.read('check', value, what);
  }

  override fromJson(json: unknown, what?: string): T[] {
    return this.read('fromJson', json, what);
  }

  override toJson(value: T[]): Json {
    return value.map((item) => this.element.toJson(item));
  }

  /** Takes JSON, or the items' own text between commas. */
  override parse(text: string, what?: string): T[] {
    if (text.startsWith('[')) return super.parse(text, what);
    return this.check(text ? text.split(',').map((item) => this.element.parse(item, what)) : [], what);
  }

  jsonSchema(): JsonObject {
    const max = this.length ?? this.maxLength;
    return {
      type: 'array',
      items: this.element.jsonSchema(),
      ...(this.length !== undefined && { minItems: this.length }),
      ...(max !== undefined && { maxItems: max }),
    };
  }

  private read(reader: Reader, value: unknown, what = 'The value'): T[] {
    const count = Array.isArray(value) ? value.length : NaN;
    if (count !== (this.length ?? count) || count > (this.maxLength ?? count)) this.refuse(value, what);
    const start = within(what);
    const items: T[] = [];
    for (let i = 0; i < count; i++)
      items.push(this.element[reader]((value as unknown[])[i], `${start} item ${i},`));
    return items;
  }
}

export class Optional<T> extends BaseType<T | undefined> {
  readonly kind = 'optional';
  readonly name: string;
  readonly description: string;

  constructor(readonly element: ValueType<T>) {
    super();
    this.name = plain(element, 'An optional').name;
    this.description = `${element.description}, or nothing`;
  }

  check(value: unknown, what?: string): T | undefined {
    return value === undefined ? undefined : this.element.check(value, what);
  }

  override fromJson(json: unknown, what?: string): T | undefined {
    return json === null ? undefined : this.element.fromJson(json, what);
  }

  override toJson(value: T | undefined): Json {
    return value === undefined ? null : this.element.toJson(value);
  }

  override parse(text: string, what?: string): T {
    return this.element.parse(text, what);
  }

  jsonSchema(): JsonObject {
    return { anyOf: [this.element.jsonSchema(), { type: 'null' }] };
  }
}

/** A struct leaves an optional member out, where a lone optional is `null`. */
const present = (type: ValueType): ValueType => (type.kind === 'optional' ? type.element! : type);

export class Struct extends BaseType<Record<string, unknown>> {
  readonly kind = 'struct';
  readonly name = 'struct';
  readonly description: string;
  readonly members = new Map<string, StructMember>();

  constructor(members: Readonly<Record<string, ValueType | StructMember>>) {
    super();
    for (const [key, given] of Object.entries(members)) {
      const member = 'type' in given ? given : { type: given };
      plain(member.type, `Member '${key}'`);
      checkKeys(member, ['type', 'description'], `Member '${key}'`);
      this.members.set(key, member);
    }
    this.description = `an object with ${[...this.members.keys()].join(', ') || 'no members'}`;
  }

  check(value: unknown, what?: string): Record<string, unknown> {
    return this.read('check', value, what);
  }

  override fromJson(json: unknown, what?: string): Record<string, unknown> {
    return this.read('fromJson', json, what);
  }

  override toJson(value: Record<string, unknown>): Json {
    const given = [...this.members].filter(([key]) => Object.hasOwn(value, key) && value[key] !== undefined);
    return Object.fromEntries(given.map(([key, { type }]) => [key, type.toJson(value[key])]));
  }

  jsonSchema(): JsonObject {
    const members = [...this.members];
    const schema = ({ type, description }: StructMember): JsonObject => ({
      ...present(type).jsonSchema(),
      ...(description && { description }),
    });
    return {
      type: 'object',
      properties: Object.fromEntries(members.map(([key, member]) => [key, schema(member)])),
      required: members.filter(([, { type }]) => type.kind !== 'optional').map(([key]) => key),
      additionalProperties: false,
    };
  }

  private read(reader: Reader, value: unknown, what = 'The value'): Record<string, unknown> {
    if (!isRecord(value)) this.refuse(value, what);
    const stray = Object.keys(value).find((key) => !this.members.has(key));
    if (stray !== undefined) {
      throw new QomError(
        'bad-value',
        `${what} has no member '${stray}'.${suggest(stray, this.members.keys())}`,
      );
    }
    const start = within(what);
    const entries: [string, unknown][] = [];
    for (const [key, { type }] of this.members) {
      const given = Object.hasOwn(value, key) ? value[key] : undefined;
      if (given !== undefined) entries.push([key, present(type)[reader](given, `${start} member '${key}',`)]);
      else if (type.kind !== 'optional')
        throw new QomError('bad-value', `${what} lacks the member '${key}'.`);
    }
    return Object.fromEntries(entries);
  }
}

function isJson(value: unknown, depth: number): boolean {
  if (value === null || typeof value !== 'object') {
    return value === null || Number.isFinite(value) || ['string', 'boolean', 'bigint'].includes(typeof value);
  }
  if (depth >= MAX_DEPTH) return false;
  if (Array.isArray(value)) return value.every((item) => isJson(item, depth + 1));
  return (
    isRecord(value) && Object.values(value).every((item) => item === undefined || isJson(item, depth + 1))
  );
}

export class AnyJson extends BaseType<Json> {
  readonly kind = 'json';
  readonly name = 'any';
  readonly description = 'a JSON value';

  check(value: unknown, what?: string): Json {
    return isJson(value, 0) ? (value as Json) : this.refuse(value, what);
  }

  jsonSchema(): JsonObject {
    return {};
  }
}

/** Whether a type is, or holds, the one that introspection could say nothing about. */
export function holdsAnyJson({ kind, element, members }: ValueType): boolean {
  const inner = element ? [element] : [...(members?.values() ?? [])].map((member) => member.type);
  return kind === 'json' || inner.some(holdsAnyJson);
}
