import { t, type ValueType } from '@qom/properties';
import type {
  QueueDeclaration,
  RegisterDeclaration,
  StateDeclaration,
  Stateful,
} from '../declare/declarations.js';
import type { Device } from '../device/device.js';
import { Queue } from './queue.js';
import { shapeRegister, type Register, type RegisterShape } from './register.js';

export type Refuse = (fault: string) => never;

/** A device's declared members, by field. */
export type Members = Record<string, unknown>;

/** One piece of state, whatever holds it: a plain field, a register or a queue. Reset and snapshots see only this. */
export interface Cell extends Stateful {
  readonly field: string;
  readonly kind: 'value' | 'register' | 'queue';
  /** The type of what `get` gives and `set` takes. */
  readonly type: ValueType;
  readonly reset: unknown;
  /** Makes the device's field. */
  create(device: Device): unknown;
  get(members: Members): unknown;
  /** Copies a valid value in. */
  set(members: Members, value: unknown): void;
}

export interface RegisterCell extends Cell {
  readonly shape: RegisterShape;
  readonly size: number;
  readonly offset: number | undefined;
  readonly region: string;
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

function common(
  field: string,
  { description, survives }: Stateful,
  refuse: Refuse,
): Stateful & { field: string } {
  if (![undefined, 'warm', 'any'].includes(survives))
    refuse(`survives 'warm' or 'any' reset, not '${survives}'.`);
  return { field, description, survives };
}

function checkReset(type: ValueType, value: unknown, refuse: Refuse): unknown {
  try {
    return type.check(value, 'its reset value');
  } catch (error) {
    return refuse(`is wrong: ${(error as Error).message}`);
  }
}

export function valueCell(field: string, declared: StateDeclaration, refuse: Refuse): Cell {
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

const unsigned = (bits: number): ValueType | undefined => ({ 8: t.uint8, 16: t.uint16, 32: t.uint32 })[bits];

export function registerCell(field: string, declared: RegisterDeclaration, refuse: Refuse): RegisterCell {
  const { size = 1, offset, region = 'registers', access = 'read-write', fields } = declared;
  const type = unsigned(8 * size) ?? refuse(`has a size of 1, 2 or 4 bytes, not ${size}.`);
  const reset = checkReset(type, declared.reset ?? 0, refuse) as number;
  const shape = shapeRegister(field, 8 * size, access, fields, refuse);
  return {
    ...common(field, declared, refuse),
    ...{ kind: 'register', type, reset, shape, size, offset, region },
    create: (device) => new shape.Class(device, shape, reset),
    get: (members) => (members[field] as Register).value,
    set: (members, value) => void ((members[field] as Register).value = value as number),
  };
}

export function queueCell(field: string, declared: QueueDeclaration, refuse: Refuse): Cell {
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
