import type { Machine } from '@qom/devices';
import { MAX_RAM_SIZE } from '@qom/ioport';
import { isElf, type Architecture } from './elf-file.js';
import { readElf } from './elf.js';
import { gunzip, isGzip } from './gzip.js';
import { ImageFile, segmentOf, type Image, type Program } from './program.js';
import { readRecords } from './records.js';

/** How {@link readImage} reads a file. */
export interface ImageOptions {
  /** Where a raw image goes. Without this, the file must be in a format that gives its own addresses. */
  readonly address?: number;
  /** What errors call it, such as `firmware`. It is `image` unless given. */
  readonly role?: string;
  /** What an ELF file must be for. Without this, any is taken. */
  readonly architecture?: Architecture;
  /** Takes the file as a raw image, whatever it holds. */
  readonly raw?: boolean;
  /** With `false`, a compressed file or an archive is a raw image, as it is for a guest that unpacks it. */
  readonly unpack?: boolean;
}

/** How much larger than RAM a file may be. An ELF file has symbols and more that are not loaded. */
const ALLOWANCE = 256 * 2 ** 20;

/** The most bytes that an image for this machine may have. */
export const imageLimit = ({ ramSize }: Machine): number => Math.min(ramSize + ALLOWANCE, MAX_RAM_SIZE);

/** Formats that cannot be loaded: a name, the command that unpacks it, its magic bytes and their offset. */
const PACKED: readonly (readonly [name: string, command: string, magic: string, at?: number])[] = [
  ['xz', 'xz -d', '\xfd7zXZ\0'],
  ['Zstandard', 'zstd -d', '\x28\xb5\x2f\xfd'],
  ['bzip2', 'bzip2 -d', '1AY&SY', 4],
  ['LZ4', 'lz4 -d', '\x04\x22\x4d\x18'],
  ['LZ4', 'lz4 -d', '\x02\x21\x4c\x18'],
  ['LZMA', 'xz -d --format=lzma', '\xff'.repeat(8), 5],
  ['lzop', 'lzop -d', '\x89LZO\0'],
  ['gzip', 'gzip -d', '\x1f\x8b\x08'],
  ['zip', 'unzip', 'PK\x03\x04'],
  ['tar', 'tar -xf', 'ustar', 257],
];

/** Text that is commonly given in place of an image: how it begins, and what to say. */
const TEXTS: readonly (readonly [start: RegExp, fault: string])[] = [
  [
    /^@[\da-f]{4,16}\s+[\da-f]{2,32}\s/i,
    "is a Verilog memory file. Make the image with 'objcopy -O binary' instead",
  ],
  [/^version https:\/\/git-lfs/, "is a Git LFS pointer. Fetch the file with 'git lfs pull'"],
  [/^\s*<(!doctype html|html[\s>])/i, 'is a web page, as a failed download leaves'],
];

function refuseText(file: ImageFile): void {
  const head = String.fromCharCode(...file.bytes.subarray(0, 64));
  const found = TEXTS.find(([start]) => start.test(head));
  if (found) throw file.refusal('unsupported-image', found[1]);
}

function refusePacked(file: ImageFile): void {
  if (file.has('MZ\0\0zimg'))
    throw file.refusal(
      'unsupported-image',
      "is an EFI program that unpacks a kernel. Give the kernel's Image",
    );
  const found = PACKED.find(
    ([name, , magic, at]) => file.has(magic, at) && (name !== 'LZMA' || file.has(']\0')),
  );
  if (found)
    throw file.refusal(
      'unsupported-image',
      `is in the ${found[0]} format. Unpack it first, with '${found[1]}'`,
    );
}

/** The header that U-Boot's `mkimage` gives a legacy image. Its numbers are big-endian. */
const UIMAGE = {
  magic: '\x27\x05\x19\x56',
  size: 12,
  address: 16,
  entry: 20,
  type: 30,
  packing: 31,
  data: 64,
};
/** The types of uImage that are code with an address: a stand-alone program, a kernel and firmware. */
const UIMAGE_CODE = [1, 2, 5];

function readUimage(file: ImageFile, limit: number): Program | undefined {
  if (!file.has(UIMAGE.magic) || !UIMAGE_CODE.includes(file.bytes[UIMAGE.type])) return undefined;
  const field = (at: number): number => file.view.getUint32(at);
  let inner = new ImageFile(file.label, file.slice(UIMAGE.data, field(UIMAGE.size), 'uImage data'));
  if (file.bytes[UIMAGE.packing] !== 0) {
    if (!isGzip(inner))
      throw file.refusal('unsupported-image', 'is a uImage that is not compressed with gzip');
    inner = gunzip(inner, limit);
  }
  return file.program('uimage', [segmentOf(field(UIMAGE.address), inner.bytes)], field(UIMAGE.entry));
}

/**
 * Reads an ELF executable, an Intel HEX or S-record file, a uImage or a raw image, any of which may be compressed
 * with gzip. It changes nothing: give the result to an {@link ImageLoader}. Parts of an ELF file that lie outside
 * the machine's memory are left out if the program has no use for them.
 *
 * @throws `empty-image`, `truncated-image`, `bad-image`, `wrong-architecture`, `unsupported-image` or `image-too-big`.
 */
export function readImage(machine: Machine, image: Image, options: ImageOptions = {}): Program {
  const { address, role = 'image', architecture, raw = false, unpack = true } = options;
  let file = ImageFile.of(role, image);
  if (!raw) {
    if (unpack && isGzip(file)) file = gunzip(file, imageLimit(machine));
    if (isElf(file)) return readElf(machine, file, architecture);
    const program = readUimage(file, imageLimit(machine)) ?? readRecords(file);
    if (program) return program;
    if (unpack) {
      refusePacked(file);
      refuseText(file);
    }
  }
  if (address === undefined) throw file.refusal('bad-image', 'is a raw image, so it needs an address');
  return file.program('raw', [segmentOf(address, file.bytes)]);
}
