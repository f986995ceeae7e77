// Changes a flattened device tree (the Devicetree Specification, release 0.4, chapter 5) as a boot loader does.
import type { Extent, ImageFile } from '../../loaders/program.js';

const MAGIC = '\xd0\x0d\xfe\xed';
const HEADER = {
  total: 4,
  structure: 8,
  names: 12,
  reserved: 16,
  version: 20,
  namesSize: 32,
  structureSize: 36,
};
const [HEADER_SIZE, VERSION, RESERVATION_SIZE] = [40, 17, 16];
const [BEGIN_NODE, END_NODE, PROPERTY, NOTHING, END] = [1, 2, 3, 4, 9];

/** What the kernel is told. */
export interface TreeChanges {
  /** The kernel's command line. */
  readonly append?: string;
  readonly initrd?: Extent;
  /** Memory that the kernel must leave alone. */
  readonly reserved?: Extent;
}

const aligned = (length: number): number => 4 * Math.ceil(length / 4);
const text = (value: string): Uint8Array => new TextEncoder().encode(`${value}\0`);

/** Big-endian numbers of 32 bits, or of 64. */
const cells = (...values: number[]): Uint8Array =>
  Uint8Array.from(values.flatMap((value) => [value >>> 24, value >>> 16, value >>> 8, value]));
const wide = (...values: number[]): Uint8Array =>
  cells(...values.flatMap((value) => [value / 2 ** 32, value]));

/** Joins pieces, and pads each to a whole cell. */
function join(pieces: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + aligned(piece.length), 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + aligned(piece.length)), 0);
  return whole;
}

/** A step through the structure: a node's beginning or end, or a property. */
interface Token {
  readonly type: number;
  /** The name of a node or property. */
  readonly name: string;
  /** How many nodes are open around it. */
  readonly depth: number;
  readonly bytes: Uint8Array;
}

/** A device tree's blocks, which are checked as they are read. */
class Blob {
  readonly names: Uint8Array;
  readonly reservations: Uint8Array;
  readonly tokens: Token[] = [];

  constructor(readonly file: ImageFile) {
    if (!file.has(MAGIC))
      throw file.refusal('bad-image', "is not a flattened device tree. Compile it with 'dtc -O dtb'");
    file.slice(0, Math.max(HEADER_SIZE, this.#cell(HEADER.total)), 'device tree');
    if (this.#cell(HEADER.version) < VERSION) throw file.corrupt(`its version is older than ${VERSION}`);
    this.names = file.slice(this.#cell(HEADER.names), this.#cell(HEADER.namesSize), 'names');
    const start = this.#cell(HEADER.reserved);
    let size = 0;
    while (file.slice(start + size, RESERVATION_SIZE, 'reservations').some(Boolean)) size += RESERVATION_SIZE;
    this.reservations = file.slice(start, size + RESERVATION_SIZE, 'reservations');
    this.#readTokens();
  }

  #readTokens(): void {
    const { file, tokens } = this;
    for (let at = this.#cell(HEADER.structure), depth = 0; tokens.length === 0 || depth > 0;) {
      const type = this.#cell(at);
      let [name, size] = ['', 4];
      if (type === BEGIN_NODE) {
        name = this.#nameAt(file.bytes, at + 4);
        size = 4 + aligned(file.bytes.indexOf(0, at + 4) + 1 - (at + 4));
      } else if (type === PROPERTY && depth > 0) {
        [name, size] = [this.#nameAt(this.names, this.#cell(at + 8)), 12 + aligned(this.#cell(at + 4))];
      } else if (type === END_NODE && depth > 0) depth--;
      else if (type !== NOTHING) throw file.corrupt(`it has the token ${type} at offset ${at}`);
      if (type !== NOTHING) tokens.push({ type, name, depth, bytes: file.slice(at, size, 'nodes') });
      if (type === BEGIN_NODE) depth++;
      at += size;
    }
  }

  #nameAt(bytes: Uint8Array, at: number): string {
    const end = bytes.indexOf(0, at);
    if (end < 0) throw this.file.corrupt('a name in it has no end');
    return new TextDecoder().decode(bytes.subarray(at, end));
  }

  #cell(at: number): number {
    this.file.slice(at, 4, 'nodes');
    return this.file.view.getUint32(at);
  }
}

/** The structure block, with these properties in `/chosen`, which is added if it is missing. */
function withChosen(
  tokens: readonly Token[],
  names: readonly string[],
  properties: Uint8Array[],
): Uint8Array {
  const start = tokens.findIndex(
    ({ type, name, depth }) => type === BEGIN_NODE && depth === 1 && /^chosen(@0)?$/.test(name),
  );
  const end = tokens.findIndex(({ type, depth }, i) => i > start && type === END_NODE && depth === 1);
  const pieces = tokens.flatMap(({ type, name, depth, bytes }, i) => {
    if (i === start) return [bytes, ...properties];
    if (start < 0 && i === tokens.length - 1)
      return [cells(BEGIN_NODE), text('chosen'), ...properties, cells(END_NODE), bytes];
    const isInChosen = start >= 0 && i > start && i < end && depth === 2;
    return isInChosen && type === PROPERTY && names.includes(name) ? [] : [bytes];
  });
  return join([...pieces, cells(END)]);
}

/** Checks a device tree, and gives it with these changes. */
export function editTree(file: ImageFile, { append, initrd, reserved }: TreeChanges): Uint8Array {
  const blob = new Blob(file);
  if (!append && !initrd && !reserved) return file.bytes;
  const chosen = new Map<string, Uint8Array>();
  if (append) chosen.set('bootargs', text(append));
  if (initrd) chosen.set('linux,initrd-start', wide(initrd.address));
  if (initrd) chosen.set('linux,initrd-end', wide(initrd.address + initrd.size));
  let { names } = blob;
  const properties = [...chosen].flatMap(([name, value]) => {
    const header = cells(PROPERTY, value.length, aligned(names.length));
    names = join([names, text(name)]);
    return [header, value];
  });
  const reservations = join([
    ...(reserved ? [wide(reserved.address, reserved.size)] : []),
    blob.reservations,
  ]);
  const structure = withChosen(blob.tokens, [...chosen.keys()], properties);
  const tree = join([file.bytes.subarray(0, HEADER_SIZE), reservations, structure, names]);
  const structureAt = HEADER_SIZE + reservations.length;
  tree.set(cells(tree.length, structureAt, structureAt + structure.length, HEADER_SIZE), HEADER.total);
  tree.set(cells(names.length, structure.length), HEADER.namesSize);
  return tree;
}
