import { trace, type LineTrace, type Machine, type ResetTrace } from '@qom/devices';
import { resolve, type QomObject } from '@qom/kernel';
import { resetPhase } from '@qom/resettable';
import { shortPath } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { Change, Reading, ResetRecord, ResetStep } from '../common/model.js';
import { readState } from './detail.js';
import { idOf } from './values.js';

interface OpenStep extends ResetStep {
  readonly changes: Change[];
  readonly object: QomObject;
  readonly before: readonly Reading[];
}

/** Records the latest reset of a whole machine: each phase of each object, and what it changed. */
export class ResetRecorder {
  /** The latest that has finished. */
  latest: ResetRecord | undefined;
  readonly #stops: (() => void)[];
  #steps: ResetStep[] | undefined;
  #open: OpenStep | undefined;
  #count = 0;

  constructor(private readonly machine: Machine) {
    this.#stops = [
      trace(
        machine,
        (event) => (event.type === 'line' ? this.#onLine(event) : this.#onPhase(event as ResetTrace)),
        {
          types: ['reset', 'line'],
        },
      ),
      machine.on('reset', ({ kind, guest }) => {
        const steps = this.#finish();
        this.latest = { id: this.#count++, kind, byGuest: guest, time: machine.clock.now, steps };
      }),
      machine.on('load', () => void this.#finish()),
    ];
  }

  dispose(): void {
    for (const stop of this.#stops) stop();
  }

  /** A phase is reported as it is about to run, so that is also the end of the one before. */
  #onPhase({ phase, path }: ResetTrace): void {
    if (phase === 'unbalanced-release') return;
    // A device or a bus may be reset alone, and no event marks the end of that.
    if (phase === 'enter' && this.#open?.phase !== 'enter') this.#finish();
    this.#close();
    const object = resolve(this.machine.root, path);
    this.#open = { phase, path, object, changes: [], before: readState(object) };
    this.#steps ??= [];
  }

  #onLine({ line, level }: LineTrace): void {
    const open = this.#open;
    if (!open || open.changes.length >= LIMITS.items || !resetPhase(open.object as Machine)) return;
    const name = line.owner === open.object ? line.label : shortPath(idOf(line));
    open.changes.push({ name, from: level ? 'low' : 'high', to: level ? 'high' : 'low' });
  }

  #close(): void {
    if (!this.#open) return;
    const { phase, path, object, before, changes } = this.#open;
    const inState = readState(object)
      .map(({ name, value }, i) => ({ name, from: before[i].value, to: value }))
      .filter(({ from, to }) => from !== to);
    this.#steps!.push({ phase, path, changes: [...inState, ...changes] });
    this.#open = undefined;
  }

  #finish(): ResetStep[] {
    this.#close();
    const steps = this.#steps ?? [];
    this.#steps = undefined;
    return steps;
  }
}
