// The two formats that hold memory as lines of hexadecimal: Intel HEX and Motorola's S-records.
import { byAddress, segmentOf, type ImageFile, type Program } from './program.js';

const INTEL = { data: 0, end: 1, segment: 2, segmentEntry: 3, linear: 4, linearEntry: 5 };
/** How many bytes the address of each type of S-record has. */
const ADDRESS_SIZES = [2, 2, 3, 4, 0, 2, 3, 4, 3, 2];

/** What the records of a file have said so far. */
class Contents {
  readonly runs: { address: number; size: number; pieces: Uint8Array[] }[] = [];
  entry: number | undefined;
  /** What an Intel record's address counts from. */
  base = 0;
  hasEnded = false;

  put(address: number, data: Uint8Array): void {
    if (data.length === 0) return;
    let run = this.runs.at(-1);
    if (!run || run.address + run.size !== address) this.runs.push((run = { address, size: 0, pieces: [] }));
    run.pieces.push(data);
    run.size += data.length;
  }
}

/** Takes in a record, or returns what is wrong with it. */
type Reader = (line: string, contents: Contents) => string | undefined;

const bigEndian = (bytes: Uint8Array): number => bytes.reduce((value, byte) => 256 * value + byte, 0);
const sumOf = (bytes: Uint8Array): number => bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;

function bytesOf(digits: string): Uint8Array {
  const bytes = new Uint8Array(digits.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = parseInt(digits.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

const readIntel: Reader = (line, contents) => {
  if (!/^:([\da-f]{2}){5,260}$/i.test(line)) return 'is not an Intel HEX record';
  const record = bytesOf(line.slice(1));
  const [type, data] = [record[3], record.subarray(4, -1)];
  if (data.length !== record[0]) return 'has the wrong length';
  if (sumOf(record) !== 0) return 'has the wrong checksum';
  if (type === INTEL.data) contents.put(contents.base + bigEndian(record.subarray(1, 3)), data);
  else if (type === INTEL.end) contents.hasEnded = true;
  else if (type === INTEL.segment) contents.base = 0x10 * bigEndian(data);
  else if (type === INTEL.linear) contents.base = 0x1_0000 * bigEndian(data);
  else if (type === INTEL.linearEntry) contents.entry = bigEndian(data);
  else if (type === INTEL.segmentEntry)
    contents.entry = 0x10 * bigEndian(data.subarray(0, 2)) + bigEndian(data.subarray(2));
  else return `has the unknown type ${type}`;
  return undefined;
};

const readSRecord: Reader = (line, contents) => {
  if (!/^S[0-35-9]([\da-f]{2}){4,256}$/i.test(line)) return 'is not an S-record';
  const [type, record] = [Number(line[1]), bytesOf(line.slice(2))];
  const dataAt = 1 + ADDRESS_SIZES[type];
  if (record.length !== record[0] + 1 || record.length <= dataAt) return 'has the wrong length';
  if (sumOf(record) !== 0xff) return 'has the wrong checksum';
  const address = bigEndian(record.subarray(1, dataAt));
  if (type >= 1 && type <= 3) contents.put(address, record.subarray(dataAt, -1));
  // A count of the records may be the last of them. An entry point of 0 stands for none.
  contents.hasEnded = type >= 5;
  if (type >= 7) contents.entry = address || undefined;
  return undefined;
};

/** Decodes text however an editor saved it. */
function textOf(file: ImageFile, length?: number): string {
  const encoding = file.has('\xff\xfe') ? 'utf-16le' : file.has('\xfe\xff') ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(file.bytes.subarray(0, length));
}

/** Reads a file that begins with a record of either format, and gives nothing for any other. */
export function readRecords(file: ImageFile): Program | undefined {
  const [, mark] = /^\s*(:|S\d)[\dA-Fa-f]{8}/.exec(textOf(file, 256)) ?? [];
  if (!mark) return undefined;
  const read = mark === ':' ? readIntel : readSRecord;
  const contents = new Contents();
  for (const [index, line] of textOf(file)
    .split(/\r\n?|\n/)
    .entries()) {
    const record = line.trim();
    if (contents.hasEnded && !/^[:S]/.test(record)) continue;
    const fault = record && read(record, contents);
    if (fault) throw file.corrupt(`line ${index + 1} ${fault}`);
  }
  if (!contents.hasEnded) throw file.truncated('it has no record that ends it');
  const segments = contents.runs.sort(byAddress).map(({ address, size, pieces }) => {
    const data = new Uint8Array(size);
    pieces.reduce((at, piece) => (data.set(piece, at), at + piece.length), 0);
    return segmentOf(address, data);
  });
  return file.program(mark === ':' ? 'intel-hex' : 's-record', segments, contents.entry);
}
