import type { Region } from './region.js';

/** Which way an access goes. */
export type Direction = 'read' | 'write';

/**
 * One call of a handler, one run of RAM or ROM, or one run of bytes that nothing took. An access that is
 * split gives several. A write is reported before it takes effect, and a read once its value is known.
 */
export interface AccessEvent {
  /** Which way it goes. */
  readonly direction: Direction;
  /** The address of its first byte. */
  readonly address: number;
  /** How many bytes it covers. */
  readonly width: number;
  /** The value as the region sees it: a number up to 4 bytes, a bigint up to 8, and `undefined` beyond. */
  readonly value: number | bigint | undefined;
  /** The region that took it, with aliases followed, or `undefined` if it was unmapped or refused. */
  readonly region: Region | undefined;
  /** Where it falls in `region`, or zero if there is none. */
  readonly offset: number;
  /** The register's name, as the handlers gave it before the access. */
  readonly register: string | undefined;
}

/** Told of every access to a space. */
export type TraceListener = (event: AccessEvent) => void;

/** Told of `width` bytes that nothing took. `region` refused them, or is `undefined` if they are unmapped. */
export type FaultListener = (
  address: number,
  width: number,
  direction: Direction,
  region: Region | undefined,
) => void;
