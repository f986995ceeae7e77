import { suggest } from '@qom/kernel';
import type { Device } from '../device/device.js';

/** What a guest's reads and writes do to a field. The device's own code can always set it. */
export type FieldAccess = 'read-write' | 'read-only' | 'write-only' | 'write-one-to-clear' | 'clear-on-read';

/** A field of a register. A bare number stands for `{ bit }`. */
export interface FieldDeclaration {
  /** Its lowest bit. */
  readonly bit: number;
  /** How many bits it has. With a width it is a number, and without one a boolean. */
  readonly width?: number;
  /** By default, the register's. */
  readonly access?: FieldAccess;
  /** Logs the field's name as unmodelled when a guest sets it. The value is still stored. */
  readonly unimplemented?: boolean;
}

/** A register's value, with its declared fields as properties. */
export class Register {
  /** All its bits, unsigned. Reading and setting this has no side effect. */
  value: number;
  readonly #owner: Device;
  readonly #shape: RegisterShape;

  /** @internal */
  constructor(owner: Device, shape: RegisterShape, value: number) {
    this.value = value;
    this.#owner = owner;
    this.#shape = shape;
  }

  /** Its value, so that plain JavaScript can use the register as a number. */
  valueOf(): number {
    return this.value;
  }

  /** A guest's read of the bits in `mask`: write-only fields are zero, and clear-on-read ones are then cleared. */
  read(mask: number = -1): number {
    const { value } = this;
    const { masks } = this.#shape;
    this.value = (value & ~(masks.clearOnRead & mask)) >>> 0;
    return (value & masks.readable & mask) >>> 0;
  }

  /** A guest's write of the bits in `mask`. Each field follows its access, and bits outside any field are kept. */
  write(value: number, mask: number = -1): void {
    const { masks, unimplemented } = this.#shape;
    const stored = masks.writable & mask;
    for (let i = 0; i < unimplemented.length; i++) {
      if (value & mask & unimplemented[i].mask & ~this.value)
        this.#owner.unimplemented(unimplemented[i].name);
    }
    this.value = ((this.value & ~stored & ~(value & masks.oneClears & mask)) | (value & stored)) >>> 0;
  }
}

/** A register with the fields `F`: a boolean for each single bit, and a number for each with a width. */
export type RegisterWith<F> = Register & {
  -readonly [K in keyof F]: F[K] extends { width: number } ? number : boolean;
};

/** What the registers of one declaration share. */
export interface RegisterShape {
  readonly masks: { readable: number; writable: number; oneClears: number; clearOnRead: number };
  readonly unimplemented: { name: string; mask: number }[];
  readonly fields: (Required<Pick<FieldDeclaration, 'bit' | 'width' | 'access'>> & { name: string })[];
  readonly Class: typeof Register;
}

const ACCESSES = ['read-write', 'read-only', 'write-only', 'write-one-to-clear', 'clear-on-read'];

function accessor(bit: number, mask: number, isFlag: boolean): PropertyDescriptor & ThisType<Register> {
  if (isFlag) {
    return {
      get() {
        return (this.value & mask) !== 0;
      },
      set(on: boolean) {
        this.value = (on ? this.value | mask : this.value & ~mask) >>> 0;
      },
    };
  }
  return {
    get() {
      return (this.value & mask) >>> bit;
    },
    set(value: number) {
      this.value = ((this.value & ~mask) | ((value << bit) & mask)) >>> 0;
    },
  };
}

/** Checks a register's fields and makes its class. With no fields, all its bits are one. */
export function shapeRegister(
  register: string,
  bits: number,
  fallback: FieldAccess,
  declared: Readonly<Record<string, number | FieldDeclaration>> | undefined,
  refuse: (fault: string) => never,
): RegisterShape {
  const masks = { readable: -1, writable: 0, oneClears: 0, clearOnRead: 0 };
  const shape: RegisterShape = { masks, unimplemented: [], fields: [], Class: class extends Register {} };
  for (const [name, given] of Object.entries(declared ?? { value: { bit: 0, width: bits } })) {
    const field: FieldDeclaration = typeof given === 'number' ? { bit: given } : given;
    const { bit, width = 1, access = fallback } = field;
    if (![bit, width].every(Number.isInteger) || bit < 0 || width < 1 || bit + width > bits) {
      refuse(`has the field '${name}' outside its ${bits} bits. Is its 'size' right?`);
    }
    if (!ACCESSES.includes(access)) refuse(`has the unknown access '${access}'.${suggest(access, ACCESSES)}`);
    const rival = shape.fields.find((other) => other.bit < bit + width && bit < other.bit + other.width);
    if (rival) refuse(`has the overlapping fields '${rival.name}' and '${name}'.`);
    const mask = (-1 >>> (32 - width)) << bit;
    if (access === 'read-write' || access === 'write-only') masks.writable |= mask;
    if (access === 'write-only') masks.readable &= ~mask;
    if (access === 'write-one-to-clear') masks.oneClears |= mask;
    if (access === 'clear-on-read') masks.clearOnRead |= mask;
    if (field.unimplemented) shape.unimplemented.push({ name: `${register}.${name}`, mask });
    shape.fields.push({ name, bit, width, access });
    if (!declared) break;
    if (name === 'value' || name in Register.prototype) refuse(`cannot have a field named '${name}'.`);
    Object.defineProperty(shape.Class.prototype, name, accessor(bit, mask, field.width === undefined));
  }
  return shape;
}
