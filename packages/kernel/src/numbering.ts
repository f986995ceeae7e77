/** Hands out the lowest free index of one `name[*]` family. */
export class Numbering {
  /** Every index from here up has never been handed out. */
  private next = 0;
  /** Indices below `next` that were freed, as a binary min-heap; `queued` holds the same ones. */
  private readonly freed: number[] = [];
  private readonly queued = new Set<number>();

  /** The lowest index that is not `taken`. It stays on offer until it is. */
  lowest(taken: (index: number) => boolean): number {
    while (this.freed.length && taken(this.freed[0])) this.dropLowest();
    if (this.freed.length) return this.freed[0];
    while (taken(this.next)) this.next++;
    return this.next;
  }

  free(index: number): void {
    if (index >= this.next || this.queued.has(index)) return;
    this.queued.add(index);
    const heap = this.freed;
    let at = heap.length;
    for (let up; at > 0 && heap[(up = (at - 1) >> 1)] > index; at = up) heap[at] = heap[up];
    heap[at] = index;
  }

  private dropLowest(): void {
    const heap = this.freed;
    this.queued.delete(heap[0]);
    const last = heap.pop()!;
    if (!heap.length) return;
    let at = 0;
    for (let down = 1; down < heap.length; at = down, down = 2 * at + 1) {
      if (down + 1 < heap.length && heap[down + 1] < heap[down]) down++;
      if (heap[down] >= last) break;
      heap[at] = heap[down];
    }
    heap[at] = last;
  }
}
