import { QomError } from '@qom/kernel';
import type { Checksum } from './checksum.js';
import { corrupt, tooNew } from './errors.js';

// The layout is described in docs/snapshots.md.
const MAGIC = [0x89, 0x51, 0x4f, 0x4d, 0x0d, 0x0a, 0x1a, 0x0a];
const FORMAT_VERSION = 2;
const AT = { version: 8, indexLength: 12, totalLength: 16, index: 24 };
const CHECKSUM_LENGTH = 4;
/** The most that is read or written at once. It fits in a processor's cache, where the checksum finds it. */
const PIECE = 2 ** 19;

/** A snapshot that is read a piece at a time, such as an open file. It must not change while it is loaded. */
export interface SnapshotFile {
  /** Its length in bytes. */
  readonly size: number;
  /** Fills all of `into` with the bytes from `position` on, or throws. */
  read(into: Uint8Array, position: number): void;
}

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function* piecesOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += PIECE) yield bytes.subarray(at, at + PIECE);
}

/** A file that is ready to be written: an index and runs of bytes, in their frame. Iterating gives its pieces. */
export class Frame implements Iterable<Uint8Array> {
  readonly size: number;
  readonly #parts: readonly Uint8Array[];
  readonly #crc32: Checksum;

  constructor(index: string, body: readonly Uint8Array[], crc32: Checksum) {
    this.#crc32 = crc32;
    const [header, text] = [new Uint8Array(AT.index), new TextEncoder().encode(index)];
    this.#parts = [header, text, ...body];
    this.size = this.#parts.reduce((sum, part) => sum + part.length, CHECKSUM_LENGTH);
    header.set(MAGIC);
    viewOf(header).setUint32(AT.version, FORMAT_VERSION, true);
    viewOf(header).setUint32(AT.indexLength, text.length, true);
    viewOf(header).setBigUint64(AT.totalLength, BigInt(this.size), true);
  }

  *[Symbol.iterator](): Generator<Uint8Array> {
    let crc = 0;
    for (const part of this.#parts) {
      for (const piece of piecesOf(part)) {
        crc = this.#crc32(piece, crc);
        yield piece;
      }
    }
    const checksum = new Uint8Array(CHECKSUM_LENGTH);
    viewOf(checksum).setUint32(0, crc, true);
    yield checksum;
  }
}

/** Reads a stretch of a file from start to end. */
export class Reader {
  constructor(
    private readonly file: SnapshotFile,
    private position: number,
    private readonly end: number,
  ) {}

  get remaining(): number {
    return this.end - this.position;
  }

  fill(into: Uint8Array): Uint8Array {
    for (const piece of piecesOf(into)) {
      this.file.read(piece, this.position);
      this.position += piece.length;
    }
    return into;
  }

  take(length: number): Uint8Array {
    if (length > this.remaining) throw corrupt('it lists more bytes than it holds.');
    return this.fill(new Uint8Array(length));
  }
}

function asFile(given: Uint8Array | SnapshotFile): SnapshotFile {
  if (given instanceof Uint8Array)
    return { size: given.length, read: (into, at) => into.set(given.subarray(at, at + into.length)) };
  if (typeof given?.read === 'function' && Number.isSafeInteger(given.size) && given.size >= 0) return given;
  throw new QomError('not-a-snapshot', 'A snapshot must be a Uint8Array, or have a size and a read method.');
}

function checkHeader(header: Uint8Array, size: number): void {
  if (size === 0) throw new QomError('not-a-snapshot', 'This is not a snapshot: it is empty.');
  if (MAGIC.some((byte, i) => i < size && header[i] !== byte))
    throw new QomError('not-a-snapshot', 'This is not a snapshot: it does not begin as one does.');
  const truncated = (why: string): QomError =>
    new QomError('snapshot-truncated', `The snapshot is truncated: ${why}`);
  if (size < AT.index + CHECKSUM_LENGTH) throw truncated(`it has only ${size} bytes.`);
  const version = viewOf(header).getUint32(AT.version, true);
  if (version > FORMAT_VERSION)
    throw tooNew(`its format is version ${version}, and this one reads up to ${FORMAT_VERSION}.`);
  const total = viewOf(header).getBigUint64(AT.totalLength, true);
  if (total > size) throw truncated(`it has ${size} of its ${total} bytes.`);
  if (total < size) throw corrupt(`it has ${size} bytes, but says that it has ${total}.`);
  if (version < 1) throw corrupt('its header is wrong.');
}

function checkSum(file: SnapshotFile, crc32: Checksum): void {
  const end = file.size - CHECKSUM_LENGTH;
  const buffer = new Uint8Array(Math.min(PIECE, end));
  let crc = 0;
  for (const all = new Reader(file, 0, end); all.remaining > 0;)
    crc = crc32(all.fill(buffer.subarray(0, all.remaining)), crc);
  const saved = new Reader(file, end, file.size).take(CHECKSUM_LENGTH);
  if (viewOf(saved).getUint32(0, true) !== crc) throw corrupt('its checksum is wrong.');
}

/**
 * Checks a file's frame, which reads all of it, and gives its index and a reader of what follows. No length in
 * it is used before it has been compared with the bytes that are there.
 */
export function unpack(given: Uint8Array | SnapshotFile, crc32: Checksum): { index: string; body: Reader } {
  const file = asFile(given);
  const header = new Reader(file, 0, file.size).take(Math.min(AT.index, file.size));
  checkHeader(header, file.size);
  checkSum(file, crc32);
  const body = new Reader(file, AT.index, file.size - CHECKSUM_LENGTH);
  return { index: new TextDecoder().decode(body.take(viewOf(header).getUint32(AT.indexLength, true))), body };
}
