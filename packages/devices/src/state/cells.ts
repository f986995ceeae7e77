import { QomError } from '@qom/kernel';
import { t, type ValueType } from '@qom/properties';
import type { QueueDeclaration, StateDeclaration, Stateful } from './declarations.js';
import { Queue } from './queue.js';

export type Refuse = (fault: string) => never;

/** Refuses a declaration, in a message that begins with `subject`. */
export function refuser(subject: string): Refuse {
  return (fault) => {
    throw new QomError('bad-declaration', `${subject} ${fault}`);
  };
}

/** The declared members of a device or a bus, by field. */
export type Members = Record<string, unknown>;

/** All that registers and mappings know of their device. */
export interface CellOwner {
  readonly path: string;
  guestError(message: string): void;
  unimplemented(feature: string): void;
}

/** One piece of state, whatever holds it. Reset and snapshots see only this. */
export interface Cell extends Stateful {
  readonly field: string;
  readonly kind: 'value' | 'register' | 'queue' | 'mapping';
  /** The type of what `get` gives and `set` takes. */
  readonly type: ValueType;
  readonly reset: unknown;
  /** For an array of registers or mappings, its length or the field of the property that gives it. */
  readonly length?: number | string;
  /** Makes the field's value or, for such an array, one item. */
  create(owner: CellOwner, index: number | undefined): unknown;
  get(members: Members): unknown;
  /** Copies a valid value in. */
  set(members: Members, value: unknown): void;
}

const MAX_COUNT = 65_536;

export function checkCount(count: number | undefined, refuse: Refuse): void {
  if (count === undefined || (Number.isInteger(count) && count >= 1 && count <= MAX_COUNT)) return;
  refuse(`needs a count from 1 to ${MAX_COUNT}, not ${count}.`);
}

/** Makes an array of a cell, if it has a length. Items that a value lacks are reset, so an array may grow. */
export function arrayOf(item: Cell, length: number | string | undefined): Cell {
  if (length === undefined) return item;
  const { field } = item;
  const maxLength = typeof length === 'number' ? length : undefined;
  const each = (members: Members): Members[] =>
    (members[field] as unknown[]).map((one) => ({ [field]: one }));
  return {
    ...item,
    length,
    type: t.array(item.type, { maxLength }),
    reset: new Array<unknown>(maxLength ?? 0).fill(item.reset),
    get: (members) => each(members).map(item.get),
    set(members, value) {
      const values = value as unknown[];
      each(members).forEach((one, index) =>
        item.set(one, index < values.length ? values[index] : item.reset),
      );
    },
  };
}

function zeroOf(type: ValueType): unknown {
  switch (type.kind) {
    case 'bool':
      return false;
    case 'string':
      return '';
    case 'enum':
      return type.values![0];
    case 'bytes':
      return new Uint8Array(type.length ?? 0);
    case 'array':
      return Array.from({ length: type.length ?? 0 }, () => zeroOf(type.element!));
    case 'struct':
      return Object.fromEntries([...type.members!].map(([key, member]) => [key, zeroOf(member.type)]));
    case 'optional':
      return undefined;
    default:
      return 0;
  }
}

export function common(
  field: string,
  { description, survives }: Stateful,
  refuse: Refuse,
): Stateful & { field: string } {
  if (![undefined, 'warm', 'any'].includes(survives))
    refuse(`survives 'warm' or 'any' reset, not '${survives}'.`);
  return { field, description, survives };
}

export function checkReset(type: ValueType, value: unknown, refuse: Refuse): unknown {
  try {
    return type.check(value, 'its reset value');
  } catch (error) {
    return refuse(`is wrong: ${(error as Error).message}`);
  }
}

export function valueCell(field: string, declared: StateDeclaration, subject: string): Cell {
  const refuse = refuser(subject);
  const { type } = declared;
  if (typeof type?.check !== 'function') refuse('needs a type, such as t.uint32.');
  if (['child', 'link', 'json'].includes(type.kind)) refuse(`cannot be a ${type.kind}. State is plain data.`);
  const reset = checkReset(type, declared.reset ?? zeroOf(type), refuse);
  const copy = (value: unknown): unknown => (typeof value === 'object' ? type.check(value) : value);
  const inPlace = type.kind === 'bytes' && type.length !== undefined;
  return {
    ...common(field, declared, refuse),
    kind: 'value',
    type,
    reset,
    create: () => copy(reset),
    get: (members) => members[field],
    set(members, value) {
      if (inPlace) (members[field] as Uint8Array).set(value as Uint8Array);
      else members[field] = copy(value);
    },
  };
}

export const unsigned = (bits: number): ValueType | undefined =>
  ({ 8: t.uint8, 16: t.uint16, 32: t.uint32 })[bits];

export function queueCell(field: string, declared: QueueDeclaration, subject: string): Cell {
  const refuse = refuser(subject);
  const { capacity, bits = 8 } = declared;
  const item = unsigned(bits) ?? refuse(`has items of 8, 16 or 32 bits, not ${bits}.`);
  if (!Number.isInteger(capacity) || capacity < 1) refuse(`needs a capacity of 1 or more, not ${capacity}.`);
  return {
    ...common(field, declared, refuse),
    kind: 'queue',
    type: t.array(item, { maxLength: capacity }),
    reset: [],
    create: () => new Queue(capacity, bits),
    get: (members) => [...(members[field] as Queue)],
    set(members, items) {
      const queue = members[field] as Queue;
      queue.clear();
      for (const each of items as number[]) queue.push(each);
    },
  };
}
