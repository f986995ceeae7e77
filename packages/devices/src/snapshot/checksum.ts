import { checkOptions } from '../support/arguments.js';

/** How a snapshot is saved or loaded. */
export interface SnapshotOptions {
  /** A quicker CRC-32 than JavaScript's, such as `crc32` of `node:zlib`. It is given that of the bytes before. */
  readonly crc32?: (bytes: Uint8Array, previous: number) => number;
}

/** How many bytes are taken at a time. */
const STRIDE = 16;

let tables: Int32Array | undefined;

/** Table `n` has the CRC of each byte when `n` zeros follow it. */
function makeTables(): Int32Array {
  const all = new Int32Array(256 * STRIDE);
  for (let i = 0; i < all.length; i++) {
    let crc = i < 256 ? i : all[i - 256];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    all[i] = crc;
  }
  return all;
}

/** What a word adds to the CRC when it is followed by as many bytes as the table at `at` stands for. */
const term = (all: Int32Array, at: number, word: number): number =>
  all[at + 768 + (word & 0xff)] ^
  all[at + 512 + ((word >>> 8) & 0xff)] ^
  all[at + 256 + ((word >>> 16) & 0xff)] ^
  all[at + (word >>> 24)];

/** The CRC-32 of Ethernet, gzip and snapshots, unsigned. `previous` is that of the bytes that came before. */
export function crc32(bytes: Uint8Array, previous: number = 0): number {
  const all = (tables ??= makeTables());
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = ~previous;
  let i = 0;
  for (const last = bytes.length - STRIDE; i <= last; i += STRIDE) {
    crc =
      term(all, 0, view.getInt32(i + 12, true)) ^
      term(all, 1024, view.getInt32(i + 8, true)) ^
      term(all, 2048, view.getInt32(i + 4, true)) ^
      term(all, 3072, view.getInt32(i, true) ^ crc);
  }
  for (; i < bytes.length; i++) crc = all[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

export type Checksum = NonNullable<SnapshotOptions['crc32']>;

/** The checksum that options ask for. `user` names the call in errors. */
export function checksumIn(options: SnapshotOptions, user: string): Checksum {
  checkOptions(options, ['crc32'], user);
  return options.crc32 ?? crc32;
}
