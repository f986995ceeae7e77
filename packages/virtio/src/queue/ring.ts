import { t } from '@qom/devices';
import type { Infer } from '@qom/properties';

/** The most entries in a queue, and the most buffers in one request. */
export const MAX_QUEUE_SIZE = 1024;

const segments = /* @__PURE__ */ t.array(t.struct({ address: t.size, length: t.uint32 }), {
  maxLength: MAX_QUEUE_SIZE,
});

/** A request as it was when the device took it, so that a guest which edits its descriptors changes nothing. */
const chain = /* @__PURE__ */ t.struct({
  head: t.uint16,
  readable: segments,
  writable: segments,
  written: t.uint32,
});

/** All that a device remembers of a split queue. */
export const ringState = /* @__PURE__ */ t.struct({
  size: t.uint16.range(1, MAX_QUEUE_SIZE),
  ready: t.bool,
  /** The addresses of the descriptor table, the available ring and the used ring: each low half, then high. */
  halves: t.array(t.uint32, { length: 6 }),
  nextAvailable: t.uint16,
  nextUsed: t.uint16,
  taken: t.array(chain, { maxLength: MAX_QUEUE_SIZE }),
});

export type Ring = Infer<typeof ringState>;
export type Chain = Infer<typeof chain>;
export type Segment = Chain['readable'][number];

/** The three parts of a split queue, in the order of {@link Ring.halves}. */
export const Area = { descriptors: 0, available: 1, used: 2 } as const;

export function freshRing(size: number): Ring {
  return { size, ready: false, halves: [0, 0, 0, 0, 0, 0], nextAvailable: 0, nextUsed: 0, taken: [] };
}

/** Where a part of a queue is. Past 2^53 it is inexact, and no memory is there either. */
export const addressOf = ({ halves }: Ring, area: number): number =>
  halves[2 * area] + halves[2 * area + 1] * 2 ** 32;

export const hex = (value: number): string => `0x${value.toString(16)}`;

/** What a queue needs of its device. */
export interface QueueHost {
  /** The queue's state. A reset or a load replaces it. */
  ring(index: number): Ring;
  /** Whether the device is realized, and has met no broken ring since its reset. */
  readonly working: boolean;
  /** Whether the driver accepted a feature, by its bit. */
  accepted(bit: number): boolean;
  /** These check, read and write the guest's memory. If that fails, they break the device and blame `what`. */
  reaches(address: number, length: number, what: string): boolean;
  read(address: number, into: Uint8Array, what: string): boolean;
  write(address: number, data: Uint8Array, what: string): boolean;
  /** Logs a guest's mistake, and stops the device until it is reset. */
  break(why: string): void;
  /** Runs when a request has been given back, with whether the driver wants an interrupt for it. */
  onUsed(interrupt: boolean): void;
}

/** The features that belong to the queues and the transports, by bit. */
export const Feature = {
  notifyOnEmpty: 24,
  anyLayout: 27,
  indirectDescriptors: 28,
  eventIndex: 29,
  version1: 32,
  ringReset: 40,
} as const;
