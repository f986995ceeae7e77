import type { JsonObject } from '@qom/properties';
import { asJson, readBlobs } from './blobs.js';
import { checksumIn, type SnapshotOptions } from './checksum.js';
import { unpack, type SnapshotFile } from './container.js';
import { loading } from './errors.js';
import { readIndex } from './index-schema.js';
import { record } from './versions.js';

/** The machine that a snapshot is of. */
export interface SnapshotDescription {
  /** The name of the board's type, such as `virt-machine`. */
  readonly machine: string;
  /** The virtual time at which it was saved. */
  readonly time: number;
  /** The board and every device, in order of path. */
  readonly devices: readonly {
    /** Where it is in the tree. */
    readonly path: string;
    /** The name of its type. */
    readonly type: string;
    /** The properties that a user can set, but for links, by the names that users type. */
    readonly properties: JsonObject;
  }[];
}

/**
 * Says what machine a snapshot needs, so that a host can build one before it loads it. As `loadSnapshot`
 * does, it throws if the file is no snapshot, or is truncated, corrupt or in a newer format.
 */
export function describeSnapshot(
  snapshot: Uint8Array | SnapshotFile,
  options: SnapshotOptions = {},
): SnapshotDescription {
  const { index: text, body } = unpack(snapshot, checksumIn(options, 'describeSnapshot'));
  const index = readIndex(text);
  readBlobs(index, body);
  const devices = index.devices.map(({ path, type, properties }) => ({
    path,
    type,
    properties: loading(path, () => asJson(record(properties, 'properties')) as JsonObject),
  }));
  return { machine: index.machine, time: index.time, devices };
}
