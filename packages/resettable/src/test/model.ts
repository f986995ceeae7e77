import type { ResetKind } from '@qom/resettable';

export const OUT = 0;
export const WARM = 1;
export const COLD = 2;

export const strength = (kind: ResetKind): number => (kind === 'warm' ? WARM : COLD);

/** What one step must run: the objects that enter and hold, how strongly, and those that exit. */
export interface Due {
  enter: number[];
  strength: number;
  exit: number[];
}

/** Reset, worked out afresh from the whole graph at each step. A child's number is above its parents'. */
export class Model {
  readonly ids: number[];
  readonly children: Set<number>[];
  readonly asserts: ResetKind[][];
  readonly levels: number[];

  constructor(size: number) {
    this.ids = Array.from({ length: size }, (_, id) => id);
    this.children = this.ids.map(() => new Set());
    this.asserts = this.ids.map(() => []);
    this.levels = this.ids.map(() => OUT);
  }

  reaches(from: number, to: number): boolean {
    return from === to || [...this.children[from]].some((child) => this.reaches(child, to));
  }

  parents(id: number): number[] {
    return this.ids.filter((parent) => this.children[parent].has(id));
  }

  count(id: number): number {
    return this.ids.filter((above) => this.reaches(above, id)).flatMap((above) => this.asserts[above]).length;
  }

  /** Raises everything from `root` down to a level, then lowers whatever has lost its source. */
  step(root: number, level: number): Due {
    const enter = this.ids.filter((id) => this.reaches(root, id) && this.levels[id] < level);
    for (const id of enter) this.levels[id] = level;
    const before = [...this.levels];
    for (const id of this.ids) this.levels[id] = Math.min(this.levels[id], this.wanted(id));
    return {
      enter,
      strength: level,
      exit: this.ids.filter((id) => before[id] > OUT && this.levels[id] === OUT),
    };
  }

  restore(root: number, kinds: ResetKind[]): void {
    if (kinds.length + this.asserts[root].length === 0) return;
    this.asserts[root] = [...kinds];
    for (const id of this.ids) if (this.reaches(root, id)) this.levels[id] = this.wanted(id);
  }

  private wanted(id: number): number {
    return Math.max(OUT, ...this.asserts[id].map(strength), ...this.parents(id).map((p) => this.levels[p]));
  }
}
