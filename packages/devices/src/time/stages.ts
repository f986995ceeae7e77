import type { Clock } from './clock.js';

/** How many instants with timers one stage passes. */
const STAGE = 256;

/**
 * Does the first part of `clock.advanceTo(time)`, and says whether the clock has got there. Calling it until it
 * has gives the same run as the one call, and lets the host do other work on the way.
 */
export function advanceStage(clock: Clock, time: number): boolean {
  for (let i = 0; i < STAGE && clock.nextDeadline < time; i++) clock.advanceTowards(time);
  // This leg promises no more time, so a timer that has slept through unheard pulses catches up.
  clock.advanceTo(Math.max(clock.now, Math.min(time, clock.nextDeadline)));
  return clock.now >= time;
}
