import { constants, gzipSync } from 'node:zlib';
import { defineDevice, loadSnapshot, Machine, saveSnapshot } from '@qom/devices';
import { Bootable, ImageLoader, readImage, type BootImages, type ImageOptions } from '@qom/machine';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

const [FLASH, RAM] = [0x800_0000, 0x2000_0000];

/** A board with no RISC-V in it. */
class Micro extends defineDevice(Machine, {
  name: 'micro-machine',
  description: 'Flash and RAM',
  interfaces: [Bootable],
  defaults: { ramSize: 0x2_0000 },
  regions: { flash: { size: 0x1000, memory: 'rom' } },
}) {
  loader!: ImageLoader;

  boot({ kernel }: BootImages): void {
    this.loader.keep(readImage(this, kernel!, { address: FLASH }));
    this.reset();
  }

  protected override onRealize(): void {
    this.memory.map(FLASH, this.flash);
    this.memory.map(RAM, this.ram);
    this.loader = this.addDevice('loader', this.create(ImageLoader));
  }
}

function micro(): Micro {
  const machine = new Micro();
  machine.realize();
  return machine;
}

const board = micro();
const latin1 = (text: string): Uint8Array => Buffer.from(text, 'latin1');
const read = (bytes: Uint8Array, options: ImageOptions = { address: RAM }) =>
  readImage(board, bytes, options);
const contents = (bytes: Uint8Array, options?: ImageOptions) =>
  read(bytes, options).segments.map(({ address, size, data }) => [address, size, [...data]]);
const refusal = (code: string, message: RegExp) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

interface Part {
  at: number;
  data?: number[];
  zeros?: number;
  virtual?: number;
  /** Another kind of segment that covers the same bytes. */
  also?: number;
}

/** A 32-bit Arm executable with no sections. */
function elf32(parts: Part[], isLittle = true): Uint8Array {
  const file = new Uint8Array(0x400);
  const view = new DataView(file.buffer);
  const put = (at: number, ...values: number[]) =>
    values.forEach((v, i) => view.setUint32(at + 4 * i, v, isLittle));
  let [count, offset] = [0, 0x200];
  for (const { at, data = [], zeros = 0, virtual = at, also } of parts) {
    for (const type of also ? [1, also] : [1])
      put(52 + 32 * count++, type, offset, virtual, at, data.length, data.length + zeros);
    file.set(data, offset);
    offset += data.length;
  }
  file.set([0x7f, 0x45, 0x4c, 0x46, 1, isLittle ? 1 : 2, 1]);
  for (const [at, value] of [
    [16, 2],
    [18, 40],
    [42, 32],
    [44, count],
  ])
    view.setUint16(at, value, isLittle);
  put(24, parts[0].virtual ?? parts[0].at, 52);
  return file;
}

describe("a user's board", () => {
  it('has its program in ROM and RAM after each reset, and after a snapshot', () => {
    const machine = micro();
    machine.boot({
      kernel: elf32([
        { at: FLASH, data: [1] },
        { at: RAM, data: [2], zeros: 1 },
      ]),
    });
    machine.memory.write(RAM, 4, 0x9999_9999);
    const restored = micro();
    loadSnapshot(restored, saveSnapshot(machine));
    expect(restored.memory.read(RAM, 4)).toBe(0x9999_9999);
    restored.reset();
    expect([restored.memory.read(FLASH, 1), restored.memory.read(RAM, 4)]).toEqual([1, 0x9999_0002]);
  });

  it("refuses what misses its memory, or takes another loader's", () => {
    const machine = micro();
    expect(() => machine.boot({ kernel: new Uint8Array(0x1001) })).toThrow(
      refusal('image-outside-ram', /0x8000000/),
    );
    machine.plug(new ImageLoader(), { id: 'other' }).keep(read(latin1('a'), { address: FLASH + 1 }));
    expect(() => machine.boot({ kernel: latin1('ab') })).toThrow(refusal('image-overlap', /other/));
  });
});

describe('an ELF file', () => {
  it.each([true, false])('may have 32 bits, in either byte order (%#)', (isLittle) => {
    const file = elf32([{ at: FLASH + 4, virtual: 4, data: [7] }], isLittle);
    const architecture = { machine: 40, bits: 32, bigEndian: !isLittle } as const;
    expect(read(file, { architecture })).toMatchObject({ format: 'elf', entry: FLASH + 4 });
    expect(() => read(file, { architecture: { ...architecture, bigEndian: isLittle } })).toThrow(
      /-endian Arm/,
    );
  });

  it('keeps every byte of its data, however its zeros lie over them', () => {
    const part = fc.record({ gap: fc.nat(3), length: fc.nat(3), zeros: fc.nat(12) });
    const property = fc.property(fc.array(part, { maxLength: 5 }), fc.boolean(), (shapes, isReversed) => {
      const expected = new Uint8Array(64).fill(0xee);
      let at = 0;
      const parts = [{ gap: 0, length: 1, zeros: 0 }, ...shapes].map(({ gap, length, zeros }, i) => {
        at += gap + length;
        return { at: RAM + at - length, data: Array<number>(length).fill(i + 1), zeros };
      });
      for (const { at, data, zeros } of parts) expected.fill(0, at - RAM, at - RAM + data.length + zeros);
      for (const { at, data } of parts) expected.set(data, at - RAM);
      board.memory.fill(RAM, 64, 0xee);
      board.boot({ kernel: elf32(isReversed ? parts.reverse() : parts) });
      expect(board.ram.bytes.slice(0, 64)).toEqual(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('is refused if the data of two segments overlap', () => {
    const kernel = elf32([
      { at: RAM, data: [1, 2] },
      { at: RAM + 1, data: [3] },
    ]);
    expect(() => board.boot({ kernel })).toThrow(refusal('image-overlap', /another of its segments/));
  });

  it('may have notes and zeros outside memory, but no data', () => {
    const code = { at: FLASH, data: [1] };
    const spare = [
      { at: 0x1000, data: [5], also: 4 },
      { at: 0x4000_0000, zeros: 0x100 },
    ];
    expect(contents(elf32([code, ...spare]))).toEqual([[FLASH, 1, [1]]]);
    expect(() => board.boot({ kernel: elf32([code, { at: 0x1000, data: [5] }]) })).toThrow(
      /linked at 0x1000-/,
    );
  });

  it('may have more zeros than the ROM that stores their segment, if it runs in RAM', () => {
    const stored = { at: FLASH + 0xff0, data: [1], zeros: 0x2000 };
    expect(contents(elf32([{ ...stored, virtual: RAM }]))).toEqual([[FLASH + 0xff0, 0x10, [1]]]);
    expect(() => board.boot({ kernel: elf32([stored]) })).toThrow(/outside RAM/);
  });
});

describe('gzip', () => {
  const piece = fc.tuple(
    fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }),
    fc.integer({ min: 1, max: 60 }),
  );
  const data = fc
    .array(piece, { minLength: 1, maxLength: 8 })
    .map((pieces) =>
      Buffer.concat([...pieces, ...pieces].flatMap(([bytes, times]) => Array(times).fill(bytes))),
    );
  const sample = gzipSync(Buffer.from(Array.from({ length: 400 }, (_, i) => (i * i) % 23)));

  it('is unpacked to what zlib packed, in one member or two', () => {
    const strategy = fc.constantFrom(
      constants.Z_DEFAULT_STRATEGY,
      constants.Z_FIXED,
      constants.Z_HUFFMAN_ONLY,
    );
    const property = fc.property(data, fc.nat(9), strategy, fc.nat(), (bytes, level, strategy, cut) => {
      const members = [bytes.subarray(0, cut % bytes.length), bytes.subarray(cut % bytes.length)];
      const file = Buffer.concat([
        ...members.map((each) => gzipSync(each, { level, strategy })),
        Buffer.alloc(cut % 3),
      ]);
      expect(bytes.equals(read(file).segments[0].data)).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('may name its file, and hold any other format', () => {
    const packed = gzipSync(elf32([{ at: FLASH, data: [1] }]));
    const named = Buffer.concat([packed.subarray(0, 10), latin1('name\0'), packed.subarray(10)]).fill(
      8,
      3,
      4,
    );
    expect(contents(named)).toEqual([[FLASH, 1, [1]]]);
  });

  it('is refused wherever it is cut, and never unpacks wrongly when a byte is damaged', () => {
    const whole = contents(sample);
    for (let at = 3; at < sample.length; at++) {
      expect(() => read(sample.subarray(0, at))).toThrow(/is (truncated|corrupt)/);
      const damaged = Buffer.from(sample).fill(sample[at] ^ 0x55, at, at + 1);
      const outcome = (): unknown => {
        try {
          return contents(damaged);
        } catch (error) {
          return /is (truncated|corrupt)/.test((error as Error).message) ? whole : error;
        }
      };
      expect(outcome()).toEqual(whole);
    }
  });

  it('is left packed for a guest that wants it so', () => {
    expect(contents(sample, { address: RAM, unpack: false })).toEqual([[RAM, sample.length, [...sample]]]);
  });
});

describe('lines of hexadecimal', () => {
  const INTEL =
    ':020000040800F2\r\n:020010000102EB\r\n:0100120003EA\r\n:0100200004DB\r\n:0400000508000011DE\r\n:00000001FF\r\n';
  const MOTOROLA = 'S0030000FC\nS307080000100102DD\nS3060800001203DC\nS3060800002004CD\nS70508000011E1\n';

  it.each([
    ['intel-hex', INTEL],
    ['s-record', MOTOROLA],
  ])('load as %s, however an editor saved them', (format, text) => {
    for (const file of [
      latin1(text),
      Buffer.from(`\ufeff${text}`),
      Buffer.from(`\ufeff${text}`, 'utf16le'),
    ]) {
      expect(read(file)).toMatchObject({ format, entry: FLASH + 0x11 });
      expect(contents(file)).toEqual([
        [FLASH + 0x10, 3, [1, 2, 3]],
        [FLASH + 0x20, 1, [4]],
      ]);
    }
  });

  it.each([
    [INTEL.replace('03EA', '03EB'), /line 3 has the wrong checksum/],
    [INTEL.replace(':0100120003', ':0200120003'), /line 3 has the wrong length/],
    [INTEL.replace(':00000001FF', ''), /truncated: it has no record that ends it/],
    [MOTOROLA.replace('03DC', '03DX'), /line 3 is not an S-record/],
    [MOTOROLA.replace(/S7.*/, ''), /truncated/],
  ])('are refused with their fault (%#)', (text, message) => {
    expect(() => read(latin1(text))).toThrow(message);
  });
});

it('a uImage goes at its own address, compressed or not', () => {
  for (const [packing, body] of [latin1('ab'), gzipSync('ab')].entries()) {
    const header = Buffer.alloc(64);
    [0x27051956, 0, 0, body.length, RAM + 8, RAM + 9].forEach((value, i) =>
      header.writeUInt32BE(value, 4 * i),
    );
    header.set([2, packing], 30);
    expect(read(Buffer.concat([header, body]))).toMatchObject({ format: 'uimage', entry: RAM + 9 });
    expect(contents(Buffer.concat([header, body]))).toEqual([[RAM + 8, 2, [97, 98]]]);
  }
});

it.each([
  ['\xfd7zXZ\0\0', /in the xz format.*xz -d/],
  ['\x28\xb5\x2f\xfd', /Zstandard/],
  ['BZh91AY&SY', /bzip2/],
  ['\x02\x21\x4c\x18', /LZ4/],
  [`]\0\0\x80\0${'\xff'.repeat(8)}`, /LZMA/],
  ['MZ\0\0zimg', /EFI/],
  ['@80000000\r\nF3 22 40 F1', /Verilog/],
  ['version https://git-lfs.github.com/spec/v1', /git lfs pull/],
  ['\n<!DOCTYPE html>', /web page/],
])('a format that cannot be loaded is named, unless it is wanted raw (%#)', (start, message) => {
  expect(() => read(latin1(start))).toThrow(refusal('unsupported-image', message));
  expect(read(latin1(start), { address: RAM, raw: true }).format).toBe('raw');
});
