import { Listeners } from '@qom/embed';
import { checkInside, IoError, show } from './error.js';
import { tableOf, type Handlers } from './handlers.js';
import { Region, type RegionOptions } from './region.js';

/** The largest RAM or ROM region: 4 GiB, the longest typed array in Node 20. Map several for more. */
export const MAX_RAM_SIZE = 4_294_967_296;

/** Told which bytes of a {@link RamRegion} have just been written. */
export type WriteListener = (offset: number, length: number) => void;

/** Memory is noted as touched in chunks of 2^16 bytes. */
const CHUNK = 0x1_0000;

/** The bytes of a region, and who watches them. One class serves all subclasses, to keep handlers monomorphic. */
class Store {
  view: DataView | undefined = undefined;
  bytes: Uint8Array | undefined = undefined;
  /** For each chunk, whether anything has had the means to write to it. */
  readonly touched: Uint8Array;
  /** Whether a view of the bytes has been handed out, so that they must stay where they are. */
  lent = false;
  readonly watchers = new Listeners<Parameters<WriteListener>>();

  constructor(readonly region: Region) {
    this.touched = new Uint8Array(Math.ceil(region.size / CHUNK));
  }

  /** Gives all the bytes to a caller that will use only these. */
  touch(offset: number, length: number): Uint8Array {
    if (!this.bytes) this.allocate();
    if (length > 0) for (let i = offset >>> 16; i <= (offset + length - 1) >>> 16; i++) this.touched[i] = 1;
    return this.bytes!;
  }

  /** Put off until first use, because V8 answers a large allocation with a full collection. */
  allocate(): DataView {
    try {
      this.bytes = new Uint8Array(this.region.size);
    } catch (cause) {
      throw new IoError('out-of-memory', `The host cannot provide ${request(this.region)}`, { cause });
    }
    return (this.view = new DataView(this.bytes.buffer));
  }

  /** As `touch`, for a caller that may keep what it gets. */
  lend(offset: number, length: number): Uint8Array {
    const bytes = this.touch(offset, length);
    this.lent = true;
    return bytes;
  }
}

const RAM_HANDLERS: Handlers<Store> = {
  unaligned: 'allow',
  read(offset, width) {
    const view = this.view ?? this.allocate();
    if (width === 4) return view.getInt32(offset, true);
    return width === 2 ? view.getUint16(offset, true) : view.getUint8(offset);
  },
  write(offset, width, value) {
    const view = this.view ?? this.allocate();
    if (width === 4) view.setUint32(offset, value, true);
    else if (width === 2) view.setUint16(offset, value, true);
    else view.setUint8(offset, value);
    this.touch(offset, width);
    this.watchers.tell(offset, width);
  },
};

/** Little-endian memory, zero at first. The host commits a page only when it is touched. */
export class RamRegion<Owner = unknown> extends Region<Owner> {
  readonly #store: Store;
  #whole: Uint8Array | undefined;

  /** Makes a region of at most {@link MAX_RAM_SIZE} bytes. */
  constructor(options: RegionOptions<Owner>) {
    super(options);
    if (this.size > MAX_RAM_SIZE) {
      throw new IoError('bad-size', `Cannot have ${request(this)}: one region of memory holds at most 4 GiB`);
    }
    this.handlerThis = this.#store = new Store(this);
    this.handlerTable = tableOf(RAM_HANDLERS, this);
  }

  /**
   * The contents: always the same array, which is made on first use. After writing to it directly, call
   * {@link RamRegion.markWritten}. Asking for it counts all of the region as {@link RamRegion.touched}.
   */
  get bytes(): Uint8Array {
    return (this.#whole ??= this.#store.lend(0, this.size));
  }

  /** A view of part of the contents, which counts only that part as touched. Use no byte outside it. */
  subarray(offset: number, length: number): Uint8Array {
    checkInside(offset, length, this);
    return this.#store.lend(offset, length).subarray(offset, offset + length);
  }

  /**
   * The runs that may hold anything but zeros, in order. Saving needs to look only at these, which matters
   * on hosts that commit a page when it is merely read.
   */
  get touched(): { offset: number; length: number }[] {
    const { touched } = this.#store;
    const runs = [];
    for (let start = touched.indexOf(1), end; start >= 0; start = touched.indexOf(1, end)) {
      for (end = start; touched[end];) end++;
      runs.push({ offset: start * CHUNK, length: Math.min(end * CHUNK, this.size) - start * CHUNK });
    }
    return runs;
  }

  /** @internal As `subarray`, without making a view. */
  touch(offset: number, length: number): Uint8Array {
    return this.#store.touch(offset, length);
  }

  /** Whether a write through an address space changes the contents. */
  get writable(): boolean {
    return true;
  }

  /**
   * Calls `listener` after each write through an address space and each {@link RamRegion.markWritten}, so that
   * a CPU can drop decoded code. Returns a function that unsubscribes.
   */
  onWrite(listener: WriteListener): () => void {
    return this.#store.watchers.add(listener);
  }

  /** Tells the listeners that these bytes were written directly. With no arguments, that all were. */
  markWritten(offset: number = 0, length: number = this.size - offset): void {
    checkInside(offset, length, this);
    if (length > 0) this.#store.watchers.tell(offset, length);
  }

  /** Copies `data` in at `offset` and marks it written. This is how a loader fills ROM. */
  load(data: ArrayLike<number>, offset: number = 0): void {
    checkInside(offset, data.length, this);
    this.#store.touch(offset, data.length).set(data, offset);
    this.markWritten(offset, data.length);
  }
}

/**
 * Moves a region's contents to the start of the buffer that `allocate` makes, such as a WebAssembly memory's.
 * The buffer must be all zeros, and may be longer than the region. Returns false, and changes nothing, if
 * `allocate` gives none, or if `bytes` or `subarray` has been used, since a view cannot follow.
 */
export function moveRam(region: RamRegion, allocate: () => ArrayBuffer | undefined): boolean {
  const store = region.handlerThis as Store;
  const buffer = store.lent ? undefined : allocate();
  if (!buffer) return false;
  if (buffer.byteLength < region.size)
    throw new IoError('bad-size', `A buffer of ${buffer.byteLength} bytes cannot hold ${request(region)}`);
  const bytes = new Uint8Array(buffer, 0, region.size);
  for (const { offset, length } of region.touched)
    bytes.set(store.bytes!.subarray(offset, offset + length), offset);
  store.bytes = bytes;
  store.view = new DataView(buffer, 0, region.size);
  return true;
}

const request = (region: Region): string => `${show(region.size)} bytes for ${String(region)}`;

const ROM_HANDLERS: Handlers<Store> = { ...RAM_HANDLERS, write() {} };

/** Memory that only the host can change. As on a real bus, a write to it succeeds and does nothing. */
export class RomRegion<Owner = unknown> extends RamRegion<Owner> {
  /** Makes a region of zeros, to be filled by {@link RamRegion.load}. */
  constructor(options: RegionOptions<Owner>) {
    super(options);
    this.handlerTable = tableOf(ROM_HANDLERS, this);
  }

  /** Always false. */
  override get writable(): boolean {
    return false;
  }
}
