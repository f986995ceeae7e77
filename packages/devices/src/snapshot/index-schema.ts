import { parseJson, t, type Infer, type Json } from '@qom/properties';
import { corrupt } from './errors.js';

const holds = t.array(t.enum(['cold', 'warm', 'snapshot-load']));

const savedObject = t.struct({
  path: t.string,
  type: t.string,
  properties: t.json,
  versions: t.array(t.struct({ type: t.string, version: t.uint32.range(1, 0xffff_ffff) })),
  state: t.json,
});

const savedMemory = t.struct({
  name: t.string,
  size: t.size,
  runs: t.array(t.struct({ offset: t.size, length: t.size })),
});

/** The JSON part of a snapshot. The optional members came with version 2 of the format. */
const snapshotIndex = t.struct({
  machine: t.string,
  time: t.size,
  epoch: t.number,
  devices: t.array(savedObject),
  buses: t.optional(t.array(savedObject)),
  backends: t.optional(t.array(t.struct({ name: t.string, state: t.json, data: t.array(t.json) }))),
  leads: t.optional(t.array(t.struct({ path: t.string, lead: t.size }))),
  resets: t.array(t.struct({ path: t.string, holds })),
  blobs: t.optional(t.array(t.struct({ at: t.array(t.string), length: t.size }))),
  memories: t.array(savedMemory),
});

/** A running timer. `order` ranks those with equal deadlines. */
export const savedTimer = t.optional(t.struct({ deadline: t.size, order: t.size }));

export type SnapshotIndex = Infer<typeof snapshotIndex>;
/** A device or a bus. */
export type SavedObject = Infer<typeof savedObject>;
export type SavedMemory = Infer<typeof savedMemory>;
export type Saved = Record<string, Json>;

export function readIndex(text: string): SnapshotIndex {
  try {
    return snapshotIndex.fromJson(parseJson(text), 'Its index');
  } catch (error) {
    throw corrupt((error as Error).message);
  }
}
