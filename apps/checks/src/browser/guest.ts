// What the browser check does with a machine. The same module runs in Node and in the page.
import { loadSnapshot, pace, RingbufChardev, saveSnapshot, SECOND } from '@qom/devices';
import { Virt } from '@qom/machine';
import { configureTranslation, translationStatus, type TranslationStatus } from '@qom/riscv';

/** What a guest has done. The snapshot is an array, so that it can pass to and from a page. */
export interface Outcome {
  readonly output: string;
  readonly status: number | undefined;
  readonly snapshot: number[];
}

function build(): { machine: Virt; terminal: RingbufChardev; outcome(): Outcome } {
  const terminal = new RingbufChardev({ lossless: true });
  const machine = new Virt({ serial0: terminal });
  machine.realize();
  let status: number | undefined;
  machine.on('shutdown', (event) => (status = event.status));
  const outcome = (): Outcome => ({
    output: terminal.readText(),
    status,
    snapshot: [...saveSnapshot(machine)],
  });
  return { machine, terminal, outcome };
}

/** Boots the bundled guest, or restores a snapshot, then types the input and runs for so many virtual seconds. */
export function run(input: string, seconds: number, snapshot?: number[]): Outcome {
  const { machine, terminal, outcome } = build();
  if (snapshot) loadSnapshot(machine, Uint8Array.from(snapshot));
  else machine.boot();
  terminal.feed(input);
  machine.run(seconds * SECOND);
  return outcome();
}

/** Boots the bundled guest and types the input, with all of its code translated if the host allows that. */
export function runTranslated(input: string, seconds: number): [Outcome, TranslationStatus] {
  const { machine, terminal, outcome } = build();
  configureTranslation(machine, { mode: 'eager' });
  machine.boot();
  terminal.feed(input);
  machine.run(seconds * SECOND);
  return [outcome(), translationStatus(machine)];
}

/** Boots the bundled guest in the background, as a page would, and waits for the input to power it off. */
export async function runInBackground(input: string): Promise<Outcome> {
  const { machine, terminal, outcome } = build();
  machine.boot();
  terminal.feed(input);
  const stop = pace(machine);
  machine.resume();
  await new Promise((resolve) => machine.on('shutdown', resolve));
  stop();
  return outcome();
}
