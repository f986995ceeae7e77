/** The unit in which a drive is written. */
export const SECTOR_SIZE = 512;
/** Changes are kept in clusters of 32 sectors, so that one integer says which of them have been written. */
const SECTORS = 32;
export const CLUSTER_SIZE = SECTORS * SECTOR_SIZE;
const WHOLE = 0xffff_ffff;
/** The most that an overlay holds. */
export const OVERLAY_LIMIT = 2 ** 31;

/** A part of the disk in which something has been written. */
export interface Cluster {
  /** A bit for each sector that `bytes` holds. */
  written: number;
  readonly bytes: Uint8Array;
}

/** Calls `visit` for each cluster that a range touches, with the range's extent inside that cluster. */
function forEachPiece(
  offset: number,
  length: number,
  visit: (index: number, start: number, end: number, done: number) => void,
): void {
  for (let done = 0; done < length;) {
    const start = (offset + done) % CLUSTER_SIZE;
    const end = Math.min(CLUSTER_SIZE, start + length - done);
    visit(Math.floor((offset + done) / CLUSTER_SIZE), start, end, done);
    done += end - start;
  }
}

/** The sectors that have been written over an image which stays as it is. */
export class Overlay {
  /** By position on the disk, in units of {@link CLUSTER_SIZE}. */
  clusters = new Map<number, Cluster>();

  /** Keeps whole sectors: all of them, or none if there is no room. */
  write(offset: number, data: Uint8Array): void {
    let needed = this.clusters.size;
    forEachPiece(offset, data.length, (index) => void (this.clusters.has(index) || needed++));
    if (needed * CLUSTER_SIZE > OVERLAY_LIMIT)
      throw new Error('its changes fill the 2 GiB that are kept in memory');
    forEachPiece(offset, data.length, (index, start, end, done) => {
      let cluster = this.clusters.get(index);
      if (!cluster) this.clusters.set(index, (cluster = { written: 0, bytes: new Uint8Array(CLUSTER_SIZE) }));
      cluster.bytes.set(data.subarray(done, done + end - start), start);
      const sectors = (WHOLE >>> (SECTORS - (end - start) / SECTOR_SIZE)) << (start / SECTOR_SIZE);
      cluster.written = (cluster.written | sectors) >>> 0;
    });
  }

  /** Lays the changes over bytes that were read from the image. */
  patch(offset: number, into: Uint8Array): void {
    if (this.clusters.size === 0) return;
    forEachPiece(offset, into.length, (index, start, end, done) => {
      const cluster = this.clusters.get(index);
      if (!cluster) return;
      for (let at = start, next: number; at < end; at = next) {
        const sector = Math.floor(at / SECTOR_SIZE);
        next = cluster.written === WHOLE ? end : Math.min(end, (sector + 1) * SECTOR_SIZE);
        if ((cluster.written >>> sector) & 1) into.set(cluster.bytes.subarray(at, next), done + at - start);
      }
    });
  }
}
