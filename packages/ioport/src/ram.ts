import { checkInside, IoError, show } from './error.js';
import { tableOf, type Handlers } from './handlers.js';
import { Listeners } from './listeners.js';
import { Region, type RegionOptions } from './region.js';

/** The largest RAM or ROM region: 4 GiB, the longest typed array in Node 20. Map several for more. */
export const MAX_RAM_SIZE = 4_294_967_296;

/** Told which bytes of a {@link RamRegion} have just been written. */
export type WriteListener = (offset: number, length: number) => void;

/** The bytes of a region, and who watches them. One class serves all subclasses, to keep handlers monomorphic. */
class Store {
  readonly view: DataView;
  readonly watchers = new Listeners<WriteListener>();

  constructor(bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer);
  }

  notify(offset: number, length: number): void {
    const { all } = this.watchers;
    for (let i = 0; i < all.length; i++) all[i](offset, length);
  }
}

const RAM_HANDLERS: Handlers<Store> = {
  unaligned: 'allow',
  read(offset, width) {
    if (width === 4) return this.view.getInt32(offset, true);
    return width === 2 ? this.view.getUint16(offset, true) : this.view.getUint8(offset);
  },
  write(offset, width, value) {
    if (width === 4) this.view.setUint32(offset, value, true);
    else if (width === 2) this.view.setUint16(offset, value, true);
    else this.view.setUint8(offset, value);
    this.notify(offset, width);
  },
};

/** Little-endian memory, zero at first. The host commits a page only when it is touched. */
export class RamRegion<Owner = unknown> extends Region<Owner> {
  /** The contents. After writing to them directly, call {@link RamRegion.markWritten}. */
  readonly bytes: Uint8Array;
  readonly #store: Store;

  /** Makes a region of at most {@link MAX_RAM_SIZE} bytes. */
  constructor(options: RegionOptions<Owner>) {
    super(options);
    this.bytes = allocate(this);
    this.handlerThis = this.#store = new Store(this.bytes);
    this.handlerTable = tableOf(RAM_HANDLERS, this);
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
    if (length > 0) this.#store.notify(offset, length);
  }

  /** Copies `data` in at `offset` and marks it written. This is how a loader fills ROM. */
  load(data: ArrayLike<number>, offset: number = 0): void {
    checkInside(offset, data.length, this);
    this.bytes.set(data, offset);
    this.markWritten(offset, data.length);
  }
}

function allocate(region: Region): Uint8Array {
  const request = `${show(region.size)} bytes for ${String(region)}`;
  if (region.size > MAX_RAM_SIZE) {
    throw new IoError('bad-size', `Cannot have ${request}: one region of memory holds at most 4 GiB`);
  }
  try {
    return new Uint8Array(region.size);
  } catch (cause) {
    throw new IoError('out-of-memory', `The host cannot provide ${request}`, { cause });
  }
}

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
