import type { Width } from '@qom/ioport';
import type { RegisterCell } from './cells.js';
import type { Device } from '../device/device.js';
import { capitalize } from '../device/layout.js';
import { handlerSuffix } from '../device/parts.js';
import type { Register } from './register.js';

type Served = Record<string, Register & ((value?: number, previous?: number) => void)> &
  Pick<Device, 'guestError'> & { updateLines(): void };

/** Reads when `value` is undefined, and writes otherwise. */
type Handler = (this: Served, offset: number, width: Width, value?: number) => number;

interface Entry {
  readonly field: string;
  readonly offset: number;
  readonly end: number;
  readonly readHook: string;
  readonly writeHook: string;
}

function byOffset(registers: readonly RegisterCell[]): Map<number, Entry> {
  const entries = new Map<number, Entry>();
  for (const { field, offset = 0, size } of registers) {
    const hook = `on${capitalize(field)}`;
    const entry = { field, offset, end: offset + size, readHook: `${hook}Read`, writeHook: `${hook}Write` };
    for (let at = offset; at < entry.end; at++) entries.set(at, entry);
  }
  return entries;
}

/** Reads or writes `length` bytes of one register, from the byte at `at`. */
function accessRegister(device: Served, entry: Entry, at: number, length: number, value?: number): number {
  const register = device[entry.field];
  const shift = 8 * (at - entry.offset);
  const mask = (-1 >>> (32 - 8 * length)) << shift;
  if (value === undefined) {
    device[entry.readHook]?.();
    return register.read(mask) >>> shift;
  }
  const previous = register.value;
  const written = ((value << shift) & mask) >>> 0;
  register.write(written, mask);
  device[entry.writeHook]?.(written, previous);
  return 0;
}

/** Passes each byte of an access to the register that holds it, and the rest to the base's handler. */
function makeHandler(entries: ReadonlyMap<number, Entry>, inherited: Handler | undefined): Handler {
  return function (offset, width, value) {
    let hit = false;
    for (let at = offset; at < offset + width; at++) hit ||= entries.has(at);
    if (!hit) {
      if (inherited) return inherited.call(this, offset, width, value);
      this.guestError(
        `${value === undefined ? 'Read of' : 'Write to'} 0x${offset.toString(16)}, which has no register`,
      );
      return 0;
    }
    let result = 0;
    for (let at = offset, length; at < offset + width; at += length) {
      const entry = entries.get(at);
      const shift = 8 * (at - offset);
      const part = value === undefined ? undefined : value >>> shift;
      length = entry ? Math.min(entry.end, offset + width) - at : 1;
      if (entry) result |= accessRegister(this, entry, at, length, part) << shift;
      else if (inherited) result |= (inherited.call(this, at, 1, part && part & 0xff) & 0xff) << shift;
    }
    this.updateLines();
    return result >>> 0;
  };
}

/** Gives a class ready handlers for each region that it declares registers with offsets in. */
export function serveRegisters(prototype: Record<string, Handler>, registers: readonly RegisterCell[]): void {
  const placed = registers.filter(({ offset }) => offset !== undefined);
  for (const region of new Set(placed.map((register) => register.region))) {
    const entries = byOffset(placed.filter((register) => register.region === region));
    for (const name of ['read', 'write'].map((verb) => verb + handlerSuffix(region))) {
      const value = makeHandler(entries, prototype[name]);
      Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
    }
  }
}
