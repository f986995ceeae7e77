import type { Timer } from './clock.js';

/** How many children a node has. Four deadlines share a cache line, and halve the depth. */
const FAN_OUT = 4;

/** The running timers, earliest first. Their deadlines are kept side by side, so comparing follows no pointer. */
export class TimerHeap {
  size = 0;
  /** The `order` of the next timer to be placed. */
  sequence = 0;
  /** The deadline for `place`. As an argument, a time past 2^31 would be boxed at each call that is not inlined. */
  wanted = NaN;
  private readonly timers: Timer[] = [];
  private deadlines = new Float64Array(8);

  /** The timer that fires next. There must be one. */
  get first(): Timer {
    return this.timers[0];
  }

  deadlineAt(position: number): number {
    return this.deadlines[position];
  }

  /** Adds or moves a timer to the `wanted` deadline, behind any that have it too. */
  place(timer: Timer): void {
    timer.order = this.sequence++;
    if (timer.position < 0 && this.size === this.deadlines.length) {
      const larger = new Float64Array(2 * this.size);
      larger.set(this.deadlines);
      this.deadlines = larger;
    }
    if (timer.position < 0) this.timers[(timer.position = this.size++)] = timer;
    this.deadlines[timer.position] = this.wanted;
    this.settle(timer.position);
  }

  remove(timer: Timer): void {
    const hole = timer.position;
    this.swap(hole, --this.size);
    if (hole < this.size) this.settle(hole);
    // The array keeps its length, so that stopping and starting a timer allocates nothing.
    this.timers[this.size] = undefined as never;
    timer.position = -1;
  }

  /** Moves the timer at a position up or down to where it belongs. */
  private settle(hole: number): void {
    for (let up; hole > 0 && this.precedes(hole, (up = ((hole - 1) / FAN_OUT) | 0)); hole = up)
      this.swap(hole, up);
    for (let down; (down = this.earliestChild(hole)) >= 0 && this.precedes(down, hole); hole = down)
      this.swap(hole, down);
  }

  private earliestChild(parent: number): number {
    let earliest = FAN_OUT * parent + 1;
    if (earliest >= this.size) return -1;
    const end = Math.min(earliest + FAN_OUT, this.size);
    for (let child = earliest + 1; child < end; child++) if (this.precedes(child, earliest)) earliest = child;
    return earliest;
  }

  private precedes(a: number, b: number): boolean {
    const { deadlines, timers } = this;
    return (
      deadlines[a] < deadlines[b] || (deadlines[a] === deadlines[b] && timers[a].order < timers[b].order)
    );
  }

  private swap(a: number, b: number): void {
    const { deadlines, timers } = this;
    const timer = timers[a];
    const deadline = deadlines[a];
    (timers[a] = timers[b]).position = a;
    deadlines[a] = deadlines[b];
    (timers[b] = timer).position = b;
    deadlines[b] = deadline;
  }
}
