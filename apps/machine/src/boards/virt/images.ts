import { QomError } from '@qom/kernel';
import { isElf, readElf, type Executable, type Segment } from './elf.js';

export const RAM_BASE = 0x8000_0000;
export const TOHOST_SIZE = 8;

const MIB = 2 ** 20;
/** A raw kernel and the device tree each go at a multiple of this, so that one large page can map them. */
const ALIGNMENT = 2 * MIB;
/** The device tree has this much room to grow in, below this address. */
const [TREE_ROOM, TREE_LIMIT] = [MIB, 0xc000_0000];

/** A file to boot, as ELF or a raw image. Give a name with it, and errors will use that. */
export type Image = Uint8Array | { readonly name: string; readonly bytes: Uint8Array };

/** Where the images go. */
export interface BootPlan {
  readonly segments: Segment[];
  /** Where the boot ROM jumps to. */
  readonly start: number;
  /** Where the firmware is told that the kernel starts; 0 if there is none. */
  readonly next: number;
  readonly tohost: number | undefined;
  /** Whether the first image is linked where firmware goes. */
  readonly standsAlone: boolean;
}

interface Placed extends Executable {
  readonly label: string;
  readonly isRaw: boolean;
}

type Extent = Pick<Segment, 'address' | 'size'>;

const hex = (address: number): string => `0x${address.toString(16)}`;
const endOf = ({ address, size }: Extent): number => address + size;
const range = (extent: Extent): string => `${hex(extent.address)}-${hex(endOf(extent) - 1)}`;
const alignDown = (address: number, step: number): number => Math.floor(address / step) * step;

export const fitsInRam = (extent: Extent, ramSize: number): boolean =>
  extent.address >= RAM_BASE && endOf(extent) <= RAM_BASE + ramSize;

function checkFit({ label, segments }: Placed, ramSize: number): void {
  const stray = segments.find((segment) => !fitsInRam(segment, ramSize));
  if (!stray) return;
  const ram = range({ address: RAM_BASE, size: ramSize });
  if (stray.address < RAM_BASE)
    throw new QomError('image-outside-ram', `${label} is linked at ${range(stray)}, outside RAM at ${ram}.`);
  const needed = Math.ceil((segments.reduce((end, each) => Math.max(end, endOf(each)), 0) - RAM_BASE) / MIB);
  throw new QomError(
    'image-too-big',
    `${label} is too big for RAM: it takes ${range(stray)}, and RAM is ${ram}. It needs ${needed} MiB.`,
  );
}

function place(role: string, image: Image, rawAddress: number, ramSize: number): Placed {
  const { name, bytes } = image instanceof Uint8Array ? { name: undefined, bytes: image } : (image ?? {});
  const label = name === undefined ? `The ${role}` : `The ${role} '${name}'`;
  if (!(bytes instanceof Uint8Array))
    throw new QomError('bad-value', `${label} must be a Uint8Array, or { name, bytes }.`);
  if (bytes.length === 0) throw new QomError('empty-image', `${label} is empty.`);
  const raw = { address: rawAddress, size: bytes.length, data: bytes };
  const isRaw = !isElf(bytes);
  const executable = isRaw
    ? { segments: [raw], entry: rawAddress, tohost: undefined }
    : readElf(bytes, label, RAM_BASE);
  const placed = { ...executable, label, isRaw };
  checkFit(placed, ramSize);
  return placed;
}

function checkOverlaps(images: readonly Placed[]): void {
  const all = images.flatMap((image) => image.segments.map((segment) => ({ ...segment, image })));
  all.sort((a, b) => a.address - b.address);
  const i = all.findIndex((segment, at) => at > 0 && segment.address < endOf(all[at - 1]));
  if (i < 0) return;
  const [lower, upper] = [all[i - 1], all[i]];
  const other = upper.image === lower.image ? 'another of its segments' : `t${lower.image.label.slice(1)}`;
  throw new QomError(
    'image-overlap',
    `${upper.image.label} at ${range(upper)} overlaps ${other} at ${range(lower)}.`,
  );
}

/** Places images as QEMU does: raw firmware at the start of RAM, and a raw kernel at the next 2 MiB after it. */
export function planBoot(bios: Image | undefined, kernel: Image | undefined, ramSize: number): BootPlan {
  const firmware = bios === undefined ? undefined : place('firmware', bios, RAM_BASE, ramSize);
  const firmwareEnd = firmware?.segments.reduce((end, each) => Math.max(end, endOf(each)), 0) ?? RAM_BASE;
  const kernelAddress = alignDown(firmwareEnd + ALIGNMENT - 1, ALIGNMENT);
  const payload = kernel === undefined ? undefined : place('kernel', kernel, kernelAddress, ramSize);
  const images = [firmware, payload].filter((image) => image !== undefined);
  checkOverlaps(images);
  return {
    segments: images.flatMap(({ segments }) =>
      segments.map(({ address, size, data }) => ({ address, size, data })),
    ),
    start: images[0]?.entry ?? RAM_BASE,
    standsAlone: images[0]?.isRaw === false && images[0].segments.some(({ address }) => address === RAM_BASE),
    next: payload?.entry ?? 0,
    tohost: images
      .map(({ tohost }) => tohost)
      .find((address) => address !== undefined && fitsInRam({ address, size: TOHOST_SIZE }, ramSize)),
  };
}

/** Where a device tree goes: at QEMU's address or, if an image is there, at the very end of RAM. */
export function placeDeviceTree(size: number, segments: readonly Segment[], ramSize: number): number {
  const ramEnd = RAM_BASE + ramSize;
  const usual = alignDown(Math.min(ramEnd, TREE_LIMIT) - Math.max(size, TREE_ROOM), ALIGNMENT);
  const free = (address: number): boolean =>
    fitsInRam({ address, size }, ramSize) &&
    segments.every((segment) => endOf(segment) <= address || address + size <= segment.address);
  // Firmware takes the start of RAM for itself, even where its image does not reach.
  const places = [usual > RAM_BASE || segments.length === 0 ? usual : NaN, alignDown(ramEnd - size, 8)];
  const address = places.find(free);
  if (address !== undefined) return address;
  throw new QomError(
    'image-too-big',
    `What is loaded is too big for RAM: its ${ramSize} bytes have no room left for a device tree of ${size}.`,
  );
}
