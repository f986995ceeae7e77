import { QomError, secondCopy } from './errors.js';

/** What is known about a class or an interface without making an object. */
export interface TypeInfo {
  /** The name that users type, such as `isa-serial`. */
  readonly name: string;
  /** One sentence for help and introspection. */
  readonly description: string;
  /** Whether this is a class or an interface. */
  readonly kind: 'class' | 'interface';
  /** The type that a class extends. The root class and interfaces have none. */
  readonly parent: TypeInfo | undefined;
  /** Whether instances are refused. Every interface is abstract. */
  readonly abstract: boolean;
  /** Whether a user may create one by name, from a command line or a monitor. */
  readonly userCreatable: boolean;
  /** Every interface that it implements or extends, inherited ones included. */
  readonly interfaces: readonly Interface[];
  /** The methods that a concrete class must have, inherited ones included. */
  readonly methods: readonly string[];
}

/** A class whose instances are `T`, abstract or not. */
export type Class<T = object> = abstract new (...args: never) => T;

/** The run-time token of the TypeScript interface `T`. */
export interface Interface<T = object> extends TypeInfo {
  /** Carries `T` for the compiler. It does not exist at run time. */
  readonly '~instance'?: T;
}

/** A class or an interface: what a cast asks for. */
export type Type<T = object> = Class<T> | Interface<T>;

/**
 * Where a class or interface stands among the others, laid out so that a cast is one comparison:
 * `A` is a `B` when A's table holds B at B's slot. A class's slot is twice its depth, and each
 * interface has an odd one of its own.
 */
export class Lineage {
  /** Set once a class has been found fit to have instances. */
  concrete = false;

  constructor(
    readonly owner: Type,
    readonly info: TypeInfo,
    readonly slot: number,
    readonly table: (Type | undefined)[],
    /** The class that carries the declaration which names this one. */
    readonly declarer: Type,
    /** What subclasses inherit as `userCreatable`; an abstract class passes it on without having it. */
    readonly creatable: boolean,
  ) {
    table[slot] = owner;
    for (const token of info.interfaces) table[lineageOf(token).slot] = token;
    Object.defineProperty(owner, '_lineage', { value: this });
  }

  includes(wanted: Lineage): boolean {
    return this.table[wanted.slot] === wanted.owner;
  }
}

/** A string key, because V8 reads one faster than a symbol where many classes meet. */
export interface Carrier {
  _lineage?: Lineage;
}

export function attachClass(
  owner: Class,
  info: TypeInfo,
  creatable: boolean,
  declarer: Type = owner,
): Lineage {
  const base = info.parent || declarer !== owner ? lineageOf(Object.getPrototypeOf(owner)) : undefined;
  return new Lineage(owner, info, base ? base.slot + 2 : 0, base?.table.slice() ?? [], declarer, creatable);
}

let interfaceCount = 0;

export function attachInterface(token: Interface): Lineage {
  return new Lineage(token, token, 2 * interfaceCount++ + 1, [], token, false);
}

export function lineageOf(type: Type): Lineage {
  const lineage = (type as Carrier | undefined)?._lineage;
  return lineage instanceof Lineage && lineage.owner === type ? lineage : derive(type, lineage);
}

/** A subclass inherits its base's lineage as a static, and gets its own when it is first used. */
function derive(type: Type, inherited: unknown): Lineage {
  if (inherited instanceof Lineage && typeof type === 'function') {
    return attachClass(type, inherited.info, inherited.creatable, inherited.declarer);
  }
  if (inherited) throw secondCopy(type);
  const name = typeof type === 'function' ? type.name : String(type);
  throw new QomError('not-a-type', `${name} is not an interface or a class that extends QomObject.`);
}

/** Refuses a class that lacks a method which it, a base or an interface requires. */
export function checkMethods({ owner, info }: Lineage): void {
  const missing = info.methods.find((method) => !(method in (owner as Class).prototype));
  if (missing === undefined) return;
  const source = info.interfaces.find(({ methods }) => methods.includes(missing));
  throw new QomError(
    'missing-method',
    `Type '${info.name}' lacks '${missing}', which ${source ? `interface '${source.name}'` : 'its declaration'} requires.`,
  );
}

/** Describes a class or an interface. For an object, read its `type`. */
export function typeInfo(type: Type): TypeInfo {
  return lineageOf(type).info;
}

/** Whether `type` is `wanted`, extends it or implements it. */
export function isSubtype(type: Type, wanted: Type): boolean {
  return lineageOf(type).includes(lineageOf(wanted));
}

/** Whether a value is a class or an interface of this object system, such as one of a module's exports. */
export function isType(value: unknown): value is Type {
  return (value as Carrier | null | undefined)?._lineage !== undefined && !!lineageOf(value as Type);
}
