import { Listeners } from '@qom/embed';
import { copy, getBigInt, getNumber, getValue, Scratch, setBigInt, setNumber } from './bytes.js';
import type { Decoder } from './decoder.js';
import { checkAddress } from './error.js';
import type { AccessEvent, Direction, FaultListener, TraceListener } from './events.js';
import { narrowest, widest, type Table, type Width } from './handlers.js';
import { RamRegion } from './ram.js';
import type { Region } from './region.js';

/** A fill is a write whose source is eight equal bytes, used over and over. */
export type Operation = Direction | 'fill';

/** The width of the next piece of an access that has `length` bytes left in a region. */
function pieceWidth(table: Table, offset: number, length: number): number {
  const width = widest(Math.min(length, widest(table.accepts)));
  return table.unaligned === 'split' ? narrowest(width | offset) : width;
}

function takes(table: Table, operation: Operation, offset: number, width: number): boolean {
  if ((operation === 'read' ? table.reads : table.writes) === 0) return false;
  return (table.accepts & width) !== 0 && (table.unaligned !== 'refuse' || (offset & (width - 1)) === 0);
}

/**
 * The general path, which carries out any access as a run of bytes: it cuts the run where the map changes
 * hands, then into pieces that the region accepts, then into calls that its handlers implement.
 */
export class Transfer {
  readonly scratch = new Scratch();
  readonly tracers = new Listeners<Parameters<TraceListener>>();
  readonly faultWatchers = new Listeners<Parameters<FaultListener>>();

  constructor(
    private readonly decoder: Decoder,
    private readonly size: number,
    private readonly kind: 'ports' | 'memory',
  ) {}

  /** Moves `length` bytes between the space and `data`. Returns whether every one was taken. */
  run(operation: Operation, start: number, data: Uint8Array, length: number): boolean {
    checkAddress(start);
    let complete = true;
    for (let done = 0, width: number; done < length; done += width) {
      const address = start + done;
      const at = operation === 'fill' ? 0 : done;
      const { region, origin, end } = this.decoder.lookUp(address);
      const table = region?.handlerTable;
      const offset = address - origin;
      width = Math.min(length - done, (address < this.size ? Math.min(end, this.size) : end) - address);

      if (region instanceof RamRegion) {
        this.#memory(operation, address, region, offset, width, data, at);
        continue;
      }
      if (table) width = pieceWidth(table, offset, width);
      if (table && takes(table, operation, offset, width) && this.#admits(operation, region, offset)) {
        try {
          this.#registers(operation, address, region, offset, width, data, at);
        } finally {
          region._guard?.leave();
        }
      } else {
        this.#fault(operation, address, region, width, data, at);
        complete = false;
      }
    }
    return complete;
  }

  #admits(operation: Operation, { _guard: guard, name }: Region, offset: number): boolean {
    if (!guard || guard.enter(this.kind)) return true;
    guard.refused(name, offset, operation !== 'read');
    return false;
  }

  #memory(
    operation: Operation,
    address: number,
    ram: RamRegion,
    offset: number,
    width: number,
    data: Uint8Array,
    at: number,
  ): void {
    const bytes = ram.touch(offset, width);
    if (operation === 'read') copy(bytes, offset, data, at, width);
    if (this.#tracing) this.#trace(operation, address, width, getValue(data, at, width), ram, offset);
    if (operation === 'read' || !ram.writable) return;
    if (operation === 'fill') bytes.fill(data[0], offset, offset + width);
    else copy(data, at, bytes, offset, width);
    ram.markWritten(offset, width);
  }

  /** Delivers one accepted piece, splitting or widening it onto the widths that the handlers implement. */
  #registers(
    operation: Operation,
    address: number,
    region: Region,
    offset: number,
    width: number,
    data: Uint8Array,
    at: number,
  ): void {
    const table = region.handlerTable!;
    const isRead = operation === 'read';
    const implemented = isRead ? table.reads : table.writes;
    const fitting = implemented & (2 * width - 1);
    const unit = fitting ? widest(fitting) : narrowest(implemented);
    const reach = fitting && table.truncates ? unit : width;
    const register = this.scratch.take();

    // `shift` is where the register starts within the piece, and is negative if it starts before it.
    for (let shift = fitting ? 0 : 0 - (offset & (unit - 1)); shift < reach; shift += unit) {
      if (isRead) this.#read(address + shift, region, offset + shift, unit, register);
      for (let byte = 0; byte < unit; byte++) {
        const lane = table.bigEndian ? unit - 1 - byte : byte;
        const index = shift + byte;
        const wanted = index >= 0 && index < width;
        if (!isRead) register[lane] = wanted ? data[at + index] : 0;
        else if (wanted) data[at + index] = register[lane];
      }
      if (!isRead) this.#write(address + shift, region, offset + shift, unit, register);
    }
    if (isRead) for (let index = reach; index < width; index++) data[at + index] = 0;
    this.scratch.give(register);
  }

  #read(address: number, region: Region, offset: number, width: number, register: Uint8Array): void {
    const { read, read64, registerName } = region.handlerTable!;
    const owner = region.handlerThis;
    const name = this.#tracing ? registerName?.call(owner, offset, false) : undefined;
    if (width === 8) setBigInt(register, BigInt(read64!.call(owner, offset) ?? 0));
    else setNumber(register, 0, width, read!.call(owner, offset, width as Width));
    if (this.#tracing)
      this.#trace('read', address, width, getValue(register, 0, width), region, offset, name);
  }

  #write(address: number, region: Region, offset: number, width: number, register: Uint8Array): void {
    const { write, write64, registerName } = region.handlerTable!;
    const owner = region.handlerThis;
    if (this.#tracing) {
      const name = registerName?.call(owner, offset, true);
      this.#trace('write', address, width, getValue(register, 0, width), region, offset, name);
    }
    if (width === 8) write64!.call(owner, offset, getBigInt(register, 0, width));
    else write!.call(owner, offset, width as Width, getNumber(register, 0, width));
  }

  #fault(
    operation: Operation,
    address: number,
    region: Region | undefined,
    width: number,
    data: Uint8Array,
    at: number,
  ): void {
    const openBus = this.kind === 'ports' && address < this.size ? 0xff : 0;
    if (operation === 'read') data.fill(openBus, at, at + width);
    if (this.#tracing) this.#trace(operation, address, width, getValue(data, at, width), undefined, 0);
    this.faultWatchers.tell(address, width, directionOf(operation), region);
  }

  get #tracing(): boolean {
    return this.tracers.any;
  }

  #trace(
    operation: Operation,
    address: number,
    width: number,
    value: AccessEvent['value'],
    region: Region | undefined,
    offset: number,
    register?: string,
  ): void {
    const event = { direction: directionOf(operation), address, width, value, region, offset, register };
    this.tracers.tell(event);
  }
}

function directionOf(operation: Operation): Direction {
  return operation === 'read' ? 'read' : 'write';
}
