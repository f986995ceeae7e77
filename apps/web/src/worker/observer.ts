import { cpusOf, Debuggable, SECOND, trace, type Line, type Machine } from '@qom/devices';
import { is, tryResolve } from '@qom/kernel';
import { hex } from '../common/format.js';
import type { Focus, Levels, Picture, Status } from '../common/model.js';
import { readDetail } from './detail.js';
import { readGraph } from './graph.js';
import { RegisterWatch } from './registers.js';
import { ResetRecorder } from './resets.js';
import { Scope } from './scope.js';
import { linesOf, readMemory, readTree } from './structure.js';
import { Tracer } from './tracer.js';
import { idOf } from './values.js';

/** How often, between two frames, an access makes it look at the registers on view. */
const LOOKS = 200;

/** Watches one machine, and draws up the frames that the page shows. */
export class Observer {
  readonly tracer: Tracer;
  readonly scope: Scope;
  readonly #resets: ResetRecorder;
  readonly #edges = new WeakMap<Line, number>();
  readonly #stops: (() => void)[];
  /** What the page has of each member, as JSON. */
  readonly #sent = new Map<string, string | undefined>();
  #watch: RegisterWatch | undefined;
  #watchedPath = '';
  #looks = 0;

  constructor(private readonly machine: Machine) {
    this.tracer = new Tracer(machine, (path) => {
      // A part's registers are often reached through its parent's region.
      if (this.#watchedPath.startsWith(path) && this.#looks++ < LOOKS) this.#watch?.look();
    });
    this.scope = new Scope(machine);
    this.#resets = new ResetRecorder(machine);
    const count = (line: Line): void => void this.#edges.set(line, (this.#edges.get(line) ?? 0) + 1);
    this.#stops = [
      trace(machine, (event) => event.type === 'line' && count(event.line), { types: ['line'] }),
      machine.on('load', () => this.scope.restart()),
    ];
  }

  /** What is on view, and differs from what the page has. */
  frame(focus: Focus): Partial<Picture> {
    this.tracer.renew(focus.view === 'trace');
    this.scope.choose(focus.lines);
    this.#select(focus.selected);
    const picture: Partial<Picture> = {
      status: this.#status(),
      tree: readTree(this.machine.root),
      detail: this.#watch && readDetail(this.#watch),
      ...this.#view(focus),
    };
    const fresh = Object.entries(picture).filter(([name, value]) => {
      const json = JSON.stringify(value);
      return (!this.#sent.has(name) || this.#sent.get(name) !== json) && this.#sent.set(name, json);
    });
    return Object.fromEntries(fresh);
  }

  dispose(): void {
    for (const stop of this.#stops) stop();
    this.tracer.dispose();
    this.#resets.dispose();
    this.scope.choose([]);
  }

  #select(path: string): void {
    const object = tryResolve(this.machine.root, path);
    if (object !== this.#watch?.object) this.#watch = object && new RegisterWatch(object);
    [this.#watchedPath, this.#looks] = [path, 0];
  }

  #status(): Status {
    const { status: state, clock } = this.machine;
    const [cpu] = cpusOf(this.machine);
    const pc = state !== 'running' && is(cpu, Debuggable) ? hex(cpu.debugTarget().pc) : undefined;
    // A running clock is shown in whole seconds, so that an idle page is seldom drawn.
    const time = state === 'running' ? clock.now - (clock.now % SECOND) : clock.now;
    return { state, time, pc, guestErrors: this.tracer.guestErrors };
  }

  #levels(): Levels {
    const active = linesOf(this.machine).filter((line) => line.level || this.#edges.has(line));
    return Object.fromEntries(
      active.map((line) => [idOf(line), { level: line.level, edges: this.#edges.get(line) ?? 0 }]),
    );
  }

  #view({ view, window, filter }: Focus): Partial<Picture> {
    switch (view) {
      case 'diagram':
        return { graph: readGraph(this.machine), levels: this.#levels() };
      case 'memory':
        return { memory: readMemory(this.machine) };
      case 'waveform':
        return { waves: this.scope.read(window), lineIds: linesOf(this.machine).map(idOf) };
      case 'trace':
        return { trace: this.tracer.read(filter) };
      case 'reset':
        return { reset: this.#resets.latest };
      case 'editor':
        return {};
    }
  }
}
