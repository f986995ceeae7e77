// The page's side of the machine: it starts the worker, asks it for frames, and replaces it if it hangs.
import { batch, effect } from '@preact/signals';
import { messageOf } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { Focus, News, Picture, Problem, Setup, Started } from '../common/model.js';
import { ProblemError, Stopped, type Remote } from '../common/remote.js';
import { spawn } from '../spawn.js';
import type { Workbench } from '../worker/workbench.js';
import { terminal } from './terminal.js';
import * as state from './state.js';
import { download } from './storage.js';

const PLAIN_SETUP: Setup = { board: 'virt' };
/** Milliseconds between frames, and of silence before the user is offered a way out. */
const FRAME_PAUSE = 70;
const PATIENCE = 2000;
/** Clears a terminal, after all that was written before. */
const FULL_RESET = '\x1bc';

let worker: Remote<Workbench>;

/** Calls the machine's worker. */
export const call: Remote<Workbench>['call'] = (method, ...args) => worker.call(method, ...args);

function showProblem(problem: Problem): void {
  state.notice.value = { text: problem.message, isError: true, line: problem.line };
  if (problem.line) state.moduleProblem.value = problem;
}

/** Tells the user of an error, unless it only says that they have stopped the worker. */
export function report(error: unknown): void {
  if (!(error instanceof Stopped))
    showProblem({ message: messageOf(error), line: (error as ProblemError).line });
}

/** Tells the user if an action fails. */
export const attempt = (action: Promise<unknown>): void => void action.catch(report);

/** Adds to the monitor's text. */
export function printInMonitor(text: string): void {
  state.monitorText.value = (state.monitorText.value + text).slice(-LIMITS.monitorText);
}

function onNews(news: News): void {
  if (news.type === 'console') terminal.write(news.bytes, () => attempt(call('drawn')));
  else if (news.type === 'monitor') printInMonitor(news.text);
  else if (news.type === 'file') download(news.name, news.contents);
  else showProblem(news.problem);
}

async function adopt(started: Started): Promise<void> {
  batch(() => {
    state.started.value = started;
    state.selected.value = started.featured;
    state.waveLines.value = started.lines;
    state.waveWindow.value = { span: state.waveWindow.value.span };
    state.notice.value = undefined;
    state.monitorText.value = '';
    state.terminalTab.value = started.hasCpu ? 'console' : 'monitor';
  });
  terminal.write(FULL_RESET);
  await call('begin');
}

/** What the present machine was built from. */
export const presentSetup = (): Setup => state.started.value?.setup ?? PLAIN_SETUP;

/** Replaces the machine. If the setup is refused, this throws, and the present machine runs on. */
export async function start(setup: Setup): Promise<void> {
  await adopt(await call('start', setup));
}

export async function openSnapshot(file: File): Promise<void> {
  const started = await call('open', file);
  if (started) await adopt(started);
  state.notice.value = { text: `Opened '${file.name}'. The guest carries on; press Enter for its prompt.` };
}

export async function saveSnapshot(): Promise<void> {
  const name = `${presentSetup().board}.qom`;
  download(name, await call('save'));
  state.notice.value = {
    text: `Saved '${name}'. It opens here, or in qom-machine with -incoming file:${name}`,
  };
}

const focus = (): Focus => ({
  selected: state.selected.value,
  view: state.view.value,
  lines: state.waveLines.value,
  window: state.waveWindow.value,
  filter: state.traceFilter.value,
});

let hurry = (): void => {};
effect(() => void (focus(), hurry()));

/** Asks for each frame once the one before is drawn, so frames never pile up. They also show that the worker lives. */
async function follow(own: Remote<Workbench>): Promise<void> {
  let lastFailure: string | undefined;
  for (;;) {
    await new Promise<void>((resolve) => setTimeout((hurry = resolve), FRAME_PAUSE));
    const alarm = setTimeout(() => (state.isStuck.value = true), PATIENCE);
    try {
      const frame = await own.call('frame', focus());
      batch(() => {
        for (const name of Object.keys(frame) as (keyof Picture)[]) state.picture[name].value = frame[name];
      });
    } catch (error) {
      if (!(error instanceof ProblemError)) return;
      if (error.message !== lastFailure) report(error);
      lastFailure = error.message;
    } finally {
      clearTimeout(alarm);
      state.isStuck.value = false;
    }
  }
}

/** Takes on a worker, and the machine that it is starting. */
async function attach(own: Remote<Workbench>, starting: Promise<Started>): Promise<void> {
  worker = own;
  own.onNews = onNews;
  try {
    await adopt(await starting);
  } finally {
    void follow(own);
  }
}

/** Joins the page to its first worker. */
export function connect(first: Remote<Workbench>, starting: Promise<Started>): void {
  terminal.onData((data) => attempt(call('type', data)));
  attempt(attach(first, starting));
}

/** Ends a worker that hangs, and starts the machine again without the user's module. */
export async function stopAndRestart(): Promise<void> {
  worker.stop();
  const own = spawn();
  const starting = own.call('start', { ...presentSetup(), plugin: undefined });
  await attach(
    own,
    starting.catch(() => own.call('start', PLAIN_SETUP)),
  );
  state.notice.value = {
    text: 'The machine has started again without your device. Its text is still in the editor.',
  };
}
