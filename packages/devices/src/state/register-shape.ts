import { checkKeys, suggest } from '@qom/kernel';
import { refuser, type CellOwner, type Refuse } from './cells.js';
import type { FieldAccess, FieldDeclaration, AnyRegister } from './declarations.js';
import { halfOf, Register, Register64, type Masks } from './register.js';

export interface Field {
  readonly name: string;
  readonly bit: number;
  readonly width: number;
  readonly access: FieldAccess;
  readonly description?: string;
}

/** What the registers of one declaration share. */
export interface RegisterShape {
  readonly fields: readonly Field[];
  create(owner: CellOwner, value: number | bigint): Register | Register64;
}

const ACCESSES = ['read-write', 'read-only', 'write-only', 'write-one-to-clear', 'clear-on-read'];
const FIELD_KEYS = ['bit', 'width', 'access', 'unimplemented', 'description'];

const maskOf = ({ bit, width }: Field): bigint => ((1n << BigInt(width)) - 1n) << BigInt(bit);

function accessor(field: Field, isFlag: boolean): PropertyDescriptor & ThisType<Register> {
  const { bit } = field;
  const mask = halfOf(maskOf(field), 0);
  if (isFlag) {
    return {
      get() {
        return (this._bits & mask) !== 0;
      },
      set(on: boolean) {
        this._bits = (on ? this._bits | mask : this._bits & ~mask) >>> 0;
      },
    };
  }
  return {
    get() {
      return (this._bits & mask) >>> bit;
    },
    set(value: number) {
      this._bits = ((this._bits & ~mask) | ((value << bit) & mask)) >>> 0;
    },
  };
}

function accessor64(field: Field, isFlag: boolean): PropertyDescriptor & ThisType<Register64> {
  const [bit, mask] = [BigInt(field.bit), maskOf(field)];
  const convert = isFlag ? Boolean : field.width > 32 ? BigInt : Number;
  return {
    get() {
      return convert((this.value & mask) >> bit);
    },
    set(value: boolean | number | bigint) {
      const bits = BigInt(isFlag ? !!value : field.width > 32 ? value : Number(value) | 0);
      this.value = (this.value & ~mask) | ((bits << bit) & mask);
    },
  };
}

function checkAccess(access: FieldAccess, refuse: Refuse): void {
  if (!ACCESSES.includes(access))
    refuse(`has the unknown access '${access}'.${suggest(String(access), ACCESSES)}`);
}

/** Checks a register's fields and makes its class. With no fields, all its bits are one. */
export function shapeRegister(register: string, declared: AnyRegister, subject: string): RegisterShape {
  const refuse = refuser(subject);
  const { size = 1, access: fallback = 'read-write' } = declared;
  const bits = 8 * size;
  const Class = size === 8 ? class extends Register64 {} : class extends Register {};
  const fields: Field[] = [];
  const unimplemented: Field[] = [];
  checkAccess(fallback, refuse);
  for (const [name, entry] of Object.entries(declared.fields ?? { value: { bit: 0, width: bits } })) {
    const given: FieldDeclaration = typeof entry === 'number' ? { bit: entry } : Object(entry);
    checkKeys(given, FIELD_KEYS, `${subject} has a field '${name}' that`);
    const { bit, width = 1, access = fallback, description } = given;
    if (![bit, width].every(Number.isInteger) || bit < 0 || width < 1 || bit + width > bits) {
      refuse(`has the field '${name}' outside its ${bits} bits. Is its 'size' right?`);
    }
    checkAccess(access, refuse);
    const rival = fields.find((other) => other.bit < bit + width && bit < other.bit + other.width);
    if (rival) refuse(`has the overlapping fields '${rival.name}' and '${name}'.`);
    const field = { name, bit, width, access, ...(description && { description }) };
    fields.push(field);
    if (given.unimplemented) unimplemented.push(field);
    if (!declared.fields) break;
    if (name in Register.prototype) refuse(`cannot have a field named '${name}'.`);
    const describe = size === 8 ? accessor64 : accessor;
    Object.defineProperty(Class.prototype, name, describe(field, given.width === undefined));
  }

  function masksOf(half: number): Masks {
    const having = (...accesses: FieldAccess[]): number =>
      fields.reduce(
        (sum, field) => (accesses.includes(field.access) ? sum | halfOf(maskOf(field), half) : sum),
        0,
      );
    return {
      all: halfOf((1n << BigInt(bits)) - 1n, half),
      readable: ~having('write-only'),
      writable: having('read-write', 'write-only'),
      oneClears: having('write-one-to-clear'),
      clearOnRead: having('clear-on-read'),
      unimplemented: unimplemented.map((field) => ({
        name: `${register}.${field.name}`,
        mask: halfOf(maskOf(field), half),
      })),
    };
  }
  const masks = size === 8 ? [masksOf(0), masksOf(1)] : masksOf(0);
  return { fields, create: (owner, value) => new Class(owner, masks as never, value as never) };
}
