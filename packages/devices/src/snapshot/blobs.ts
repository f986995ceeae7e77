// Long runs of bytes stay out of the index's text. While an index is in memory, each is a Uint8Array in its JSON.
import { t, type Json, type ValueType } from '@qom/properties';
import type { Reader } from './container.js';
import { corrupt } from './errors.js';
import type { SnapshotIndex } from './index-schema.js';

/** The longest run that is written as text. */
const MAX_INLINE = 1024;
/** What stands in the text where a blob goes. */
const PLACEHOLDER = '';
/** The members of a device, a bus or a back end that may hold blobs. */
const HOLDERS = ['state', 'properties', 'data'];

type Tree = Record<string, unknown>;

const isTree = (json: unknown): json is Tree =>
  typeof json === 'object' && json !== null && !(json instanceof Uint8Array);

const hasBlob = (json: unknown): boolean =>
  json instanceof Uint8Array || (isTree(json) && Object.values(json).some(hasBlob));

function mapTree(tree: Tree, change: (item: unknown, key: string) => unknown): unknown {
  if (Array.isArray(tree)) return tree.map((item, index) => change(item, String(index)));
  const present = Object.entries(tree).filter(([, item]) => item !== undefined);
  return Object.fromEntries(present.map(([key, item]) => [key, change(item, key)]));
}

/** The type of an item of an array or a struct. */
function typeAt(type: ValueType, key: string): ValueType | undefined {
  if (type.kind === 'optional') return typeAt(type.element!, key);
  return type.element ?? type.members?.get(key)?.type;
}

/** As `type.toJson`, with long runs of bytes left as they are. */
export function toSaved(type: ValueType, value: unknown): Json {
  if (value instanceof Uint8Array && value.length > MAX_INLINE) return value as never;
  if (!isTree(value) || !hasBlob(value)) return type.toJson(value);
  return mapTree(value, (item, key) => toSaved(typeAt(type, key)!, item)) as Json;
}

/** Reads what `toSaved` gave. */
export function fromSaved(type: ValueType, saved: unknown, what: string): unknown {
  function revive(part: ValueType | undefined, json: unknown): unknown {
    if (part && !hasBlob(json)) return part.fromJson(json, what);
    return part && isTree(json) ? mapTree(json, (item, key) => revive(typeAt(part, key), item)) : json;
  }
  return hasBlob(saved) ? type.check(revive(type, saved), what) : type.fromJson(saved, what);
}

/** True JSON, with each blob as base64. */
export function asJson(saved: unknown): Json {
  if (saved instanceof Uint8Array) return t.bytes().toJson(saved);
  return (isTree(saved) ? mapTree(saved, asJson) : saved) as Json;
}

/** Gives an index that lists its blobs in place of holding them, and their bytes in order. */
export function takeBlobs(index: SnapshotIndex): [SnapshotIndex, Uint8Array[]] {
  const [blobs, bytes]: [NonNullable<SnapshotIndex['blobs']>, Uint8Array[]] = [[], []];
  function take(json: unknown, at: string[]): unknown {
    if (!hasBlob(json)) return json;
    if (isTree(json)) return mapTree(json, (item, key) => take(item, [...at, key]));
    bytes.push(json as Uint8Array);
    blobs.push({ at, length: (json as Uint8Array).length });
    return PLACEHOLDER;
  }
  return [{ ...(take(index, []) as SnapshotIndex), blobs }, bytes];
}

/** Reads the blobs that an index lists, and puts each in its place. */
export function readBlobs(index: SnapshotIndex, body: Reader): void {
  const step = (json: unknown, key: string): unknown =>
    isTree(json) && Object.hasOwn(json, key) ? json[key] : undefined;
  for (const { at, length } of index.blobs ?? []) {
    const holder = at.slice(0, -1).reduce<unknown>(step, index);
    if (at.length < 4 || !HOLDERS.includes(at[2]) || step(holder, at.at(-1)!) !== PLACEHOLDER)
      throw corrupt(`a run of bytes has no place at ${at.join('/')}.`);
    (holder as Tree)[at.at(-1)!] = body.take(length);
  }
}
