/** How many bytes may wait for a reader before whatever produces them is held back. */
export const OUTPUT_HIGH_WATER = 2 ** 20;

/** The outputs whose readers are far behind. */
const congested = new Set<object>();
let onChange: ((isCongested: boolean) => void) | undefined;

/** Tells the one listener when some reader falls far behind the machine, and when all have caught up. */
export function watchCongestion(listener: (isCongested: boolean) => void): void {
  onChange = listener;
  if (congested.size > 0) listener(true);
}

/** Notes whether an output's reader is far behind. */
export function setCongested(output: object, isCongested: boolean): void {
  const wasAny = congested.size > 0;
  if (isCongested) congested.add(output);
  else congested.delete(output);
  if (wasAny !== congested.size > 0) onChange?.(!wasAny);
}
