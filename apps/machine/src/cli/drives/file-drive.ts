import { closeSync, constants, fdatasyncSync, fstatSync, openSync, readSync } from 'node:fs';
import { Drive, t } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { diskFormatOf, HEAD_LENGTH } from '../../loaders/disk-format.js';
import { codeOf, hostError } from '../errors.js';
import { holdRole } from '../host/file-roles.js';
import { unreadable } from '../host/files.js';
import { writeFully } from '../host/write.js';
import { unsupportedFormat } from './formats.js';
import { lockImage } from './lock.js';

/** QEMU's cache modes. All of them go through the host's cache. */
export const cacheMode = t.enum(['writeback', 'none', 'writethrough', 'directsync', 'unsafe']);

/** A raw image in a file. Each write reaches the host's kernel before the guest hears that it is done. */
export class FileDrive extends defineObject(Drive, {
  name: 'drive-file',
  description: 'A raw disk image in a file',
  properties: {
    filename: { name: 'file', type: t.string, description: 'The image' },
    cache: {
      type: cacheMode,
      default: 'writeback',
      description: 'When writes are committed to lasting storage',
    },
  },
}) {
  #fd = -1;
  #size = 0;
  #known: { stamp: string; fingerprint: string } | undefined;

  /** Opens the image, and changes nothing. Unless `isRaw`, it refuses one that looks like a container. */
  open(isRaw: boolean): void {
    const { filename } = this;
    try {
      // Without O_NONBLOCK, opening a named pipe would wait for its other end.
      this.#fd = openSync(
        filename,
        (this.#writes ? constants.O_RDWR : constants.O_RDONLY) | constants.O_NONBLOCK,
      );
      this.onFinalize(() => closeSync(this.#fd));
      const stats = fstatSync(this.#fd);
      if (!stats.isFile()) throw new Error('it is not an ordinary file');
      this.onFinalize(holdRole(this.#fd, "a drive's image"));
      this.#size = stats.size;
    } catch (error) {
      if (!this.#writes || !['EACCES', 'EPERM', 'EROFS'].includes(codeOf(error)!))
        throw unreadable('the image', filename, error);
      const refusal = hostError(`write the image '${filename}'`, error);
      refusal.message += ' With readonly=on or snapshot=on, it is only read.';
      throw refusal;
    }
    const head = Buffer.alloc(isRaw ? 0 : Math.min(HEAD_LENGTH, this.#size));
    this.readImage(0, head);
    const format = diskFormatOf(head);
    if (format) throw unsupportedFormat(format, filename);
  }

  /** Keeps other machines from writing to the image, if this one does. */
  async lock(): Promise<void> {
    if (this.#writes) this.onFinalize(await lockImage(this.filename, this.#fd));
  }

  /** Its id and its file, as errors show them. */
  override toString(): string {
    return `the drive '${this.childName}' (${this.filename})`;
  }

  protected get imageSize(): number {
    return this.#size;
  }

  protected readImage(offset: number, into: Uint8Array): void {
    for (let done = 0, count; done < into.length; done += count) {
      count = readSync(this.#fd, into, done, into.length - done, offset + done);
      if (count === 0) throw new Error('the file has been cut short');
    }
  }

  protected override writeImage(offset: number, data: Uint8Array): void {
    this.#known = undefined;
    writeFully(this.#fd, data, offset);
    // A write to the last sector fills it out.
    this.#size = Math.max(this.#size, offset + data.length);
    if (this.cache === 'writethrough' || this.cache === 'directsync') this.flushImage();
  }

  protected override flushImage(): void {
    if (this.cache !== 'unsafe') fdatasyncSync(this.#fd);
  }

  /** The image is read again only if this drive, or anything else, has changed the file. */
  protected override fingerprint(): string {
    const { size, mtimeNs, ctimeNs } = fstatSync(this.#fd, { bigint: true });
    const stamp = [size, mtimeNs, ctimeNs].join();
    if (this.#known?.stamp !== stamp) this.#known = { stamp, fingerprint: super.fingerprint() };
    return this.#known.fingerprint;
  }

  get #writes(): boolean {
    return !this.readonly && !this.snapshot;
  }
}
