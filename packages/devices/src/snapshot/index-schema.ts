import { t, type Infer, type Json } from '@qom/properties';

const holds = t.array(t.enum(['cold', 'warm', 'snapshot-load']));

const savedDevice = t.struct({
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

/** The JSON part of a snapshot. */
export const snapshotIndex = t.struct({
  machine: t.string,
  time: t.size,
  epoch: t.number,
  devices: t.array(savedDevice),
  resets: t.array(t.struct({ path: t.string, holds })),
  memories: t.array(savedMemory),
});

/** A running timer. `order` ranks those with equal deadlines. */
export const savedTimer = t.optional(t.struct({ deadline: t.size, order: t.size }));

export type SnapshotIndex = Infer<typeof snapshotIndex>;
export type SavedDevice = Infer<typeof savedDevice>;
export type SavedMemory = Infer<typeof savedMemory>;
export type Saved = Record<string, Json>;
