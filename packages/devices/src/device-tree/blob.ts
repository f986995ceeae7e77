// The flattened format of the Devicetree Specification, release 0.4, chapter 5.

/** A node whose values are already bytes. */
export interface FlatNode {
  readonly name: string;
  readonly properties: readonly (readonly [name: string, value: Uint8Array])[];
  readonly children: readonly FlatNode[];
}

const MAGIC = 0xd00dfeed;
const [VERSION, LAST_COMPATIBLE_VERSION] = [17, 16];
const [BEGIN_NODE, END_NODE, PROPERTY, END] = [1, 2, 3, 9];
const HEADER_SIZE = 40;
/** The list of reserved memory holds only its terminator. */
const RESERVATIONS_SIZE = 16;
const BOOT_CPU = 0;

/** Unsigned 32-bit integers, big-endian. */
export function cells(values: readonly number[]): Uint8Array {
  // A DataView would move each of these small arrays out of V8's heap, which costs more than all the rest.
  const bytes = new Uint8Array(4 * values.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = values[i >> 2] >>> (24 - 8 * (i & 3));
  return bytes;
}

/** Strings, each ended by a zero. */
export function strings(values: readonly string[]): Uint8Array {
  return new TextEncoder().encode(values.map((value) => `${value}\0`).join(''));
}

/** Joins pieces, padding each to a whole cell. */
function join(pieces: readonly Uint8Array[]): Uint8Array {
  const padded = (piece: Uint8Array): number => 4 * Math.ceil(piece.length / 4);
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + padded(piece), 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += padded(piece);
  }
  return whole;
}

/** Writes a tree as a DTB. Property names must be ASCII. */
export function writeBlob(root: FlatNode): Uint8Array {
  const offsets = new Map<string, number>();
  let namesSize = 0;
  function offsetOf(name: string): number {
    if (!offsets.has(name)) {
      offsets.set(name, namesSize);
      namesSize += name.length + 1;
    }
    return offsets.get(name)!;
  }
  const tokens: Uint8Array[] = [];
  function add({ name, properties, children }: FlatNode): void {
    tokens.push(cells([BEGIN_NODE]), strings([name]));
    for (const [key, value] of properties) tokens.push(cells([PROPERTY, value.length, offsetOf(key)]), value);
    children.forEach(add);
    tokens.push(cells([END_NODE]));
  }

  add(root);
  const structure = join([...tokens, cells([END])]);
  const names = join([strings([...offsets.keys()])]);
  const structureAt = HEADER_SIZE + RESERVATIONS_SIZE;
  const namesAt = structureAt + structure.length;
  const header = cells([
    ...[MAGIC, namesAt + names.length, structureAt, namesAt, HEADER_SIZE],
    ...[VERSION, LAST_COMPATIBLE_VERSION, BOOT_CPU, namesSize, structure.length],
  ]);
  return join([header, new Uint8Array(RESERVATIONS_SIZE), structure, names]);
}
