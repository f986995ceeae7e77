import { QomError, suggest } from './errors.js';
import { create, type QomObject } from './object.js';
import { givesWay } from './precedence.js';
import { checkMethods, isSubtype, lineageOf, typeInfo } from './type-info.js';
import type { Class, Type } from './type-info.js';

/** A class owns its name if it carries the declaration, or extends what `defineType` returned. */
function ownsName(type: Type): boolean {
  const { declarer, info } = lineageOf(type);
  return declarer === type || (!!info.parent && declarer === Object.getPrototypeOf(type));
}

/** A type, the named classes above it, and its interfaces. */
function family(type: Type): Type[] {
  const { table, info } = lineageOf(type);
  const classes = table.filter((each) => typeof each === 'function');
  // A declaration and the class that extends it share a name, and the later of the two stands for it.
  const named = classes.filter(ownsName).map((each) => [typeInfo(each), each] as const);
  return [...new Map(named).values(), ...info.interfaces, type];
}

/** Types by name. A registry is an ordinary value: make as many as you like. */
export class Registry {
  private readonly types = new Map<string, Type>();
  private readonly loaders = new Map<string, () => Type>();
  private readonly substitutes = new Map<string, Class<QomObject>>();

  /** Starts with the given types. */
  constructor(types: Iterable<Type> = []) {
    this.register(...types);
  }

  /**
   * Adds types, with their bases and interfaces: all of them, or none if one is refused. Adding the same
   * class twice is harmless; another class with the same name is refused, unless one of the two {@link givesWay}.
   */
  register(...types: Type[]): void {
    const added = new Map<string, Type>();
    for (const type of types) {
      const lineage = lineageOf(type);
      if (!ownsName(type)) {
        const message = `Class ${type.name} has no type name of its own: it only inherits '${lineage.info.name}'.`;
        throw new QomError('unnamed-type', message);
      }
      if (this.types.get(lineage.info.name) === type) continue;
      if (!lineage.info.abstract) checkMethods(lineage);
      for (const member of family(type)) {
        const { name } = typeInfo(member);
        const holder = added.get(name) ?? this.types.get(name) ?? member;
        if (givesWay(member) && (holder !== member || this.loaders.has(name))) continue;
        if (holder !== member && !givesWay(holder)) throw duplicate(name);
        added.set(name, member);
      }
      if (this.loaders.has(lineage.info.name) && !givesWay(type)) throw duplicate(lineage.info.name);
    }
    for (const [name, type] of added) {
      if (this.types.get(name) !== type) this.forget(name);
      this.types.set(name, type);
      this.loaders.delete(name);
    }
  }

  /** Reserves a name for a type that `load` supplies when it is first looked up, created or listed. */
  registerLazy(name: string, load: () => Type): void {
    const holder = this.types.get(name);
    if (holder ? !givesWay(holder) : this.loaders.has(name)) throw duplicate(name);
    this.forget(name);
    this.loaders.set(name, load);
  }

  /** Whether a name is known. Nothing is loaded. */
  has(name: string): boolean {
    return this.types.has(name) || this.loaders.has(name);
  }

  /** The class or interface with this name, or its substitute. */
  get(name: string): Type {
    this.load(name);
    const type = this.substitutes.get(name) ?? this.types.get(name);
    if (type) return type;
    const names = [...this.types.keys(), ...this.loaders.keys()];
    throw new QomError('unknown-type', `There is no type '${name}'.${suggest(name, names)}`);
  }

  /** Creates an object by its type's name, passing `args` to the constructor. */
  create(name: string, ...args: unknown[]): QomObject {
    const type = this.get(name);
    if (typeof type === 'function') return create(type as new (...args: unknown[]) => QomObject, ...args);
    throw new QomError('abstract-type', `Type '${name}' is an interface, so it cannot be created.`);
  }

  /** Every type, or those that are, extend or implement `base`. Bases come before their subclasses. */
  list(base?: Type): Type[] {
    for (const name of [...this.loaders.keys()]) this.load(name);
    return [...this.types.values()].filter((type) => !base || isSubtype(type, base));
  }

  /**
   * Makes a type's name create a subclass, such as a test double, until the returned function is called.
   * A type that is given as a class is registered first.
   */
  substitute(type: string | Class<QomObject>, subclass: Class<QomObject>): () => void {
    if (typeof type !== 'string') this.register(type);
    const name = typeof type === 'string' ? type : typeInfo(type).name;
    this.get(name);
    if (!isSubtype(subclass, this.types.get(name)!)) {
      throw new QomError('bad-substitute', `Class ${subclass.name} does not extend '${name}'.`);
    }
    this.substitutes.set(name, subclass);
    return () => {
      if (this.substitutes.get(name) === subclass) this.substitutes.delete(name);
    };
  }

  /** The class that stands in for `type`: the substitute for its name, or else `type` itself. */
  substituteFor<C extends Class>(type: C): C {
    const subclass = this.substitutes.get(typeInfo(type).name);
    return subclass && isSubtype(subclass, type) ? (subclass as Class as C) : type;
  }

  private forget(name: string): void {
    this.types.delete(name);
    this.substitutes.delete(name);
  }

  private load(name: string): void {
    const load = this.loaders.get(name);
    if (!load) return;
    this.loaders.delete(name);
    try {
      const type = load();
      const loaded = typeInfo(type).name;
      if (loaded !== name) throw new QomError('bad-loader', `The loader of '${name}' gave '${loaded}'.`);
      this.register(type);
    } catch (error) {
      this.loaders.set(name, load);
      throw error;
    }
  }
}

function duplicate(name: string): QomError {
  return new QomError('duplicate-type', `Another type is already named '${name}'.`);
}
