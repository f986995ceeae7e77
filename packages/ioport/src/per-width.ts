import type { Handlers, Width } from './handlers.js';

/** A table with one handler for each width, of which any subset may be given. */
export interface PerWidthHandlers<Owner> extends Omit<
  Handlers<Owner>,
  'read' | 'write' | 'widths' | 'writeWidths'
> {
  /** Reads one byte. */
  readonly readByte?: (this: Owner, offset: number) => number;
  /** Reads two bytes. */
  readonly readWord?: (this: Owner, offset: number) => number;
  /** Reads four bytes. */
  readonly readLong?: (this: Owner, offset: number) => number;
  /** Writes one byte. */
  readonly writeByte?: (this: Owner, offset: number, value: number) => void;
  /** Writes two bytes. */
  readonly writeWord?: (this: Owner, offset: number, value: number) => void;
  /** Writes four bytes. */
  readonly writeLong?: (this: Owner, offset: number, value: number) => void;
}

/**
 * Builds the basic form of table from the per-width form. A width that has no handler is split or widened
 * onto those that do, for reads and writes separately.
 */
export function perWidth<Owner>(table: PerWidthHandlers<Owner>): Handlers<Owner> {
  const { readByte, readWord, readLong, writeByte, writeWord, writeLong, ...rest } = table;
  const readers = { 1: readByte, 2: readWord, 4: readLong };
  const writers = { 1: writeByte, 2: writeWord, 4: writeLong };
  const widths = widthsIn(readers);
  const writeWidths = widthsIn(writers);

  function read(this: Owner, offset: number, width: Width): number {
    return readers[width]!.call(this, offset);
  }
  function write(this: Owner, offset: number, width: Width, value: number): void {
    writers[width]!.call(this, offset, value);
  }
  return {
    ...rest,
    ...(widths.length > 0 && { widths, read }),
    ...(writeWidths.length > 0 && { writeWidths, write }),
  };
}

function widthsIn(handlers: Record<Width, unknown>): Width[] {
  return ([1, 2, 4] as const).filter((width) => handlers[width] !== undefined);
}
