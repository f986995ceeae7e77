import type { Region } from '@qom/ioport';
import type { BarDeclaration, CapabilityDeclaration, PciDeclaration } from './declaration.js';
import * as H from './header.js';

const QEMU_SUBSYSTEM = { vendor: 0x1af4, id: 0x1100 };
const NO_CLASS = 0xff_0000;
const BAR_TYPES = {
  io: { flags: 0x1, bytes: 4, least: 4, most: 2 ** 16 },
  memory: { flags: 0x0, bytes: 4, least: 16, most: 2 ** 31 },
  memory64: { flags: 0x4, bytes: 8, least: 16, most: 2 ** 52 },
};
const PREFETCHABLE = 0x8;

/** A base address register, worked out. */
export interface Bar extends Required<Omit<BarDeclaration, 'region'>> {
  readonly region: Region;
  readonly size: number;
  /** Where it is in configuration space, and how many bytes it takes there. */
  readonly offset: number;
  readonly bytes: number;
}

/** A part of configuration space that a region serves, from `start` on. */
export interface Served {
  readonly region: Region;
  readonly offset: number;
  readonly start: number;
}

/** What a layout must know of its device. */
export interface Subject {
  readonly interrupts: boolean;
  readonly multifunction: boolean;
  region(name: string): Region;
  refuse(fault: string): never;
}

/** All that never changes in a function's configuration space. A guest's bits are kept elsewhere, and start as zero. */
export class ConfigLayout {
  /** The read-only bits. */
  readonly fixed = new Uint8Array(H.CONFIG_SIZE);
  /** The bits that a guest can change. */
  readonly writable = new Uint8Array(H.CONFIG_SIZE);
  /** Which bytes belong to the header, a capability or a region. */
  readonly claimed = new Uint8Array(H.CONFIG_SIZE).fill(1, 0, H.HEADER_SIZE);
  readonly bars: Bar[] = [];
  readonly served: Served[] = [];
  /** Where the MSI capability is, or zero. */
  msi = 0;

  constructor(
    declaration: PciDeclaration,
    private readonly subject: Subject,
  ) {
    this.#addIdentity(declaration);
    for (const bar of declaration.bars ?? []) this.#addBar(bar);
    for (const { offset, region: name } of declaration.config ?? []) {
      const region = subject.region(name);
      this.served.push({ region, offset, start: this.#claim(`the region '${name}'`, region.size, offset) });
    }
    this.#addCapabilities(declaration);
    // QEMU keeps what a guest writes to the bytes that are left.
    this.claimed.forEach((isClaimed, at) => isClaimed || (this.writable[at] = 0xff));
  }

  #set(offset: number, length: number, fixed: number, writable: number | bigint = 0): void {
    for (let i = 0; i < length; i++) {
      this.fixed[offset + i] = fixed / 256 ** i;
      this.writable[offset + i] = Number((BigInt(writable) >> BigInt(8 * i)) & 0xffn);
    }
  }

  #addIdentity(given: PciDeclaration): void {
    const { interrupts, multifunction, refuse } = this.subject;
    const { io, memory, master, serr, maskIntx } = H.Command;
    if (given.pin && !interrupts) refuse(`has the pin ${given.pin}, so it needs an output named 'irq'`);
    this.#set(H.VENDOR, 2, given.vendor);
    this.#set(H.DEVICE, 2, given.device);
    this.#set(H.COMMAND, 2, 0, io | memory | master | serr | maskIntx);
    this.#set(H.REVISION, 1, given.revision ?? 0);
    this.#set(H.CLASS, 3, given.class ?? NO_CLASS);
    this.#set(H.CACHE_LINE, 1, 0, 0xff);
    this.#set(H.HEADER_TYPE, 1, multifunction ? H.MULTIFUNCTION : 0);
    this.#set(H.SUBSYSTEM_VENDOR, 2, given.subsystemVendor ?? QEMU_SUBSYSTEM.vendor);
    this.#set(H.SUBSYSTEM, 2, given.subsystem ?? QEMU_SUBSYSTEM.id);
    this.#set(H.INTERRUPT_LINE, 1, 0, 0xff);
    this.#set(H.INTERRUPT_PIN, 1, interrupts ? 'ABCD'.indexOf(given.pin ?? 'A') + 1 : 0);
  }

  #addBar({ region: name, type = 'memory', prefetchable = false, index: given }: BarDeclaration): void {
    const { refuse } = this.subject;
    const { flags, bytes, least, most } = BAR_TYPES[type];
    const last = this.bars.at(-1);
    const index = given ?? (last ? last.index + last.bytes / 4 : 0);
    const offset = H.BAR0 + 4 * index;
    const region = this.subject.region(name);
    let size = least;
    while (size < region.size) size *= 2;
    if (index + bytes / 4 > H.BAR_COUNT) refuse(`has no BAR left for '${name}': a function has six, from 0`);
    const rival = this.bars.find((bar) => bar.offset < offset + bytes && offset < bar.offset + bar.bytes);
    if (rival) refuse(`has both '${rival.region.name}' and '${name}' in BAR ${Math.max(index, rival.index)}`);
    if (size > most) refuse(`cannot have '${name}' in a BAR of type '${type}', which holds ${most} bytes`);
    if (prefetchable && type === 'io') refuse(`cannot have '${name}' in an I/O BAR that is prefetchable`);
    this.#set(offset, bytes, flags | (prefetchable ? PREFETCHABLE : 0), -BigInt(size));
    this.bars.push({ index, type, prefetchable, region, size, offset, bytes });
  }

  #addCapabilities({ capabilities = [], msi }: PciDeclaration): void {
    // Those that say where they go have the first choice.
    const fixed = capabilities.map((each) =>
      each.offset === undefined ? undefined : this.#addCapability(each),
    );
    if (msi) this.#addMsi(msi);
    const offsets = capabilities.map((each, i) => fixed[i] ?? this.#addCapability(each));
    let pointer = H.CAPABILITIES;
    for (const offset of msi ? [this.msi, ...offsets] : offsets) {
      this.fixed[H.STATUS] = H.Status.capabilities;
      this.fixed[pointer] = offset;
      pointer = offset + 1;
    }
  }

  #addCapability({ id, data, region: name, offset: wanted }: CapabilityDeclaration): number {
    const { refuse } = this.subject;
    const what = `the capability ${H.hex(id)}`;
    if ((data === undefined) === (name === undefined))
      refuse(`needs either 'data' or a 'region' for ${what}`);
    if (wanted !== undefined && wanted % 4) refuse(`needs ${what} at a multiple of 4, not ${H.hex(wanted)}`);
    const region = name === undefined ? undefined : this.subject.region(name);
    const offset = this.#claim(what, Math.max(2, region?.size ?? 2 + data!.length), wanted);
    this.fixed.set([id, 0, ...(data ?? [])], offset);
    if (region) this.served.push({ region, offset, start: offset + 2 });
    return offset;
  }

  #addMsi(vectors: number): void {
    const { enable, granted, wide } = H.MsiControl;
    if (vectors & (vectors - 1)) this.subject.refuse(`needs a power of two for 'msi', not ${vectors}`);
    const at = (this.msi = this.#claim('MSI', H.Msi.size, undefined));
    this.fixed[at] = H.Msi.id;
    this.#set(at + H.Msi.control, 1, wide | (Math.log2(vectors) << 1), enable | granted);
    this.#set(at + H.Msi.address, 8, 0, -4);
    this.#set(at + H.Msi.data, 2, 0, 0xffff);
  }

  #claim(what: string, length: number, wanted: number | undefined): number {
    const isFree = (at: number): boolean =>
      at + length <= H.CONFIG_SIZE && !this.claimed.subarray(at, at + length).includes(1);
    const offset = wanted ?? this.claimed.findIndex((_, at) => at % 4 === 0 && isFree(at));
    if (offset < 0 || !isFree(offset)) {
      const where = wanted === undefined ? 'in' : `at ${H.hex(wanted)} of`;
      this.subject.refuse(`has no room for the ${length} bytes of ${what} ${where} its configuration space`);
    }
    this.claimed.fill(1, offset, offset + length);
    return offset;
  }
}

/** Where a guest has put a BAR, or `undefined` while it is not decoded. `config` holds the guest's bits. */
export function barAddress({ type, offset, bytes, size }: Bar, config: Uint8Array): number | undefined {
  if (!(config[H.COMMAND] & (type === 'io' ? H.Command.io : H.Command.memory))) return undefined;
  const address = config.subarray(offset, offset + bytes).reduceRight((sum, byte) => sum * 256 + byte, 0);
  // A BAR that is being sized holds all ones, which is not an address.
  return address + size < (bytes === 8 ? 2 ** 53 : 2 ** 32) ? address : undefined;
}
