import { t } from '@qom/properties';
import { arrayOf, checkCount, checkReset, common, refuser, unsigned, type Cell } from './cells.js';
import type { AnyRegister } from './declarations.js';
import { shapeRegister, type RegisterShape } from './register-shape.js';
import type { Register } from './register.js';

export interface RegisterCell extends Cell {
  readonly shape: RegisterShape;
  readonly size: number;
  readonly offset: number | undefined;
  readonly region: string;
  /** How many of it each region has, if it is an array there. */
  readonly count: number | undefined;
  readonly stride: number;
}

/** The offset of each of a cell's registers in their region. One with no offset has none. */
export function placesOf({ offset, count = 1, stride }: RegisterCell): number[] {
  return offset === undefined ? [] : Array.from({ length: count }, (_, index) => offset + index * stride);
}

/** `regionCount` is the count of the register's region, if that is an array. */
export function registerCell(
  field: string,
  declared: AnyRegister,
  subject: string,
  regionCount: number | string | undefined,
): RegisterCell {
  const refuse = refuser(subject);
  const { size = 1, offset, region = 'registers', count, stride = size } = declared;
  const type = size === 8 ? t.uint64 : unsigned(8 * size);
  if (!type) return refuse(`has a size of 1, 2, 4 or 8 bytes, not ${size}.`);
  checkCount(count, refuse);
  if (count !== undefined && regionCount !== undefined)
    refuse(`cannot have a count: each of the regions '${region}' has one of it.`);
  if (count === undefined && declared.stride !== undefined) refuse('has a stride, so it needs a count.');
  if (!Number.isInteger(stride) || stride < size) refuse(`needs a stride of ${size} or more, not ${stride}.`);
  const reset = checkReset(type, declared.reset ?? 0, refuse) as number | bigint;
  const shape = shapeRegister(field, declared, subject);
  const single: Cell = {
    ...common(field, declared, refuse),
    ...{ kind: 'register', type, reset },
    create: (owner) => shape.create(owner, reset),
    get: (members) => (members[field] as Register).value,
    set: (members, value) => void ((members[field] as Register).value = value as number),
  };
  return { ...arrayOf(single, count ?? regionCount), shape, size, offset, region, count, stride };
}
