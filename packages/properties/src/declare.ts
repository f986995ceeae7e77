import { checkKeys, isType, suggest, type Class } from '@qom/kernel';
import type {
  AliasDeclaration,
  ChildDeclaration,
  ObjectDeclaration,
  ValueDeclaration,
} from './declarations.js';
import {
  blame,
  isLatecomer,
  makeSlot,
  Table,
  tableOfType,
  TYPE_SLOT,
  type Fields,
  type Slot,
} from './table.js';
import { holdsAnyJson } from './values/compounds.js';
import { badDeclaration, BaseType } from './values/value-type.js';

type Declared = ValueDeclaration & Pick<ChildDeclaration, 'options'>;
type Refuse = (fault: string) => never;

const ACCESSES = ['before-realize', 'writable', 'read-only', 'computed'];
const KEYS = ['type', 'description', 'default', 'access', 'name', 'options'];
const ALIAS_KEYS = ['alias', 'description', 'name'];

function valueSlot(field: string, given: Declared, refuse: Refuse): Slot {
  const { type, description, access = 'before-realize', name, options } = given;
  if (!(type instanceof BaseType)) refuse('needs a type, such as t.uint32.');
  if (holdsAnyJson(type)) refuse('needs a more exact type than t.json.');
  if (typeof description !== 'string' || !description) refuse('needs a description.');
  if (!ACCESSES.includes(access)) refuse(`has the unknown access '${access}'.${suggest(access, ACCESSES)}`);
  if (type.kind === 'child')
    return makeSlot(field, { type, description, name, options, access: 'read-only' });
  if (access === 'read-only' && given.default === undefined) refuse('is read-only, so it needs a default.');
  return withDefault(makeSlot(field, { type, description, name, access }), given.default, refuse);
}

function withDefault(slot: Slot, value: unknown, refuse: Refuse): Slot {
  if (value === undefined) return makeSlot(slot.field, { ...slot, default: undefined });
  if (slot.isLink || slot.type.kind === 'child' || slot.access === 'computed')
    refuse('cannot have a default.');
  return makeSlot(slot.field, { ...slot, default: slot.type.check(value, `The default of '${slot.name}'`) });
}

function aliasSlot(field: string, given: AliasDeclaration, slots: Map<string, Slot>, refuse: Refuse): Slot {
  const [child, ...rest] = given.alias.split('.');
  const inner = rest.join('.');
  const holder = slots.get(child);
  if (holder?.type.kind !== 'child')
    refuse(`is an alias through '${child}', which is not a child declared before it.`);
  const { byField } = tableOfType(holder.type.target!);
  const slot =
    byField.get(inner) ?? refuse(`is an alias of the unknown '${inner}'.${suggest(inner, byField.keys())}`);
  return makeSlot(field, {
    ...slot,
    name: given.name,
    description: given.description ?? slot.description,
    default: (holder.options as Fields | undefined)?.[inner] ?? slot.default,
    alias: `${holder.name}.${slot.name}`,
    via: { child, slot },
    options: undefined,
  });
}

function declareSlots(base: Class, inherited: readonly Slot[], declaration: ObjectDeclaration): Slot[] {
  const slots = new Map(inherited.map((slot) => [slot.field, slot]));
  const subject = (field: string): string => `Property '${field}' of type '${declaration.name}'`;
  const refuser =
    (field: string): Refuse =>
    (fault) => {
      throw badDeclaration(`${subject(field)} ${fault}`);
    };
  for (const [field, value] of Object.entries(declaration.defaults ?? {})) {
    const refuse: Refuse = refuser(field);
    const slot =
      slots.get(field) ?? refuse(`has a default but is not inherited.${suggest(field, slots.keys())}`);
    slots.set(field, withDefault(slot, value, refuse));
  }
  for (const [field, given] of Object.entries<Declared | AliasDeclaration>({ ...declaration.properties })) {
    const refuse: Refuse = refuser(field);
    if (slots.has(field)) refuse("is inherited already. To change its default, use 'defaults'.");
    if (field in base.prototype || !/^[a-z]\w*(\.\w+)?$/i.test(field)) {
      refuse("cannot have that field name. Choose another, and give the one that users type as 'name'.");
    }
    if (!(given instanceof BaseType)) checkKeys(given, 'alias' in given ? ALIAS_KEYS : KEYS, subject(field));
    const slot = 'alias' in given ? aliasSlot(field, given, slots, refuse) : valueSlot(field, given, refuse);
    const namesake = inherited.find(({ name }) => name === slot.name);
    if (namesake && isLatecomer(namesake))
      slots.set(
        namesake.field,
        makeSlot(namesake.field, { ...slots.get(namesake.field)!, name: `base.${slot.name}` }),
      );
    if (!/^[a-z][\w.-]*$/i.test(slot.name) || [...slots.values()].some(({ name }) => name === slot.name)) {
      refuse(`cannot be named '${slot.name}': that is taken, or is not letters, digits and -_.`);
    }
    slots.set(field, slot);
  }
  return [...slots.values()];
}

/** Checks a declaration and adds it to what its base declares. */
export function declareTable(base: Class, declaration: ObjectDeclaration): Table {
  const inherited = (base.prototype as Fields)._properties;
  const families = new Map(inherited?.families);
  for (const [pattern, family] of Object.entries(declaration.families ?? {})) {
    const subject = `Family '${pattern}' of type '${declaration.name}'`;
    if (!isType(family.type) || !family.description)
      throw badDeclaration(`${subject} needs a type and a description.`);
    checkKeys(family, ['type', 'description'], subject);
    families.set(pattern, family);
  }
  try {
    const slots = declareSlots(base, inherited?.slots ?? [TYPE_SLOT], declaration);
    return new Table(slots, families, declaration.linkedById ?? inherited?.linkedById ?? false);
  } catch (error) {
    throw blame(declaration.name, error);
  }
}
