import { QomError, QomObject } from '@qom/kernel';
import { defineObject, t } from '@qom/properties';
import { InSnapshot, type SavedBackend } from '../in-snapshot.js';
import { Watchers } from '../../support/watchers.js';
import { Digest } from './digest.js';
import { CLUSTER_SIZE, Overlay, SECTOR_SIZE, type Cluster } from './overlay.js';

/** Something that is asked of a {@link Drive}. */
export interface DriveRequest {
  /** What is asked. */
  readonly operation: 'read' | 'write' | 'flush';
  /** Where it starts, in bytes; 0 for a flush. */
  readonly offset: number;
  /** How many bytes it covers; 0 for a flush. */
  readonly length: number;
}

/** A drive's part of a snapshot. The bytes of the clusters go with it as data, in the same order. */
const savedDrive = /* @__PURE__ */ t.struct({
  capacity: t.size,
  readonly: t.bool,
  fingerprint: t.string,
  clusters: t.array(t.struct({ index: t.size, written: t.uint32 })),
});

/** How much of an image is read at a time for its fingerprint. */
const FINGERPRINT_STEP = 2 ** 20;
const MARK = /* @__PURE__ */ Uint8Array.of(1, 0, 0, 0);

/**
 * A disk, as the host provides it. A subclass supplies `imageSize` and `readImage`, and `writeImage` unless
 * it is only used with `readonly` or `snapshot`. Each may answer with a promise. Resets leave a drive alone.
 */
export abstract class Drive extends defineObject(QomObject, {
  name: 'drive',
  description: 'A disk that the host provides',
  abstract: true,
  linkedById: true,
  interfaces: [InSnapshot],
  methods: ['readImage'],
  properties: {
    readonly: { type: t.bool, default: false, description: 'Whether writes are refused' },
    snapshot: {
      type: t.bool,
      default: false,
      description: 'Whether writes stay in memory and in snapshots, so that the image is never changed',
    },
  },
}) {
  #user: QomObject | undefined;
  readonly #overlay = new Overlay();
  readonly #hooks = new Watchers<DriveRequest>();
  readonly #failures = new Watchers<readonly [DriveRequest, unknown]>();
  /** What has been written to an image that answers with promises, and so cannot be read during a save. */
  readonly #history = new Digest();

  /** Always true: its properties are fixed when it is created. */
  get realized(): boolean {
    return true;
  }

  /** Its length in bytes: that of the image, rounded up to whole sectors of 512. */
  get capacity(): number {
    return Math.ceil(this.imageSize / SECTOR_SIZE) * SECTOR_SIZE;
  }

  /** The device that is connected, if any. */
  get user(): QomObject | undefined {
    return this.#user;
  }

  /** Connects its one device, and returns the function that disconnects it. */
  connect(user: QomObject): () => void {
    if (this.#user) throw new QomError('in-use', `Cannot use ${this}: it is in use by ${this.#user}.`);
    this.#user = user;
    return () => {
      if (this.#user === user) this.#user = undefined;
    };
  }

  /** Fills `into` from `offset` on. A failure is thrown, or rejects the promise. */
  read(offset: number, into: Uint8Array): void | Promise<void> {
    this.#checkRange(offset, into.length, 1);
    return this.#perform({ operation: 'read', offset, length: into.length }, () => {
      const pending = this.#readPadded(offset, into);
      if (pending) return pending.then(() => this.#overlay.patch(offset, into));
      this.#overlay.patch(offset, into);
    });
  }

  /** Writes whole sectors. `data` must stay as it is until this is done. */
  write(offset: number, data: Uint8Array): void | Promise<void> {
    this.#checkRange(offset, data.length, SECTOR_SIZE);
    if (this.readonly) throw new QomError('read-only', `${this} is read-only.`);
    return this.#perform({ operation: 'write', offset, length: data.length }, () => {
      if (this.snapshot) return this.#overlay.write(offset, data);
      const pending = promiseIn(this.writeImage(offset, data));
      // Zeros add nothing to a digest, so each write also leaves a mark.
      if (pending) for (const bytes of [MARK, data]) this.#history.add(offset + data.length, bytes);
      return pending;
    });
  }

  /** Makes every finished write last through a crash of the host. */
  flush(): void | Promise<void> {
    return this.#perform({ operation: 'flush', offset: 0, length: 0 }, () =>
      this.readonly || this.snapshot ? undefined : promiseIn(this.flushImage()),
    );
  }

  /** Calls `hook` before each request, until the returned function is called. If it throws, the request fails. */
  intercept(hook: (request: DriveRequest) => void): () => void {
    return this.#hooks.add(hook);
  }

  /** Calls `listener` for each request that fails, until the returned function is called. */
  onFailure(listener: (request: DriveRequest, error: unknown) => void): () => void {
    return this.#failures.add(([request, error]) => listener(request, error));
  }

  /** What a snapshot holds of it: the image's fingerprint, and the changes that `snapshot` keeps. */
  saveToSnapshot(): SavedBackend {
    const { capacity, readonly } = this;
    const changes = [...this.#overlay.clusters].sort(([a], [b]) => a - b);
    const clusters = changes.map(([index, { written }]) => ({ index, written }));
    return {
      state: savedDrive.toJson({ capacity, readonly, fingerprint: this.fingerprint(), clusters }),
      data: changes.map(([, { bytes }]) => bytes),
    };
  }

  /** Refuses a snapshot of another disk, or of this one before it was written to. Changes nothing. */
  prepareLoad(saved: Required<SavedBackend> | undefined): () => void {
    const mismatch = (why: string): QomError =>
      new QomError('snapshot-mismatch', `The snapshot is of a different machine: ${why}`);
    if (!saved) throw mismatch(`this machine has ${this}, and the snapshot does not.`);
    const { capacity, readonly, fingerprint, clusters } = savedDrive.fromJson(saved.state, 'Its state');
    if (capacity !== this.capacity)
      throw mismatch(`${this} has ${capacity} bytes there, and ${this.capacity} here.`);
    if (readonly !== this.readonly)
      throw mismatch(`'readonly' of ${this} is ${readonly} there, and ${this.readonly} here.`);
    if (clusters.length > 0 && !this.snapshot)
      throw mismatch(`it holds changes to ${this}, which needs 'snapshot=on' to take them.`);
    if (fingerprint !== this.fingerprint()) {
      throw new QomError(
        'snapshot-stale-disk',
        `The image of ${this} has been written since the snapshot was saved, or is another one. Loading would ` +
          "corrupt its file system. Use a copy from the time of the save, or next time give 'snapshot=on'.",
      );
    }
    const changes = new Map<number, Cluster>();
    clusters.forEach(({ index, written }, i) => {
      const bytes = saved.data[i];
      if (bytes?.length !== CLUSTER_SIZE || index * CLUSTER_SIZE >= capacity)
        throw new Error(`Its cluster ${index} is not one of this disk.`);
      changes.set(index, { written, bytes });
    });
    return () => void (this.#overlay.clusters = changes);
  }

  /** The length of the image in bytes, which must not change. */
  protected abstract get imageSize(): number;

  /** Fills all of `into` from the image. The range is inside it. */
  protected abstract readImage(offset: number, into: Uint8Array): void | Promise<void>;

  /** Writes whole sectors to the image. */
  protected writeImage(_offset: number, _data: Uint8Array): void | Promise<void> {
    throw new Error("it cannot write to its image, so it needs 'readonly' or 'snapshot'");
  }

  /** Commits the image to lasting storage. */
  protected flushImage(): void | Promise<void> {}

  /**
   * Text that differs whenever the image does. A snapshot opens only over the fingerprint that it was saved
   * with. By default it is a digest of the image's first `length` bytes, after which all must be zero. If reads
   * answer with promises, it covers only this object's own writes: override it to name the stored revision.
   */
  protected fingerprint(length: number = this.imageSize): string {
    const digest = new Digest();
    const end = Math.ceil(length / SECTOR_SIZE) * SECTOR_SIZE;
    const buffer = new Uint8Array(Math.min(end, FINGERPRINT_STEP));
    for (let offset = 0; offset < end; offset += buffer.length) {
      const piece = buffer.subarray(0, end - offset);
      const pending = this.#readPadded(offset, piece);
      if (pending) {
        pending.catch(() => {});
        return `after writes ${this.#history}`;
      }
      digest.add(offset, piece);
    }
    return String(digest);
  }

  #readPadded(offset: number, into: Uint8Array): Promise<void> | undefined {
    const present = Math.max(0, Math.min(into.length, this.imageSize - offset));
    into.fill(0, present);
    return present > 0 ? promiseIn(this.readImage(offset, into.subarray(0, present))) : undefined;
  }

  #checkRange(offset: number, length: number, unit: number): void {
    if (offset >= 0 && offset % unit === 0 && length % unit === 0 && offset + length <= this.capacity) return;
    const rule = unit > 1 ? `, and is written in sectors of ${unit}` : '';
    const message = `${this} has no room for ${length} bytes at ${offset}: it has ${this.capacity} bytes${rule}.`;
    throw new QomError('bad-range', message);
  }

  #perform(request: DriveRequest, work: () => void | Promise<void>): void | Promise<void> {
    const fail = (error: unknown): never => {
      this.#failures.tell([request, error]);
      throw error;
    };
    try {
      this.#hooks.tell(request);
      return work()?.catch(fail);
    } catch (error) {
      fail(error);
    }
  }
}

/** The promise that a subclass answered with, if it did. Any other answer means that the work is done. */
function promiseIn(answer: unknown): Promise<void> | undefined {
  const isThenable = typeof (answer as PromiseLike<void> | undefined)?.then === 'function';
  return isThenable ? Promise.resolve(answer as PromiseLike<void>) : undefined;
}
