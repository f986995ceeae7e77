import { defineDevice, Device, Drive, loadSnapshot, MemoryDrive, saveSnapshot, t } from '@qom/devices';
import { mount } from '@qom/devices/testing';
import { defineObject } from '@qom/properties';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

const SECTORS = 100;
const PATTERN = Uint8Array.from({ length: SECTORS * 512 }, (_, i) => i % 251);
const pattern = (): Uint8Array => PATTERN.slice();
const sector = (byte: number): Uint8Array => new Uint8Array(512).fill(byte);

const Holder = defineDevice(Device, {
  name: 'holder',
  description: 'Has a drive',
  properties: { drive: { type: t.link(Drive), description: 'Its drive' } },
});
const machineWith = (drive: Drive) => mount(Holder, { drive }).machine;

/** Writes to its image, as a file does. */
class Writable extends defineObject(Drive, { name: 'writable', description: 'Changes its image' }) {
  readonly image = pattern();
  protected get imageSize(): number {
    return this.image.length;
  }
  protected readImage(offset: number, into: Uint8Array): void | Promise<void> {
    into.set(this.image.subarray(offset, offset + into.length));
  }
  protected override writeImage(offset: number, data: Uint8Array): void | Promise<void> {
    this.image.set(data, offset);
  }
}

describe('a disk in memory', () => {
  test('reads as an array would after any writes, also through a snapshot, and leaves its contents alone', () => {
    const span = (limit: number) =>
      fc.tuple(fc.nat(limit), fc.nat(limit)).map((ends) => ends.sort((a, b) => a - b));
    const property = fc.property(
      fc.array(span(SECTORS), { maxLength: 6 }),
      span(SECTORS * 512),
      (writes, [from, to]) => {
        const [contents, model] = [pattern(), pattern()];
        const [drive, copy] = [0, 1].map(() => new MemoryDrive({ contents }));
        writes.forEach(([first, end], i) => {
          model.fill(255 - i, first * 512, end * 512);
          void drive.write(first * 512, model.slice(first * 512, end * 512));
        });
        void copy.write(0, sector(1));
        loadSnapshot(machineWith(copy), saveSnapshot(machineWith(drive)));
        const read = new Uint8Array(to - from);
        void copy.read(from, read);
        return !Buffer.compare(read, model.subarray(from, to)) && !Buffer.compare(contents, pattern());
      },
    );
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('fills out its last sector, and takes no room for what was never written', () => {
    expect(new MemoryDrive({ contents: Uint8Array.of(7) }).toBytes()).toEqual(sector(0).fill(7, 0, 1));
    const huge = new MemoryDrive({ size: 2 ** 50 });
    void huge.write(2 ** 50 - 512, sector(1));
    expect(saveSnapshot(machineWith(huge)).length).toBeLessThan(32_768);
  });

  test.each([
    [{}, "needs a 'size' or 'contents'"],
    [{ contents: 'text' }, 'as a Uint8Array'],
    [{ size: 1, contents: sector(0) }, 'cannot hold contents of 512'],
  ])('refuses the options %#', (options, message) =>
    expect(() => new MemoryDrive(options as never)).toThrow(message),
  );
});

describe('a drive', () => {
  test('refuses a range outside it, part of a sector, a write when read-only, and a second device', () => {
    const drive = new MemoryDrive({ size: 1024, readonly: true });
    expect(() => drive.read(1000, sector(0))).toThrow('no room for 512 bytes at 1000');
    expect(() => drive.write(1, sector(0))).toThrow('in sectors of 512');
    expect(() => drive.write(0, sector(0))).toThrow('is read-only');
    drive.connect(new Holder());
    expect(() => drive.connect(new Holder())).toThrow('is in use');
  });

  test('fails a request whose hook throws, changes nothing, and tells its listeners', () => {
    const drive = new Writable();
    const failures: unknown[] = [];
    drive.onFailure((request, error) => failures.push(request, error));
    drive.intercept(() => {
      throw new Error('Full');
    });
    expect(() => drive.write(512, sector(0))).toThrow('Full');
    expect(failures).toEqual([{ operation: 'write', offset: 512, length: 512 }, new Error('Full')]);
    expect(Buffer.compare(drive.image, pattern())).toBe(0);
  });
});

describe('a snapshot', () => {
  test('is refused over an image that has been written since, and opens once that is put back', () => {
    const drive = new Writable();
    const machine = machineWith(drive);
    const saved = saveSnapshot(machine);
    void drive.write(512, sector(0));
    expect(() => loadSnapshot(machine, saved)).toThrow(
      expect.objectContaining({ code: 'snapshot-stale-disk' }),
    );
    void drive.write(512, pattern().subarray(512, 1024));
    loadSnapshot(machine, saved);
  });

  test('notices data that has only moved', () => {
    const [one, other] = [0, 512].map(
      (at) => new MemoryDrive({ contents: new Uint8Array(1024).fill(1, at, at + 4) }),
    );
    expect(() => loadSnapshot(machineWith(other), saveSnapshot(machineWith(one)))).toThrow(
      'has been written since',
    );
  });

  test('is refused after a write to an image that answers with promises', async () => {
    class Remote extends Writable {
      protected override readImage = async (offset: number, into: Uint8Array) =>
        super.readImage(offset, into);
      protected override writeImage = async (offset: number, data: Uint8Array) =>
        super.writeImage(offset, data);
    }
    const drive = new Remote();
    const machine = machineWith(drive);
    const saved = saveSnapshot(machine);
    loadSnapshot(machine, saved);
    await drive.write(0, sector(0));
    expect(() => loadSnapshot(machine, saved)).toThrow('has been written since');
  });

  test('takes the changes from one kind of drive to another that has the same image', () => {
    const [first, second] = [new Writable({ snapshot: true }), new MemoryDrive({ contents: pattern() })];
    void first.write(0, sector(9));
    const saved = saveSnapshot(machineWith(first));
    loadSnapshot(machineWith(second), saved);
    expect([first.image[0], second.toBytes()[0]]).toEqual([0, 9]);
    expect(() => loadSnapshot(machineWith(new Writable()), saved)).toThrow("needs 'snapshot=on'");
    expect(() => loadSnapshot(machineWith(new MemoryDrive({ size: 512 })), saved)).toThrow(
      '51200 bytes there',
    );
  });

  test('knows an image by a fingerprint that never changes', () => {
    expect(new MemoryDrive({ contents: pattern() }).saveToSnapshot().state).toMatchObject({
      fingerprint: 'bb3b576bba7fad1e',
    });
  });
});
