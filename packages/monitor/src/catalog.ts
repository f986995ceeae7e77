import { Chardev, Device, Machine, NullChardev, RingbufChardev } from '@qom/devices';
import { descendants, isSubtype, QomError, Registry, suggest, typeInfo } from '@qom/kernel';
import type { QomObject, Type } from '@qom/kernel';
import { listProperties } from '@qom/properties';
import { isQemuType } from './qemu-types.js';

/** What a user can ask for by name: with `-device`, `-object`, `-chardev` and `-M`. */
export type TypeKind = 'device' | 'object' | 'chardev' | 'board';

/** A class that can be made from options. */
export type Creatable = new (options?: object) => QomObject;

const BOARD_SUFFIX = /-machine$/;
const CHARDEV_PREFIX = /^chardev-/;

function kindOf(type: Type): TypeKind | undefined {
  const { abstract, userCreatable } = typeInfo(type);
  if (abstract) return undefined;
  if (isSubtype(type, Machine)) return 'board';
  if (isSubtype(type, Chardev)) return 'chardev';
  if (!userCreatable) return undefined;
  return isSubtype(type, Device) ? 'device' : 'object';
}

/** The name that users type: `isapc` for `isapc-machine`, and `null` for `chardev-null`. */
export function shortName(type: Type): string {
  const { name } = typeInfo(type);
  const kind = kindOf(type);
  if (kind === 'board') return name.replace(BOARD_SUFFIX, '');
  return kind === 'chardev' ? name.replace(CHARDEV_PREFIX, '') : name;
}

/** The types of one kind, by the names that users type, in alphabetical order. */
export function typesOfKind(types: Registry, kind: TypeKind): Map<string, Creatable> {
  const all = [NullChardev, RingbufChardev, ...types.list()].filter((type) => kindOf(type) === kind);
  const named = all.map((type) => [shortName(type), type as Creatable] as const);
  return new Map(named.sort(([a], [b]) => Number(a > b) - Number(a < b)));
}

function whyNot(type: Type, kind: TypeKind): string {
  const actual = kindOf(type);
  if (actual) return `it is not among the ${kind}s, but the ${actual}s`;
  return typeInfo(type).abstract ? 'it is abstract' : 'only a board or another device can create it';
}

/**
 * Finds the class that a user means, or throws `unknown-type` with the nearest name. A board `NAME` is the
 * type `NAME-machine`, and a chardev backend is `chardev-NAME`; `null` and `ringbuf` are always there.
 */
export function findType(types: Registry, kind: 'board', name: string): new (options?: object) => Machine;
export function findType(types: Registry, kind: TypeKind, name: string): new (options?: object) => QomObject;
export function findType(types: Registry, kind: TypeKind, name: string): Creatable {
  // Asking by name first honours a substitute, and loads no other type.
  const fullName = kind === 'board' ? `${name}-machine` : kind === 'chardev' ? `chardev-${name}` : name;
  if (types.has(fullName) && kindOf(types.get(fullName)) === kind) return types.get(fullName) as Creatable;
  const known = typesOfKind(types, kind);
  // `memory` is QEMU's older name for a ring buffer.
  const found = known.get(name) ?? (kind === 'chardev' && name === 'memory' && known.get('ringbuf'));
  if (found) return found;
  if (!types.has(fullName) && isQemuType(kind, name)) {
    const choices =
      kind === 'device' ? "'help' lists those that are" : `There are ${[...known.keys()].join(', ')}`;
    const cause = new QomError('not-supported', `QEMU's ${kind} '${name}' is not supported.`);
    throw new QomError('unknown-type', `${cause.message} ${choices}.`, { cause });
  }
  const problem = types.has(name)
    ? `Cannot use the type '${name}' here: ${whyNot(types.get(name), kind)}.`
    : `There is no ${kind} type '${name}'.`;
  throw new QomError('unknown-type', problem + suggest(name, known.keys()));
}

/** Registers a type, or the nearest base that has a name of its own. A name that is taken stays as it is. */
function include(registry: Registry, type: Type): void {
  if (registry.has(typeInfo(type).name)) return;
  try {
    registry.register(type);
  } catch (error) {
    if (error instanceof QomError && error.code === 'unnamed-type')
      include(registry, Object.getPrototypeOf(type));
  }
}

/** Every type that introspection can come upon: those registered, those in the tree, and their parts. */
export function reachableTypes(machine: Machine): Registry {
  const registry = new Registry(machine.types.list());
  const pending = new Set<Type>([...registry.list(), NullChardev, RingbufChardev]);
  for (const object of descendants(machine.root)) pending.add(object.constructor as Type);
  for (const type of pending) {
    include(registry, type);
    for (const property of listProperties(type)) if (property.type.target) pending.add(property.type.target);
  }
  return registry;
}
