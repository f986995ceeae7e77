import { QomError } from '@qom/kernel';
import { defineObject, t } from '@qom/properties';
import { Drive } from './drive.js';

/** A disk in memory. Only what is written takes up room, and that is saved and restored with the machine. */
export class MemoryDrive extends defineObject(Drive, {
  name: 'drive-memory',
  description: "A disk in the host's memory",
  userCreatable: true,
  defaults: { snapshot: true },
  properties: {
    size: { type: t.optional(t.size), description: 'Its length in bytes; by default, that of its contents' },
  },
}) {
  readonly #contents: Uint8Array;
  #fingerprint: string | undefined;

  /** It starts with `contents`, and then zeros. Those bytes are neither copied nor changed, and must not change. */
  constructor({
    contents,
    ...properties
  }: { readonly contents?: Uint8Array; readonly size?: number; readonly readonly?: boolean } = {}) {
    super(properties);
    this.#contents = contents ?? new Uint8Array(0);
    const fault = this.#faultIn(contents);
    if (!fault) return;
    this.dispose();
    throw new QomError('bad-value', `A disk in memory ${fault}.`);
  }

  /** A copy of all that it holds now. */
  toBytes(): Uint8Array {
    const bytes = new Uint8Array(this.capacity);
    void this.read(0, bytes);
    return bytes;
  }

  /** Its `size`, or else the length of its contents. */
  protected get imageSize(): number {
    return this.size ?? this.#contents.length;
  }

  /** Reads the contents that it started with. */
  protected readImage(offset: number, into: Uint8Array): void {
    const present = this.#contents.subarray(offset, offset + into.length);
    into.set(present);
    into.fill(0, present.length);
  }

  /** A digest of the contents that it started with. */
  protected override fingerprint(): string {
    return (this.#fingerprint ??= super.fingerprint(this.#contents.length));
  }

  #faultIn(contents: Uint8Array | undefined): string | undefined {
    if (!this.snapshot) return "always has 'snapshot' on";
    if (contents === undefined) return this.size === undefined ? "needs a 'size' or 'contents'" : undefined;
    if (!ArrayBuffer.isView(contents) || contents.BYTES_PER_ELEMENT !== 1)
      return "takes its 'contents' as a Uint8Array";
    if (contents.length > this.imageSize)
      return `of ${this.size} bytes cannot hold contents of ${contents.length}`;
    return undefined;
  }
}
