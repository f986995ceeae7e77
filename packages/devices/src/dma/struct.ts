import { checkKeys, QomError, suggest } from '@qom/kernel';
import type { Infer, ValueType } from '@qom/properties';

/** Reads and writes one member. */
interface Codec {
  readonly size: number;
  get(view: DataView, at: number): unknown;
  set(view: DataView, at: number, value: never): void;
}

export interface Member extends Codec {
  readonly offset: number;
}

function integer(signed: boolean, bits: number, little: boolean): Codec {
  const name = `${bits === 64 ? 'Big' : ''}${signed ? 'Int' : 'Uint'}${bits}` as 'Uint16';
  const [get, set] = [DataView.prototype[`get${name}`], DataView.prototype[`set${name}`]];
  const convert = bits === 64 ? BigInt : Number;
  return {
    size: bits / 8,
    get: (view, at) => get.call(view, at, little),
    set: (view, at, value: number) => set.call(view, at, convert(value) as number, little),
  };
}

function fitting<T extends ArrayLike<unknown>>(items: T, length: number, what: string): T {
  if (items?.length <= length) return items;
  throw new QomError('bad-value', `${what} takes up to ${length} items, not ${items?.length ?? items}.`);
}

function codecOf(type: ValueType, little: boolean, what: string): Codec {
  const { kind, name, length, element } = type ?? {};
  const [, unsigned, bits] = (kind === 'integer' && /^(u?)int(\d+)$/.exec(name)) || [];
  if (bits) return integer(!unsigned, Number(bits), little);
  if (kind === 'bytes' && length !== undefined) {
    const bytesAt = (view: DataView, at: number): Uint8Array =>
      new Uint8Array(view.buffer, view.byteOffset + at, length);
    return {
      size: length,
      get: (view, at) => bytesAt(view, at).slice(),
      set: (view, at, bytes: Uint8Array) => bytesAt(view, at).set(fitting(bytes, length, what)),
    };
  }
  if (kind === 'array' && length !== undefined) {
    const item = codecOf(element!, little, what);
    return {
      size: length * item.size,
      get: (view, at) => Array.from({ length }, (_, i) => item.get(view, at + i * item.size)),
      set: (view, at, items: never[]) =>
        fitting(items, length, what).forEach((each, i) => item.set(view, at + i * item.size, each)),
    };
  }
  const wanted = 'an integer type such as t.uint32, or bytes or an array of a fixed length';
  throw new QomError('bad-declaration', `${what} needs ${wanted}.`);
}

/** How a little structure lies in a guest's memory. {@link defineStruct} makes one. */
export class Struct<T> {
  /** Its length in bytes. */
  readonly size: number;
  readonly #members = new Map<string, Member>();

  /** @internal */
  constructor(members: Readonly<Record<string, ValueType>>, little: boolean) {
    let offset = 0;
    for (const [name, type] of Object.entries(members)) {
      const what = `Member '${name}'`;
      // JavaScript puts such keys first, wherever they were written.
      if (/^\d+$/.test(name))
        throw new QomError('bad-declaration', `${what} needs a name that is no number.`);
      const codec = codecOf(type, little, what);
      this.#members.set(name, { ...codec, offset });
      offset += codec.size;
    }
    this.size = offset;
  }

  /** Where a member begins. */
  offsetOf(name: keyof T & string): number {
    return this.member(name).offset;
  }

  /** Reads one from `bytes`, starting at `at`. */
  decode(bytes: Uint8Array, at: number = 0): T {
    if (!(at >= 0 && at + this.size <= bytes.length))
      throw new QomError(
        'bad-value',
        `A structure of ${this.size} bytes at ${at} does not fit in ${bytes.length}.`,
      );
    const view = new DataView(bytes.buffer, bytes.byteOffset + at, this.size);
    const value: Record<string, unknown> = {};
    for (const [name, { get, offset }] of this.#members) value[name] = get(view, offset);
    return value as T;
  }

  /** Gives the bytes of one. Integers are cut to their width, and whatever is left out is zero. */
  encode(value: Partial<T>): Uint8Array {
    const view = new DataView(new ArrayBuffer(this.size));
    for (const [name, given] of Object.entries(value)) {
      const { set, offset } = this.member(name);
      if (given !== undefined) set(view, offset, given as never);
    }
    return new Uint8Array(view.buffer);
  }

  /** @internal */
  member(name: string): Member {
    const member = this.#members.get(name);
    if (member) return member;
    throw new QomError(
      'bad-value',
      `The structure has no member '${name}'.${suggest(name, this.#members.keys())}`,
    );
  }
}

/**
 * Declares a structure in a guest's memory, such as a descriptor. Its members lie in order with no padding,
 * and are little-endian unless stated. Each is an integer, or bytes or an array of a fixed length.
 */
export function defineStruct<Members extends Readonly<Record<string, ValueType>>>(
  members: Members,
  options: { readonly endian?: 'little' | 'big' } = {},
): Struct<{ -readonly [K in keyof Members]: Infer<Members[K]> }> {
  checkKeys(options, ['endian'], 'A structure');
  const { endian = 'little' } = options;
  if (endian !== 'little' && endian !== 'big')
    throw new QomError('bad-declaration', `A structure is 'little' or 'big', not '${endian}'.`);
  return new Struct(members, endian === 'little');
}
