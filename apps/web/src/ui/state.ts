// What the page shows. Components read these signals, and are drawn again only when one of theirs changes.
import { signal, type Signal } from '@preact/signals';
import type { Picture, Problem, Started, TraceFilter, ViewName, WaveWindow } from '../common/model.js';

/** What the worker has last said of each part of the machine. */
export const picture: { readonly [K in keyof Picture]: Signal<Picture[K] | undefined> } = {
  status: signal(),
  tree: signal(),
  detail: signal(),
  memory: signal(),
  graph: signal(),
  levels: signal(),
  lineIds: signal(),
  waves: signal(),
  trace: signal(),
  reset: signal(),
};

/** The present machine. */
export const started = signal<Started>();
/** Whether the worker has stopped answering. */
export const isStuck = signal(false);

/** The path of the object in the inspector. */
export const selected = signal('/machine');
export const view = signal<ViewName>('diagram');
export const terminalTab = signal<'console' | 'monitor'>('console');
/** The one pane that a narrow screen has room for. */
export const pane = signal<'terminal' | 'tree' | 'inspector' | 'views'>('terminal');
/** The ids of the lines in the waveform. */
export const waveLines = signal<readonly string[]>([]);
export const waveWindow = signal<WaveWindow>({ span: 5e9 });
export const traceFilter = signal<TraceFilter>({ kinds: ['access', 'line', 'error'], text: '' });
export const monitorText = signal('');
/** Commands for the bundled guest that the user's device suggests. */
export const suggestions = signal<readonly string[]>([]);
/** The latest error in the user's module. */
export const moduleProblem = signal<Problem>();

/** A message that floats above the page. An error stays until it is dismissed. */
export const notice = signal<{ readonly text: string; readonly isError?: boolean; readonly line?: number }>();

/** Shows an object in the inspector. */
export function inspect(path: string): void {
  selected.value = path;
  pane.value = 'inspector';
}

/** Brings a view to the front. */
export function show(name: ViewName): void {
  view.value = name;
  pane.value = 'views';
}
