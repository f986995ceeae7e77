import type { Line, Machine } from '@qom/devices';
import { LIMITS, WAVE_COLUMNS } from '../common/limits.js';
import type { Waves, WaveWindow } from '../common/model.js';
import { Ring } from './ring.js';
import { linesOf } from './structure.js';
import { idOf } from './values.js';

interface Sample {
  readonly time: number;
  readonly level: boolean;
  readonly isEdge: boolean;
}

interface Probe {
  readonly line: Line;
  readonly samples: Ring<Sample>;
  readonly stop: () => void;
}

/** Reduces samples to columns. A pulse marks its column however short it is. */
function columnsOf(samples: readonly Sample[], start: number, end: number, now: number): string {
  const width = (end - start) / WAVE_COLUMNS;
  let [next, level] = [0, ' '];
  return Array.from({ length: WAVE_COLUMNS }, (_, column) => {
    const from = start + column * width;
    let hasEdge = false;
    for (; next < samples.length && samples[next].time <= from + width; next++) {
      hasEdge ||= samples[next].isEdge && samples[next].time >= from;
      level = samples[next].level ? '1' : '0';
    }
    return hasEdge ? 'x' : from > now ? ' ' : level;
  }).join('');
}

/** Records the newest edges of chosen lines, from the moment that they are chosen. */
export class Scope {
  readonly #probes = new Map<string, Probe>();

  constructor(private readonly machine: Machine) {}

  /** Records these lines and no others. One that the machine lacks is passed over. */
  choose(wanted: readonly string[]): void {
    const ids = wanted.slice(0, LIMITS.waveLines);
    for (const [id, { line, stop }] of this.#probes) {
      if (ids.includes(id) && line.owner!.realized) continue;
      stop();
      this.#probes.delete(id);
    }
    if (ids.every((id) => this.#probes.has(id))) return;
    const lines = new Map(linesOf(this.machine).map((line) => [idOf(line), line]));
    for (const id of ids) if (lines.has(id) && !this.#probes.has(id)) this.#attach(id, lines.get(id)!);
  }

  /** Forgets the past, as when a snapshot has moved the clock. */
  restart(): void {
    const ids = [...this.#probes.keys()];
    this.choose([]);
    this.choose(ids);
  }

  /** The lines within a window of time. */
  read({ span, centre }: WaveWindow): Waves {
    const { now } = this.machine.clock;
    const end = Math.max(span, centre === undefined ? now : centre + span / 2);
    const probes = [...this.#probes].map(([id, { line, samples }]) => ({ id, line, all: samples.toArray() }));
    let [previous, next] = [-Infinity, Infinity];
    for (const { time, isEdge } of probes.flatMap(({ all }) => all)) {
      if (isEdge && time < (centre ?? Infinity)) previous = Math.max(previous, time);
      if (isEdge && time > (centre ?? Infinity)) next = Math.min(next, time);
    }
    return {
      start: end - span,
      end,
      previous: Number.isFinite(previous) ? previous : undefined,
      next: Number.isFinite(next) ? next : undefined,
      rows: probes.map(({ id, line, all }) => ({
        id,
        level: line.level,
        columns: columnsOf(all, end - span, end, now),
      })),
    };
  }

  #attach(id: string, line: Line): void {
    const { clock } = this.machine;
    const samples = new Ring<Sample>(LIMITS.waveEdges);
    samples.push({ time: clock.now, level: line.level, isEdge: false });
    const stop = line.watch((level) => samples.push({ time: clock.now, level, isEdge: true }));
    this.#probes.set(id, { line, samples, stop });
  }
}
