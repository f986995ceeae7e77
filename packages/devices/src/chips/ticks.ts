import { SECOND } from '../index.js';

// Whole seconds are split off first, so that no product passes 2^53 at any rate below 9 MHz.

/** How many ticks a clock of `hertz` completes in a duration. */
export function ticksIn(duration: number, hertz: number): number {
  const rest = duration % SECOND;
  return ((duration - rest) / SECOND) * hertz + Math.floor((rest * hertz) / SECOND);
}

/** The shortest duration in which a clock of `hertz` completes so many ticks. `Infinity` stays as it is. */
export function durationOf(ticks: number, hertz: number): number {
  if (ticks === Infinity) return ticks;
  const rest = ticks % hertz;
  return ((ticks - rest) / hertz) * SECOND + Math.ceil((rest * SECOND) / hertz);
}

/** The remainder that has the sign of the divisor. */
export const modulo = (value: number, divisor: number): number => ((value % divisor) + divisor) % divisor;
