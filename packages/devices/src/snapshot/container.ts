import { QomError } from '@qom/kernel';

// The layout is described in docs/snapshots.md.
const MAGIC = [0x89, 0x51, 0x4f, 0x4d, 0x0d, 0x0a, 0x1a, 0x0a];
const FORMAT_VERSION = 1;
const AT = { version: 8, indexLength: 12, totalLength: 16, index: 24 };
const CHECKSUM_LENGTH = 4;

/** What a snapshot file holds: JSON text, and the pages of memory that it lists. */
export interface Contents {
  readonly index: string;
  readonly pages: Uint8Array;
}

let crcTable: Int32Array | undefined;

function crcOfByte(byte: number): number {
  for (let bit = 0; bit < 8; bit++) byte = (byte >>> 1) ^ (byte & 1 ? 0xedb88320 : 0);
  return byte;
}

/** The CRC-32 of zlib and PNG. */
function crc32(bytes: Uint8Array): number {
  const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, byte) => crcOfByte(byte)));
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

export const corrupt = (why: string): QomError =>
  new QomError('snapshot-corrupt', `The snapshot is corrupt: ${why}`);

export function pack(index: string, runs: readonly Uint8Array[]): Uint8Array {
  const parts = [new TextEncoder().encode(index), ...runs];
  const file = new Uint8Array(parts.reduce((sum, part) => sum + part.length, AT.index + CHECKSUM_LENGTH));
  const view = new DataView(file.buffer);
  file.set(MAGIC);
  view.setUint32(AT.version, FORMAT_VERSION, true);
  view.setUint32(AT.indexLength, parts[0].length, true);
  view.setBigUint64(AT.totalLength, BigInt(file.length), true);
  let end = AT.index;
  for (const part of parts) {
    file.set(part, end);
    end += part.length;
  }
  view.setUint32(end, crc32(file.subarray(0, end)), true);
  return file;
}

/** Checks a file's frame. No length in it is used before it has been compared with the bytes that are there. */
export function unpack(file: Uint8Array): Contents {
  if (!(file instanceof Uint8Array)) throw new QomError('not-a-snapshot', 'A snapshot must be a Uint8Array.');
  if (file.length === 0) throw new QomError('not-a-snapshot', 'This is not a snapshot: it is empty.');
  if (MAGIC.some((byte, i) => i < file.length && file[i] !== byte)) {
    throw new QomError('not-a-snapshot', 'This is not a snapshot: it does not begin as one does.');
  }
  const truncated = (why: string): QomError =>
    new QomError('snapshot-truncated', `The snapshot is truncated: ${why}`);
  if (file.length < AT.index + CHECKSUM_LENGTH) throw truncated(`it has only ${file.length} bytes.`);
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const version = view.getUint32(AT.version, true);
  if (version > FORMAT_VERSION) {
    const message = `The snapshot is from a newer release: its format is version ${version}, and this one reads ${FORMAT_VERSION}.`;
    throw new QomError('snapshot-too-new', message);
  }
  const total = view.getBigUint64(AT.totalLength, true);
  if (total > file.length) throw truncated(`it has ${file.length} of its ${total} bytes.`);
  if (total < file.length) throw corrupt(`it has ${file.length} bytes, but says that it has ${total}.`);
  const end = file.length - CHECKSUM_LENGTH;
  if (view.getUint32(end, true) !== crc32(file.subarray(0, end))) throw corrupt('its checksum is wrong.');
  const indexEnd = AT.index + view.getUint32(AT.indexLength, true);
  if (version < 1 || indexEnd > end) throw corrupt('its header is wrong.');
  return {
    index: new TextDecoder().decode(file.subarray(AT.index, indexEnd)),
    pages: file.subarray(indexEnd, end),
  };
}
