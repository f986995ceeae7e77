// Where a RISC-V board's software goes: at QEMU's addresses, wherever those are free.
import type { Machine } from '@qom/devices';
import { QomError } from '@qom/kernel';
import type { BootImages } from '../../loaders/bootable.js';
import type { Architecture } from '../../loaders/elf-file.js';
import { ramExtent } from '../../loaders/memory.js';
import { endOf, holds, ImageFile, overlap, type Extent, type Program } from '../../loaders/program.js';
import { readImage } from '../../loaders/read-image.js';
import { editTree, type TreeChanges } from './edit-tree.js';
import { sbiFirmware } from './sbi.js';

export const RISCV_64: Architecture = { machine: 243, bits: 64 };

const [PAGE, MIB] = [4096, 2 ** 20];
/** A raw kernel and the device tree each go at a multiple of this, so that one large page can map them. */
const ALIGNMENT = 2 * MIB;
/** The device tree has this much room to grow in, and is at most this far into RAM. */
const [TREE_ROOM, TREE_REACH] = [MIB, 1024 * MIB];
/** The initrd is half of RAM after the kernel, or this far if that is less, so that the kernel has room to unpack. */
const INITRD_GAP = 128 * MIB;
/** The header of Linux's raw image, which says how much memory it takes with its zeroed data. */
const LINUX = { magic: 'RSC\x05', magicAt: 56, sizeAt: 16 };

/** What a board is to load, and how it hands over. */
export interface BootPlan {
  readonly programs: Program[];
  /** Where the boot ROM jumps to. */
  readonly start: number;
  /** Where the firmware is told that the kernel starts; 0 if there is none. */
  readonly next: number;
  /** The device tree that replaces the board's own. */
  readonly dtb: Uint8Array | undefined;
  readonly changes: TreeChanges;
}

const alignDown = (address: number, step: number): number => Math.floor(address / step) * step;
const alignUp = (address: number, step: number): number => Math.ceil(address / step) * step;
const endOfAll = (extents: readonly Extent[]): number =>
  extents.reduce((end, each) => Math.max(end, endOf(each)), 0);

/** The first of these addresses at which so many bytes are in RAM and free. */
function firstFree(
  places: number[],
  size: number,
  ram: Extent,
  taken: readonly Extent[],
): number | undefined {
  return places.find(
    (address) =>
      address >= ram.address &&
      address + size <= endOf(ram) &&
      !taken.some((each) => overlap(each, { address, size })),
  );
}

/** Where a device tree goes: at QEMU's address or, if an image is there, at the very end of RAM. */
export function placeDeviceTree(size: number, ram: Extent, taken: readonly Extent[]): number {
  const usual = alignDown(
    ram.address + Math.min(ram.size, TREE_REACH) - Math.max(size, TREE_ROOM),
    ALIGNMENT,
  );
  // Firmware takes the start of RAM for itself, even where its image does not reach.
  const places = [usual > ram.address || taken.length === 0 ? usual : NaN, alignDown(endOf(ram) - size, 8)];
  const address = firstFree(places, size, ram, taken);
  if (address !== undefined) return address;
  throw new QomError(
    'image-too-big',
    `What is loaded is too big for RAM: its ${ram.size} bytes have no room left for a device tree of ${size}.`,
  );
}

function withLinuxSize(kernel: Program): Program {
  const [segment] = kernel.segments;
  const file = new ImageFile(kernel.label, segment.data);
  if (kernel.format !== 'raw' || !file.has(LINUX.magic, LINUX.magicAt)) return kernel;
  const size = Math.max(segment.size, Number(file.view.getBigUint64(LINUX.sizeAt, true)));
  return { ...kernel, segments: [{ ...segment, size }] };
}

function placeInitrd(file: ImageFile, kernel: Program, ram: Extent, taken: readonly Extent[]): Program {
  const size = file.bytes.length;
  const usual = alignUp(kernel.entry + Math.min(ram.size / 2, INITRD_GAP), PAGE);
  // Linux keeps the rest of its last large page for itself.
  const after = alignUp(endOfAll(taken), ALIGNMENT);
  const spare = { address: ram.address, size: ram.size - TREE_ROOM };
  const address = firstFree([usual], size, spare, taken) ?? after;
  return file.program('raw', [{ address, size, data: file.bytes }]);
}

function checkArguments({ kernel, initrd, append }: BootImages): void {
  if (append !== undefined && (typeof append !== 'string' || append.includes('\0')))
    throw new QomError('bad-value', "The kernel's command line must be text with no zero byte.");
  if (kernel === undefined && (initrd !== undefined || append))
    throw new QomError(
      'no-kernel',
      `${append ? 'A command line' : 'An initrd'} needs a kernel to go with it.`,
    );
}

/**
 * Reads and places the images. `others` is what the machine's other loaders hold, and `fallback` gives the
 * firmware for a machine that has nothing else to run.
 */
export function planBoot(
  machine: Machine,
  images: BootImages,
  others: readonly Extent[],
  fallback?: () => Uint8Array,
): BootPlan {
  checkArguments(images);
  const ram = ramExtent(machine)!;
  const isLoaded = (address: number): boolean => others.some((each) => holds(each, address));
  const read = (role: string, image: BootImages['kernel'], address: number): Program | undefined =>
    image === undefined ? undefined : readImage(machine, image, { role, address, architecture: RISCV_64 });

  const given = read('firmware', images.bios === 'none' ? undefined : images.bios, ram.address);
  const firmwareEnd = images.bios === undefined ? ram.address + 1 : endOfAll(given?.segments ?? []);
  const kernelAddress = Math.max(ram.address, alignUp(firmwareEnd, ALIGNMENT));
  const asRead = read('kernel', images.kernel, kernelAddress);
  const kernel = asRead && withLinuxSize(asRead);

  // With no firmware given, whatever is at the start of RAM runs by itself.
  const isOpen =
    images.bios === undefined && !isLoaded(ram.address) && kernel?.segments[0].address !== ram.address;
  const next = kernel?.entry ?? (isOpen && isLoaded(kernelAddress) ? kernelAddress : 0);
  const sbi = isOpen && next ? sbiFirmware(machine, ram) : undefined;
  const firmware = given ?? sbi ?? (isOpen ? read('firmware', fallback?.(), ram.address) : undefined);

  const programs = [firmware, kernel].filter((program) => program !== undefined);
  const start = images.bios === undefined && isLoaded(ram.address) ? undefined : programs[0]?.entry;
  const taken = [...others, ...programs.flatMap(({ segments }) => segments)];
  const initrd =
    images.initrd === undefined
      ? undefined
      : placeInitrd(ImageFile.of('initrd', images.initrd), kernel!, ram, taken);
  const extentOf = (program?: Program): Extent | undefined =>
    program && { address: program.entry, size: program.segments[0].size };
  return {
    programs: initrd ? [...programs, initrd] : programs,
    start: start ?? ram.address,
    next,
    dtb: images.dtb === undefined ? undefined : editTree(ImageFile.of('device tree', images.dtb), {}),
    changes: { append: images.append, initrd: extentOf(initrd), reserved: extentOf(sbi) },
  };
}
