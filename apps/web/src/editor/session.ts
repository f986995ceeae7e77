// The editor's state and actions. They outlive its panel, so another view loses no history and no check.
import { effect, signal } from '@preact/signals';
import { messageOf } from '../common/format.js';
import type { Plugin, Problem } from '../common/model.js';
import { Stopped, type ProblemError, type Remote } from '../common/remote.js';
import { spawn } from '../spawn.js';
import { presentSetup, start } from '../ui/machine.js';
import { moduleProblem, suggestions } from '../ui/state.js';
import { recall, remember } from '../ui/storage.js';
import type { Workbench } from '../worker/workbench.js';
import { CodeView } from './code-view.js';
import { compile, pinpoint, suggestionsIn } from './compile.js';
import { keepDraft, lastExample, openDraft, type Example } from './drafts.js';

/** Milliseconds after the last key before the syntax is checked. */
const TYPING_PAUSE = 600;

export const example = signal(lastExample());
/** The device's properties, as they would follow `-device TYPE,`. */
export const options = signal('');
/** The latest outcome: a problem, or else what went well. */
export const outcome = signal<Problem & { readonly isGood?: boolean }>();
/** The worker of the conformance check that is running. */
export const checker = signal<Remote<Workbench>>();

let syntaxTimer: ReturnType<typeof setTimeout> | undefined;

export const code = new CodeView({
  onSubmit: () => void plugIn(),
  onChange(text) {
    const isKept = keepDraft(example.value, text);
    clearTimeout(syntaxTimer);
    syntaxTimer = setTimeout(() => {
      try {
        compile(text);
        report(
          isKept
            ? undefined
            : { message: 'This browser will not keep your text. Download it before you leave.' },
        );
      } catch (error) {
        report(problemIn(error));
      }
    }, TYPING_PAUSE);
  },
});

const problemIn = (error: unknown): Problem => ({
  message: messageOf(error),
  line: (error as ProblemError).line,
});

function report(problem: Problem | undefined): void {
  outcome.value = problem;
  code.mark(problem);
}

function reportAndReveal(given: Problem): void {
  const problem = pinpoint(given, code.text);
  report(problem);
  if (problem.line) code.reveal(problem.line, false);
}

/** Runs an action on the compiled text, and shows how it went. */
async function act(action: (plugin: Plugin) => Promise<string>): Promise<void> {
  clearTimeout(syntaxTimer);
  report(undefined);
  try {
    outcome.value = {
      message: await action({ code: compile(code.text), options: options.value }),
      isGood: true,
    };
  } catch (error) {
    if (!(error instanceof Stopped)) reportAndReveal(problemIn(error));
  }
}

/** Opens an example's draft. */
export function choose(name: Example): void {
  clearTimeout(syntaxTimer);
  example.value = name;
  options.value = recall(`options:${name}`) ?? '';
  code.open(openDraft(name));
  report(undefined);
}

export function setOptions(text: string): void {
  options.value = text;
  remember(`options:${example.value}`, text);
}

/** Starts the machine again with the device in it. */
export const plugIn = (): Promise<void> =>
  act(async (plugin) => {
    const commands = suggestionsIn(code.text);
    await start({ ...presentSetup(), plugin });
    suggestions.value = commands;
    return 'Plugged in, and the machine has started again. The inspector shows your device.';
  });

export const unplug = (): Promise<void> =>
  start({ ...presentSetup(), plugin: undefined }).then(() => report(undefined));

/** Runs the conformance check in a worker of its own, so the machine runs on and a loop can be stopped. */
export const check = (): Promise<void> =>
  act(async (plugin) => {
    const worker = (checker.value = spawn());
    try {
      const name = await worker.call('check', plugin);
      return `'${name}' conforms: it takes random accesses, resets, snapshots and unplugging as a device should.`;
    } finally {
      worker.stop();
      checker.value = undefined;
    }
  });

choose(example.value);
effect(() => {
  const problem = moduleProblem.value;
  if (problem) reportAndReveal(problem);
});
