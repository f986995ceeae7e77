import { FAULT, type Width } from '@qom/ioport';
import { Page } from '../privileged/constants.js';
import { lowHalf, wrap64 } from '../registers.js';
import type { Cluster } from './cluster.js';
import { Frame } from './frames.js';

/** A hart's side of the bus. Accesses are of 1, 2, 4 or 8 bytes, and stay within a page. */
export class PhysicalMemory {
  /** `beforeBus` is called before each access that a device might see. */
  constructor(
    private readonly cluster: Cluster,
    private readonly beforeBus: () => void,
  ) {}

  /** Returns `undefined` if nothing answers. */
  read(address: number, size: number): bigint | undefined {
    const { space, frames } = this.cluster;
    if (address >= space.size) return undefined;
    const frame = frames.at(Math.floor(address / Page.Size));
    if (frame !== Frame.None) return this.readFrame(frame, address & Page.OffsetMask, size);
    this.beforeBus();
    const value = size === 8 ? space.read64(address) : space.read(address, size as Width);
    return value === FAULT ? undefined : BigInt(value);
  }

  /** Returns false if nothing answers. */
  write(address: number, size: number, value: bigint): boolean {
    const { space, frames } = this.cluster;
    if (address >= space.size) return false;
    const frame = frames.at(Math.floor(address / Page.Size));
    if (frame !== Frame.None && frames.backingOf(frame).writable) {
      this.writeFrame(frame, address & Page.OffsetMask, size, value);
      return true;
    }
    this.beforeBus();
    if (size === 8) return space.write64(address, wrap64(value));
    return space.write(address, size as Width, lowHalf(value));
  }

  readFrame(frame: number, offset: number, size: number): bigint {
    const { frames } = this.cluster;
    const { view } = frames.backingOf(frame);
    const at = frames.offsetOf(frame) + offset;
    if (size === 8) return view.getBigUint64(at, true);
    if (size === 4) return BigInt(view.getUint32(at, true));
    return BigInt(size === 2 ? view.getUint16(at, true) : view.getUint8(at));
  }

  writeFrame(frame: number, offset: number, size: number, value: bigint): void {
    const { frames } = this.cluster;
    const { view } = frames.backingOf(frame);
    const at = frames.offsetOf(frame) + offset;
    this.cluster.beforeStore(frame, offset, size);
    if (size === 8) view.setBigUint64(at, value, true);
    else if (size === 4) view.setInt32(at, lowHalf(value), true);
    else if (size === 2) view.setInt16(at, lowHalf(value), true);
    else view.setInt8(at, lowHalf(value));
  }
}
