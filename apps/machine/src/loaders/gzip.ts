// The gzip format of RFC 1952, and the DEFLATE format of RFC 1951 inside it.
import { crc32 } from '@qom/devices';
import { ImageFile } from './program.js';

const MAGIC = '\x1f\x8b\x08';
const [HAS_CHECK, HAS_EXTRA, HAS_NAME, HAS_COMMENT] = [2, 4, 8, 16];
const [STORED, FIXED, DYNAMIC] = [0, 1, 2];
const END_OF_BLOCK = 256;
const LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

export const isGzip = (file: ImageFile, at: number = 0): boolean => file.has(MAGIC, at);

/** A table that the next bits of the input index. An entry is a symbol times 16 plus its length, or 0. */
function huffman(lengths: readonly number[]): Uint16Array {
  const longest = Math.max(...lengths);
  const table = new Uint16Array(1 << longest);
  for (let length = 1, code = 0; length <= longest; length++, code <<= 1) {
    for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1)) {
      let reversed = 0;
      for (let bit = 0; bit < length; bit++) reversed = (reversed << 1) | ((code >> bit) & 1);
      for (let i = reversed; i < table.length; i += 1 << length) table[i] = (symbol << 4) | length;
      code++;
    }
  }
  return table;
}

class Inflater {
  #output = new Uint8Array(0x1_0000);
  #length = 0;
  /** The next byte of the input, and how many of its bits have been taken. */
  #at = 0;
  #bit = 0;

  constructor(
    readonly file: ImageFile,
    readonly limit: number,
  ) {}

  /** Unpacks each member in turn. Anything else after them, such as padding, is ignored. */
  run(): Uint8Array {
    do this.#member();
    while (isGzip(this.file, this.#at));
    return this.#output.subarray(0, this.#length);
  }

  #member(): void {
    const start = this.#length;
    const flags = this.#bytes(10)[MAGIC.length];
    if (flags & HAS_EXTRA) this.#bytes(this.#bits(16));
    for (const text of [HAS_NAME, HAS_COMMENT]) if (flags & text) while (this.#bits(8) !== 0);
    if (flags & HAS_CHECK) this.#bytes(2);
    for (let isLast = 0; !isLast; this.#block()) isLast = this.#bits(1);
    this.#bytes(8);
    if (this.file.view.getUint32(this.#at - 8, true) !== crc32(this.#output.subarray(start, this.#length)))
      throw this.file.corrupt('its gzip checksum is wrong');
  }

  #block(): void {
    const type = this.#bits(2);
    if (type === STORED) {
      const [low, high] = this.#bytes(4);
      const bytes = this.#bytes(low | (high << 8));
      const at = this.#grow(bytes.length);
      return this.#output.set(bytes, at);
    }
    if (type === DYNAMIC) return this.#expand(...this.#readCodes());
    if (type !== FIXED) throw this.#damage();
    const literals = Array.from({ length: 288 }, (_, i) => (i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : 8));
    this.#expand(huffman(literals), huffman(Array<number>(30).fill(5)));
  }

  #readCodes(): [literals: Uint16Array, distances: Uint16Array] {
    const [literals, distances, given] = [257 + this.#bits(5), 1 + this.#bits(5), 4 + this.#bits(4)];
    const ofLengths = Array<number>(LENGTH_ORDER.length).fill(0);
    for (const symbol of LENGTH_ORDER.slice(0, given)) ofLengths[symbol] = this.#bits(3);
    const code = huffman(ofLengths);
    const lengths: number[] = [];
    while (lengths.length < literals + distances) {
      const symbol = this.#decode(code);
      if (symbol < 16) lengths.push(symbol);
      else if (symbol === 16) lengths.push(...Array<number>(3 + this.#bits(2)).fill(lengths.at(-1) ?? 0));
      else lengths.push(...Array<number>(symbol === 17 ? 3 + this.#bits(3) : 11 + this.#bits(7)).fill(0));
    }
    return [huffman(lengths.slice(0, literals)), huffman(lengths.slice(literals))];
  }

  #expand(literals: Uint16Array, distances: Uint16Array): void {
    for (let symbol; (symbol = this.#decode(literals)) !== END_OF_BLOCK;) {
      if (symbol < END_OF_BLOCK) {
        const at = this.#grow(1);
        this.#output[at] = symbol;
        continue;
      }
      const length = symbol === 285 ? 258 : 3 + this.#scaled(symbol - 257, 2);
      const distance = 1 + this.#scaled(this.#decode(distances), 1);
      if (distance > this.#length) throw this.#damage();
      const start = this.#grow(length);
      const output = this.#output;
      for (let at = start; at < start + length; at++) output[at] = output[at - distance];
    }
  }

  /** The value of a length or distance code. After every 2^`step` codes, each has one more extra bit. */
  #scaled(code: number, step: number): number {
    const extra = (code >> step) - 1;
    if (extra <= 0) return code;
    return (((1 << step) | (code & ((1 << step) - 1))) << extra) + this.#bits(extra);
  }

  /** Adds room to the output, and returns where it begins. */
  #grow(count: number): number {
    const start = this.#length;
    this.#length += count;
    if (this.#length > this.#output.length) {
      if (this.#length > this.limit)
        throw this.file.refusal(
          'image-too-big',
          `is too big for RAM: it unpacks to over ${this.limit} bytes`,
        );
      const larger = new Uint8Array(Math.min(2 * this.#length, this.limit));
      larger.set(this.#output);
      this.#output = larger;
    }
    return start;
  }

  /** The next 17 bits or more. */
  #peek(): number {
    const { bytes } = this.file;
    const at = this.#at;
    return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16)) >> this.#bit;
  }

  #bits(count: number): number {
    const value = this.#peek() & ((1 << count) - 1);
    this.#at += (this.#bit + count) >> 3;
    this.#bit = (this.#bit + count) & 7;
    if (this.#at >= this.file.bytes.length) throw this.file.truncated('its gzip data ends early');
    return value;
  }

  #decode(table: Uint16Array): number {
    const entry = table[this.#peek() & (table.length - 1)];
    if (entry === 0) throw this.#damage();
    this.#bits(entry & 15);
    return entry >> 4;
  }

  /** Takes whole bytes, from the next boundary. */
  #bytes(count: number): Uint8Array {
    const start = this.#at + Math.sign(this.#bit);
    [this.#at, this.#bit] = [start + count, 0];
    return this.file.slice(start, count, 'gzip data');
  }

  #damage(): Error {
    return this.file.corrupt('its gzip data is damaged');
  }
}

/** The file inside a gzip file, which is refused as soon as it passes `limit` bytes. */
export function gunzip(file: ImageFile, limit: number): ImageFile {
  const bytes = new Inflater(file, limit).run();
  if (bytes.length === 0) throw file.refusal('empty-image', 'is empty once it is unpacked');
  return new ImageFile(file.label, bytes);
}
