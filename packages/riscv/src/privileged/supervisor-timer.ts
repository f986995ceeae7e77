import type { Timer } from '@qom/devices';
import type { HartState } from '../state.js';
import type { Timebase } from '../time-source.js';

const WRAP = 1n << 64n;

/** Sstc: the comparison of `time` with `stimecmp`, which is the supervisor's timer interrupt. */
export class SupervisorTimer {
  /** Whether it is interrupting. */
  due = false;

  constructor(
    private readonly timebase: Timebase,
    private readonly change: Timer,
  ) {}

  /** Compares them again. As in QEMU, a `stimecmp` that was never written does not interrupt. */
  compare({ stce, stimecmp }: HartState): void {
    this.due = stce && stimecmp !== undefined && this.timebase.readTime() >= stimecmp;
  }

  /** The same, and then waits for the moment at which the answer will next change. */
  follow(state: HartState): void {
    this.compare(state);
    if (!state.stce || state.stimecmp === undefined) this.change.stop();
    else this.change.startAt(this.timebase.whenReaches(this.due ? WRAP : state.stimecmp));
  }
}
