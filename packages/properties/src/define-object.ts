import { defineType, is, QomError, typeInfo } from '@qom/kernel';
import type { Class, Interface, QomObject } from '@qom/kernel';
import { construct } from './construct.js';
import type { ObjectClass, ObjectDeclaration, OptionsOf, PropertyDeclarations } from './declarations.js';
import { declareTable } from './declare.js';
import { isLatecomer, tableOf, type Fields } from './table.js';

/** The keys of a declaration that this layer takes. The kernel refuses any other that it does not know. */
const OWN_KEYS = ['properties', 'defaults', 'families', 'linkedById'];

function checkChild(parent: Fields, name: string, child: QomObject | undefined): void {
  const table = tableOf(parent);
  const named = table.find(name);
  const slot = named && isLatecomer(named) && table.familyOf(name) ? undefined : named;
  if (!child) {
    if (slot)
      throw new QomError('read-only-property', `'${name}' is part of ${parent}, and cannot be removed.`);
    return;
  }
  if (slot?.type.kind === 'child' && !slot.via && parent[slot.field] === child) return;
  if (slot)
    throw new QomError('duplicate-name', `Cannot add '${name}' to ${parent}: a property has that name.`);
  const family = table.familyOf(name);
  if (family && is(child, family.type)) return;
  const why = family
    ? `${child} is not of type '${typeInfo(family.type).name}'`
    : "it is in none of the type's 'families'";
  throw new QomError('undeclared-child', `Cannot add '${name}' to ${parent}: ${why}.`);
}

/** The first class in a line of descent to have properties takes the options, for all its subclasses. */
function withOptions(base: typeof QomObject): typeof QomObject {
  return class extends base {
    constructor(options?: object) {
      super();
      construct(this as never, tableOf(this), options);
    }

    override follow(name: string): QomObject | undefined {
      const slot = tableOf(this).find(name);
      return slot?.type.target ? ((this as never as Fields)[slot.field] as QomObject) : super.follow(name);
    }

    protected override checkChild(name: string, child: QomObject | undefined): void {
      checkChild(this as never, name, child);
      super.checkChild?.(name, child);
    }
  };
}

/**
 * Declares a type with properties. Its constructor takes them as one object, and its instances have them
 * as plain fields. A class may define a method `onPropertyChange(field, previous)` to hear of later changes, and
 * throw there to refuse one. A layer that builds on this names its own keys in `otherKeys`.
 */
export function defineObject<
  Base extends Class<QomObject>,
  const P extends PropertyDeclarations<P> = Record<never, never>,
  Defaulted extends keyof OptionsOf<Base> = never,
  const I extends readonly Interface[] = [],
  S extends object = object,
>(
  base: Base,
  declaration: ObjectDeclaration<Base, P, Defaulted, I, S>,
  otherKeys: readonly string[] = [],
): ObjectClass<Base, P, Defaulted, I, Readonly<S>> {
  typeInfo(base);
  const table = declareTable(base, declaration as ObjectDeclaration);
  const own = table.slots.filter(({ field }) => Object.hasOwn(declaration.properties ?? {}, field));
  const getters = own.filter(({ access, via }) => access === 'computed' && !via).map(({ field }) => field);
  const parent = (base.prototype as Fields)._properties ? base : withOptions(base as never);
  const methods = [...(declaration.methods ?? []), ...getters];
  const declared = defineType(parent, { ...declaration, methods }, [...OWN_KEYS, ...otherKeys]);
  Object.defineProperty(declared.prototype, '_properties', { value: table });
  for (const { field, via } of own) {
    if (!via) continue;
    Object.defineProperty(declared.prototype, field, {
      get(this: Fields) {
        return (this[via.child] as Fields)[via.slot.field];
      },
    });
  }
  return declared as never;
}
