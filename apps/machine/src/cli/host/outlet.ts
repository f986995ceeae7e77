import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../errors.js';
import { OUTPUT_HIGH_WATER, setCongested } from './congestion.js';
import { withoutBlocking } from './descriptors.js';
import { STDERR } from './write.js';

/** The longest wait, in milliseconds, between two tries. Node cannot be told when any descriptor has room. */
const LONGEST_RETRY = 16;

/** The outlets that have something left to deliver. */
const busy = new Set<Outlet>();

/**
 * Writes to a descriptor at once if it can, and never waits for a pipe or a terminal whose reader has stalled.
 * Nothing is dropped: what is left is kept, and time stands still while that is much.
 */
export class Outlet {
  /** Told of a failure, after which output is discarded. A reader that has gone is no failure. */
  onError: ((error: unknown) => void) | undefined;
  #fd: number | undefined;
  #queue: Uint8Array[] = [];
  #queued = 0;
  #delay = 1;
  #isRetrying = false;
  #isBroken = false;

  /** `open` gives the descriptor, or nothing while a named pipe has no reader. */
  constructor(private readonly open: () => number | undefined) {}

  /** Whether its reader is far behind. */
  get isBehind(): boolean {
    return this.#queued >= OUTPUT_HIGH_WATER;
  }

  write(bytes: Uint8Array): void {
    if (this.#isBroken) return;
    this.#queue.push(bytes);
    this.#queued += bytes.length;
    this.#pump();
  }

  /** Resolves once all that was written has been delivered, or cannot be. */
  async delivered(): Promise<void> {
    while (busy.has(this)) await sleep(this.#delay);
  }

  #pump(): void {
    try {
      this.#fd ??= this.open();
      while (this.#fd !== undefined && this.#queue.length > 0) this.#writeFirst(this.#fd);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') this.#break(error);
    }
    setCongested(this, this.isBehind);
    if (this.#queue.length === 0) return void busy.delete(this);
    busy.add(this);
    if (this.#isRetrying) return;
    this.#isRetrying = true;
    setTimeout(() => {
      [this.#isRetrying, this.#delay] = [false, Math.min(2 * this.#delay, LONGEST_RETRY)];
      this.#pump();
    }, this.#delay);
  }

  #writeFirst(fd: number): void {
    const [first] = this.#queue;
    const count = first.length && writeSync(fd, first);
    if (count === first.length) this.#queue.shift();
    else this.#queue[0] = first.subarray(count);
    this.#queued -= count;
    this.#delay = 1;
  }

  #break(error: unknown): void {
    [this.#isBroken, this.#queue, this.#queued] = [true, [], 0];
    if (codeOf(error) !== 'EPIPE') this.onError?.(error);
  }
}

/** Standard error. Logs and messages share it, so that they stay in order. */
export const stderr = new Outlet(() => withoutBlocking(STDERR));

/** Whether the reader of some log or file is far behind. */
export const isAnyOutletBehind = (): boolean => [...busy].some((outlet) => outlet.isBehind);

/** Resolves once every outlet has delivered all that it was given. */
export async function outletsDelivered(): Promise<void> {
  for (const outlet of busy) await outlet.delivered();
}
