import type { Timer } from './clock.js';

/** How many children a node has. Four deadlines share a cache line, and halve the depth. */
const FAN_OUT = 4;

/** The running timers, earliest first. The deadlines are copied side by side, so comparing follows no pointer. */
export class TimerHeap {
  size = 0;
  private readonly timers: Timer[] = [];
  private deadlines = new Float64Array(8);
  private sequence = 0;

  /** The timer that fires next. There must be one. */
  get first(): Timer {
    return this.timers[0];
  }

  /** Places a timer whose deadline has just been set, behind any with the same one. */
  place(timer: Timer): void {
    timer.order = this.sequence++;
    if (timer.position < 0 && this.size === this.deadlines.length) {
      const larger = new Float64Array(2 * this.size);
      larger.set(this.deadlines);
      this.deadlines = larger;
    }
    this.settle(timer, timer.position < 0 ? this.size++ : timer.position);
  }

  remove(timer: Timer): void {
    const last = this.timers[--this.size];
    if (last !== timer) this.settle(last, timer.position);
    // The array keeps its length, so that stopping and starting a timer allocates nothing.
    this.timers[this.size] = undefined as never;
    timer.position = -1;
  }

  /** Puts a timer in a hole, and moves it up or down to where it belongs. */
  private settle(timer: Timer, hole: number): void {
    this.timers[hole] = timer;
    this.deadlines[hole] = timer.due;
    timer.position = hole;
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
