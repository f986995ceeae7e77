import { QomError } from '@qom/kernel';

/** A file to load. Give a name with it, and errors will use that. */
export type Image = Uint8Array | { readonly name: string; readonly bytes: Uint8Array };

/** A run of addresses. */
export interface Extent {
  /** The first of them, which is physical. */
  readonly address: number;
  /** How many there are. */
  readonly size: number;
}

/** Bytes to put in memory, and then zeros up to `size`. */
export interface Segment extends Extent {
  /** The bytes. */
  readonly data: Uint8Array;
}

/** What an image puts in memory, and where it starts. */
export interface Program {
  /** How errors name it, such as `The kernel 'Image'`. */
  readonly label: string;
  /** The format that it was in, after any decompression. */
  readonly format: 'raw' | 'elf' | 'uimage' | 'intel-hex' | 's-record';
  /** Its contents, in order of address. */
  readonly segments: readonly Segment[];
  /** The physical address of its first instruction. */
  readonly entry: number;
  /** The physical address of a symbol. Only an ELF file has any. */
  symbol(name: string): number | undefined;
}

export const hex = (value: number | bigint): string => `0x${value.toString(16)}`;
export const endOf = ({ address, size }: Extent): number => address + size;
export const range = (extent: Extent): string => `${hex(extent.address)}-${hex(endOf(extent) - 1)}`;
export const holds = (extent: Extent, address: number): boolean =>
  address >= extent.address && address < endOf(extent);
export const overlap = (a: Extent, b: Extent): boolean => a.address < endOf(b) && b.address < endOf(a);
export const byAddress = (a: Extent, b: Extent): number => a.address - b.address;

export const segmentOf = (address: number, data: Uint8Array): Segment => ({
  address,
  size: data.length,
  data,
});

/** An image's bytes, and what refuses it by name. */
export class ImageFile {
  readonly view: DataView;

  constructor(
    readonly label: string,
    readonly bytes: Uint8Array,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Checks what a user gave as the `role`, which is a word such as `kernel`. */
  static of(role: string, image: Image): ImageFile {
    const { name, bytes } = image instanceof Uint8Array ? { name: undefined, bytes: image } : (image ?? {});
    const label = name === undefined ? `The ${role}` : `The ${role} '${name}'`;
    if (!(bytes instanceof Uint8Array))
      throw new QomError('bad-value', `${label} must be a Uint8Array, or { name, bytes }.`);
    if (bytes.length === 0) throw new QomError('empty-image', `${label} is empty.`);
    return new ImageFile(label, bytes);
  }

  /** Whether it has these bytes, which are given as Latin-1 text. */
  has(magic: string, at: number = 0): boolean {
    return [...magic].every((char, i) => this.bytes[at + i] === char.charCodeAt(0));
  }

  /** The bytes of one of its parts. */
  slice(start: number, length: number, what: string): Uint8Array {
    const { bytes } = this;
    if (start + length <= bytes.length) return bytes.subarray(start, start + length);
    throw this.truncated(`it has ${bytes.length} bytes, and needs ${start + length} for its ${what}`);
  }

  /** A program that has no symbols. */
  program(format: Program['format'], segments: readonly Segment[], entry?: number): Program {
    if (segments.length === 0) throw this.refusal('bad-image', 'has no segment to load');
    const { label } = this;
    return { label, format, segments, entry: entry ?? segments[0].address, symbol: () => undefined };
  }

  truncated(fault: string): QomError {
    return this.refusal('truncated-image', `is truncated: ${fault}`);
  }

  corrupt(fault: string): QomError {
    return this.refusal('bad-image', `is corrupt: ${fault}`);
  }

  refusal(code: string, fault: string): QomError {
    return new QomError(code, `${this.label} ${fault}.`);
  }
}
