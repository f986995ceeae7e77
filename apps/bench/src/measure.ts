/** One line of the report. */
export interface Result {
  readonly ours: number;
  /** What `ours` is divided by. Without it, `ours` itself is compared with the target. */
  readonly peer?: number;
}

/** One thing to measure. Each runs in a process of its own, so that none shapes another's compiled code. */
export interface Case {
  readonly name: string;
  /** What the other figure is of. */
  readonly peer?: string;
  readonly unit: string;
  /** The most that the ratio, or the lone figure, may be. */
  readonly target: number;
  /** In how many processes to run it, keeping each side's best; one unless given. */
  readonly processes?: number;
  run(): Result | Promise<Result>;
}

/** Thrown when a peer is not installed. */
export class MissingPeer extends Error {}

/** Whether the CPU predicts a call to 16 targets varies between processes, by more than either side's own cost. */
export const FOR_INDIRECT_CALLS = 9;

/** How many different classes meet at each call site. */
export const CLASSES = 16;

let sink = 0;

/** Keeps a result alive, so that the work behind it cannot be optimised away. */
export function consume(value: number): void {
  sink += value;
  if (Number.isNaN(sink)) throw new Error('A benchmark gave a result that is not a number.');
}

/** Nanoseconds for each of the `count` operations that `loop` does. */
export function timed(count: number, loop: (count: number) => number): number {
  const start = process.hrtime.bigint();
  consume(loop(count));
  return Number(process.hrtime.bigint() - start) / count;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

type Sample = () => number | Promise<number>;

/** Takes samples of both sides in turn, so that both meet the same noise, and gives each side's median. */
export async function race(
  ours: Sample,
  peer: Sample,
  rounds: number = 15,
  warmUps: number = 3,
): Promise<Required<Result>> {
  const samples: [number, number][] = [];
  for (let round = 0; round < warmUps + rounds; round++) samples.push([await ours(), await peer()]);
  const kept = samples.slice(warmUps);
  return { ours: median(kept.map(([value]) => value)), peer: median(kept.map(([, value]) => value)) };
}

let copies = 0;

/**
 * A copy of a function that shares no compiled code with it, as if it had been written out again. Closures
 * of one function would share V8's feedback, which 16 real classes do not. It must use only its arguments.
 */
export function rewritten<F>(original: F): F {
  return new Function(`/* ${copies++} */ return ${String(original)}`)() as F;
}

/** Makes something for each of the 16 classes. */
export function sixteen<T>(make: (index: number) => T): T[] {
  return Array.from({ length: CLASSES }, (_, index) => make(index));
}

/** The bytes that live objects and buffers hold. */
export function liveBytes(): number {
  // V8 keeps the text of the latest match alive, which would count against whatever ran before.
  /./.exec('.');
  for (let i = 0; i < 3; i++) gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
