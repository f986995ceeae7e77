import { trace, type AccessTrace, type Machine, type TraceEvent } from '@qom/devices';
import { QomObject } from '@qom/kernel';
import { hex } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { TraceFilter, TraceKind, TraceRow } from '../common/model.js';
import { Ring } from './ring.js';

type Row = { -readonly [K in keyof TraceRow]: TraceRow[K] };

const GAP = 'Later accesses of this burst were left out, since the trace was not on view';

function accessText({ direction, register, address, value, width }: AccessTrace): string {
  const what = value === undefined ? `${width} bytes` : hex(value, 2 * width);
  return `${direction} ${register} ${direction === 'read' ? '→' : '←'} ${what} at ${hex(address)}`;
}

function textOf(event: TraceEvent): string {
  if (event.type === 'line') return `${event.line.label} ${event.level ? 'rises' : 'falls'}`;
  return event.type === 'reset' ? `${event.phase} ${event.kind ?? ''}`.trim() : accessText(event);
}

/**
 * The newest events of a machine. Each kind has room of its own, so a flood of accesses pushes out no guest
 * error. So do those that match the filter.
 */
export class Tracer {
  /** How many guest errors there have been since the trace was cleared. */
  guestErrors: number = 0;
  readonly #kept = new Map<TraceKind, Ring<Row>>();
  readonly #matching = new Ring<Row>(LIMITS.traceShown);
  readonly #stops: (() => void)[];
  #stopAccesses: (() => void) | undefined;
  #kinds: readonly TraceKind[] = [];
  #words: readonly string[] = [];
  #filterKey = '';
  #rows = 0;
  #last: Row | undefined;
  #allowance: number = LIMITS.traceUnseen;

  /** `onActivity` is told the path of each device that is accessed, or whose line changes. */
  constructor(
    private readonly machine: Machine,
    private readonly onActivity: (path: string) => void,
  ) {
    this.#stops = [
      trace(machine, (event) => this.#take(event), { types: ['line', 'reset'] }),
      machine.on('log', ({ kind, path, message }) =>
        this.#add('error', path, kind === 'unimplemented' ? `Not modelled: ${message}` : message),
      ),
      ...[machine.memory, machine.ports].map((space) =>
        space.onFault((address, width, direction, region) => {
          const { path } = region?.owner instanceof QomObject ? region.owner : machine;
          const verb = region ? 'Refused' : 'Nothing answers';
          this.#add(
            'error',
            path,
            `${verb} a ${width}-byte ${direction} at ${hex(address)} in ${space.name}`,
          );
        }),
      ),
    ];
    this.#traceAccesses();
  }

  /** Begins a frame. Unless the trace is on view, few accesses are taken in it, so a polling guest keeps its speed. */
  renew(isOnView: boolean): void {
    this.#allowance = isOnView ? Infinity : LIMITS.traceUnseen;
    this.#traceAccesses();
  }

  /** The newest events that match, oldest first. */
  read(filter: TraceFilter): TraceRow[] {
    const key = JSON.stringify(filter);
    if (key !== this.#filterKey) {
      [this.#filterKey, this.#kinds] = [key, filter.kinds];
      this.#words = filter.text.toLowerCase().split(/\s+/).filter(Boolean);
      this.#matching.clear();
      const rows = [...this.#kept.values()].flatMap((ring) => ring.toArray()).sort((a, b) => a.id - b.id);
      for (const row of rows) if (this.#matches(row)) this.#matching.push(row);
    }
    return this.#matching.toArray();
  }

  /** Forgets every event. */
  clear(): void {
    this.#kept.clear();
    this.#matching.clear();
    [this.guestErrors, this.#last] = [0, undefined];
  }

  dispose(): void {
    for (const stop of [...this.#stops, this.#stopAccesses]) stop?.();
  }

  #traceAccesses(): void {
    this.#stopAccesses ??= trace(this.machine, (event) => this.#take(event), { types: ['access'] });
  }

  #take(event: TraceEvent): void {
    this.#add(event.type as TraceKind, event.path, textOf(event));
    this.onActivity(event.path);
    if (event.type !== 'access' || --this.#allowance > 0) return;
    this.#stopAccesses?.();
    this.#stopAccesses = undefined;
    this.#add('access', this.machine.path, GAP);
  }

  #matches({ kind, path, text }: Row): boolean {
    if (!this.#kinds.includes(kind)) return false;
    return this.#words.every((word) => `${path} ${text}`.toLowerCase().includes(word));
  }

  #add(kind: TraceKind, path: string, text: string): void {
    if (kind === 'error') this.guestErrors++;
    const last = this.#last;
    if (last?.text === text && last.path === path) return void last.count++;
    const row = (this.#last = { id: this.#rows++, kind, time: this.machine.clock.now, path, text, count: 1 });
    if (!this.#kept.has(kind)) this.#kept.set(kind, new Ring(LIMITS.traceKept));
    this.#kept.get(kind)!.push(row);
    if (this.#matches(row)) this.#matching.push(row);
  }
}
