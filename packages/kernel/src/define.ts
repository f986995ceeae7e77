import { checkKeys, QomError } from './errors.js';
import type { QomObject } from './object.js';
import { attachClass, attachInterface, lineageOf } from './type-info.js';
import type { Class, Interface, TypeInfo } from './type-info.js';

/** The static data of a class. */
export interface TypeDeclaration<I extends readonly Interface[] = readonly Interface[], S = object> {
  /** The name that users type: letters, digits and `-_.`, starting with a letter or digit. */
  readonly name: string;
  /** One sentence for help and introspection. */
  readonly description: string;
  /** Refuses instances. It is not inherited. */
  readonly abstract?: boolean;
  /** Whether a user may create one by name. It is inherited, and false at the root. */
  readonly userCreatable?: boolean;
  /** The interfaces that the class claims, beyond its base's. */
  readonly interfaces?: I;
  /** Methods that every concrete class from here down must have: `abstract`, for plain JavaScript. */
  readonly methods?: readonly string[];
  /** Class-wide constants, stored once and read as fields. A subclass may give other values. */
  readonly shared?: S;
}

/** The static data of an interface. */
export interface InterfaceDeclaration<T> {
  /** The name that users type. */
  readonly name: string;
  /** One sentence for help and introspection. */
  readonly description: string;
  /** The interfaces that this one extends. */
  readonly extends?: readonly Interface[];
  /** The methods that a class must have in order to claim it. */
  readonly methods?: readonly (keyof T & string)[];
}

/** Everything that a list of interfaces asks for. */
export type Implemented<I> = I extends readonly [Interface<infer First>, ...infer Rest]
  ? First & Implemented<Rest>
  : unknown;

/**
 * A class to extend: it has the statics of `Base`, takes `Args`, and adds `Members` to its instances.
 * The compiler checks the class that extends it for `Required`.
 */
export type Derived<Base extends Class, Args extends unknown[], Members, Required> = Omit<
  Base,
  'prototype'
> & {
  /** Makes an object. */
  new (...args: Args): InstanceType<Base> & Members;
  /** What the extending class's instances must be. */
  readonly prototype: Required & InstanceType<Base> & Members;
};

const TYPE_KEYS = ['name', 'description', 'abstract', 'userCreatable', 'interfaces', 'methods', 'shared'];
const INTERFACE_KEYS = ['name', 'description', 'extends', 'methods'];

function describe(
  declaration: Pick<TypeDeclaration, 'name' | 'description' | 'methods'>,
  known: readonly string[],
  claimed: readonly Interface[] = [],
  parent?: TypeInfo,
): TypeInfo {
  const { name, description, methods = [] } = declaration;
  const refuse = (fault: string): never => {
    throw new QomError('bad-declaration', `Type '${name}' ${fault}.`);
  };
  if (typeof name !== 'string' || !/^[a-z\d][\w.-]*$/i.test(name)) {
    refuse('needs a name made of letters, digits and -_.');
  }
  if (typeof description !== 'string' || !description) refuse('needs a description');
  checkKeys(declaration, known, `Type '${name}'`);
  if (claimed.some((token) => lineageOf(token).info.kind !== 'interface'))
    refuse('lists a class as an interface');
  const interfaces = [
    ...new Set([...(parent?.interfaces ?? []), ...claimed.flatMap((i) => [...i.interfaces, i])]),
  ];
  const required = [parent, ...interfaces].flatMap((type) => type?.methods ?? []);
  return {
    name,
    description,
    kind: parent ? 'class' : 'interface',
    parent,
    abstract: true,
    userCreatable: false,
    interfaces,
    methods: [...new Set([...required, ...methods])],
  };
}

/**
 * Declares a type. Extend the result to give it methods:
 * `class Dog extends defineType(Animal, { name: 'dog', description: 'Barks' }) { … }`.
 * An unknown key is refused, so a layer that builds on this names its own in `otherKeys`.
 */
export function defineType<
  Base extends Class<QomObject>,
  const I extends readonly Interface[] = [],
  S extends object = object,
>(
  base: Base,
  declaration: TypeDeclaration<I, S>,
  otherKeys: readonly string[] = [],
): Derived<Base, ConstructorParameters<Base>, Readonly<S>, Implemented<I>> {
  const parent = lineageOf(base);
  const { abstract = false, userCreatable = parent.creatable } = declaration;
  const info = describe(declaration, [...TYPE_KEYS, ...otherKeys], declaration.interfaces, parent.info);
  const declared = class extends (base as unknown as typeof QomObject) {};
  Object.defineProperty(declared, 'name', { value: info.name });
  for (const [key, value] of Object.entries(declaration.shared ?? {})) {
    Object.defineProperty(declared.prototype, key, { value });
  }
  const complete = { ...info, abstract, userCreatable: userCreatable && !abstract };
  attachClass(declared, Object.freeze(complete), userCreatable);
  return declared as never;
}

/**
 * Makes the run-time token of a TypeScript interface. Give the two the same name:
 * `const Speaker = defineInterface<Speaker>({ name: 'speaker', description: '…', methods: ['speak'] })`.
 */
export function defineInterface<T extends object>(declaration: InterfaceDeclaration<T>): Interface<T> {
  const token = {
    ...describe(declaration, INTERFACE_KEYS, declaration.extends),
    toString: () => declaration.name,
  };
  attachInterface(token);
  return Object.freeze(token);
}
