import { defineDevice, Drive, holdTime, InDeviceTree, t, type DeviceTreeNode } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { I2cTarget } from './target.js';

// Written from the datasheets of Atmel's AT24C01 to AT24C512. A write takes no time.

const SECTOR = 512;
/** The most that one address byte reaches. */
const SMALL = 0x100;

/** The members of the family that answer at one I2C address. */
const MODELS = [
  { name: '24c01', size: 0x80, page: 8 },
  { name: '24c02', size: SMALL, page: 8 },
  { name: '24c32', size: 0x1000, page: 32 },
  { name: '24c64', size: 0x2000, page: 32 },
  { name: '24c128', size: 0x4000, page: 64 },
  { name: '24c256', size: 0x8000, page: 64 },
  { name: '24c512', size: 0x1_0000, page: 128 },
];

/** An AT24C serial EEPROM. Its contents outlast every reset, and a drive can keep them between runs. */
export class At24cEeprom extends defineDevice(I2cTarget, {
  name: 'at24c-eeprom',
  description: 'An AT24C serial EEPROM',
  interfaces: [InDeviceTree],
  defaults: { address: 0x50 },
  properties: {
    romSize: { type: t.uint32.range(1, 0x1_0000), default: SMALL, description: 'Its length in bytes' },
    addressSize: {
      type: t.optional(t.uint8.range(1, 2)),
      description: 'How many bytes give an offset; by default one up to 256 bytes, and two beyond',
    },
    writable: { type: t.bool, default: true, description: 'Whether writes change it' },
    drive: { type: t.link(Drive), description: 'The image that holds its contents' },
  },
  state: {
    offset: { type: t.uint16, description: 'Where the next byte is read or written' },
    unsaved: {
      type: t.optional(t.struct({ first: t.uint16, last: t.uint16 })),
      survives: 'any',
      description: 'The bytes that have changed since the drive was last written',
    },
  },
  regions: { contents: { size: 'romSize', memory: 'ram', description: 'What it holds' } },
}) {
  /** What follows the contents in the drive's last sector, which a write must keep. Unknown until it is read. */
  #tail: Uint8Array | undefined;

  /** Takes the offset, high byte first, and then data. */
  override receive(byte: number, index: number): void {
    const offsetBytes = this.#offsetBytes;
    if (index < offsetBytes) {
      this.offset = ((index === 0 ? 0 : this.offset << 8) | byte) & 0xffff;
      return;
    }
    const at = this.#next();
    if (!this.writable) {
      if (index === offsetBytes) this.guestError('It was written to, and is not writable');
      return;
    }
    const { page } = this.#model;
    if (index > offsetBytes && at % page === 0)
      this.guestError(`A write ran past the end of a page of ${page} bytes, where a real chip wraps around`);
    this.contents.load([byte], at);
    const { first = at, last = at } = this.unsaved ?? {};
    if (this.drive) this.unsaved = { first: Math.min(first, at), last: Math.max(last, at) };
  }

  /** Gives the next byte. */
  override transmit(): number {
    return this.contents.bytes[this.#next()];
  }

  /** Commits a write to the drive. If the drive fails, it tells its own listeners, and the bytes stay in the chip. */
  override onStop(): void {
    const { drive, unsaved } = this;
    // A drive that could not be read is not overwritten with zeros.
    if (!drive || !unsaved || !this.#tail) return;
    this.unsaved = undefined;
    const start = unsaved.first - (unsaved.first % SECTOR);
    const sectors = new Uint8Array(Math.ceil((unsaved.last + 1 - start) / SECTOR) * SECTOR);
    const part = this.contents.bytes.subarray(start, start + sectors.length);
    sectors.set(part);
    if (part.length < sectors.length) sectors.set(this.#tail, part.length);
    try {
      const pending = drive.write(start, sectors);
      this.#await(pending ? pending.then(() => drive.flush()) : drive.flush());
    } catch {
      // A real chip has no way to tell the guest either.
    }
  }

  /** Its node in a device tree. */
  deviceTreeNode(): DeviceTreeNode {
    const { name, page } = this.#model;
    const properties = { size: this.romSize, pagesize: page, 'read-only': !this.writable };
    return { name: 'eeprom', compatible: `atmel,${name}`, properties };
  }

  /** Checks its size, and reads the drive. */
  protected override onRealize(): void {
    const { drive, romSize } = this;
    const refuse = (fault: string): never => {
      throw new QomError('bad-value', `${this} ${fault}.`);
    };
    if (this.#offsetBytes === 1 && romSize > SMALL)
      refuse(`cannot reach ${romSize} bytes with one address byte`);
    if (!drive) return;
    const image = new Uint8Array(Math.ceil(romSize / SECTOR) * SECTOR);
    if (drive.capacity !== image.length)
      refuse(`has a 'rom-size' of ${romSize}, and ${drive} has ${drive.capacity} bytes`);
    if (drive.readonly && this.writable) refuse(`needs writable=off, since ${drive} is read-only`);
    this.untilUnrealize(drive.connect(this));
    const fill = (): void => {
      this.contents.load(image.subarray(0, romSize));
      this.#tail = image.slice(romSize);
    };
    const pending = drive.read(0, image);
    if (pending) this.#await(pending.then(fill));
    else fill();
  }

  /** Refuses a change that lies outside it. */
  protected override checkState(): void {
    const { first = 0, last = 0 } = this.unsaved ?? {};
    if (first > last || last >= this.romSize) throw new Error(`It has no bytes ${first} to ${last}.`);
  }

  get #offsetBytes(): number {
    return this.addressSize ?? (this.romSize > SMALL ? 2 : 1);
  }

  get #model(): (typeof MODELS)[number] {
    const least = Math.max(this.romSize, this.#offsetBytes === 2 ? SMALL + 1 : 0);
    return MODELS.find(({ size }) => size >= least)!;
  }

  #next(): number {
    const at = this.offset % this.romSize;
    this.offset = (at + 1) % this.romSize;
    return at;
  }

  /** Keeps the guest waiting for a drive that answers with a promise. */
  #await(pending: void | Promise<void>): void {
    if (pending)
      holdTime(
        this.machine,
        pending.catch(() => {}),
      );
  }
}
