import { spawn, spawnSync, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { MissingPeer, race, type Result } from '../measure.js';

/** Our command. */
export const QOM_MACHINE = [
  process.execPath,
  fileURLToPath(new URL('cli.js', import.meta.resolve('@qom/machine'))),
];

/** QEMU's command for an architecture. */
export function qemu(architecture: string): string[] {
  const command = `qemu-system-${architecture}`;
  if (spawnSync(command, ['-version']).error) throw new MissingPeer(`it needs ${command}`);
  return [command];
}

const TIME_LIMIT_MS = 120_000;

/** A machine in another process, driven through its standard streams. */
export class Running {
  /** The end of the output that came before the marker that was last waited for, since the one before. */
  before = '';
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #closed: Promise<unknown>;
  #output = '';
  #onOutput: (fresh: string) => void = () => {};

  constructor([command, ...args]: readonly string[]) {
    this.#child = spawn(command, args, { timeout: TIME_LIMIT_MS, killSignal: 'SIGKILL' });
    this.#closed = once(this.#child, 'close');
    this.#child.stdout.setEncoding('latin1').on('data', (text: string) => {
      // Only the end is kept, so that looking for a marker stays cheap.
      this.#output = this.#output.slice(-200) + text;
      this.#onOutput(this.#output);
    });
    this.#child.stderr.resume();
  }

  /** The process's id. */
  get pid(): number {
    return this.#child.pid!;
  }

  /** Sends `input`, and gives the milliseconds until the output has `marker` in it. */
  async until(marker: string, input: string = ''): Promise<number> {
    const start = performance.now();
    const seen = new Promise<true>(
      (resolve) => (this.#onOutput = (text) => text.includes(marker) && resolve(true)),
    );
    this.#onOutput(this.#output);
    this.#child.stdin.write(input);
    if ((await Promise.race([seen, this.#closed])) !== true)
      throw new Error(`The machine ended before '${marker}'.`);
    this.before = this.#output.slice(0, this.#output.indexOf(marker));
    this.#output = this.#output.slice(this.#output.indexOf(marker) + marker.length);
    return performance.now() - start;
  }

  async end(): Promise<void> {
    this.#child.kill('SIGKILL');
    await this.#closed;
  }
}

/** Starts a command, and gives the milliseconds from before its start until `marker`. */
export async function timeToFirst(
  command: readonly string[],
  marker: string,
  input?: string,
): Promise<number> {
  const start = performance.now();
  const machine = new Running(command);
  await machine.until(marker, input);
  const time = performance.now() - start;
  await machine.end();
  return time;
}

/** Runs the same job in a fresh process of ours and of QEMU's, in turn. */
export function bothProcesses(
  architecture: string,
  args: readonly string[],
  job: (command: string[]) => Promise<number>,
  rounds: number = 7,
): Promise<Result> {
  const theirs = qemu(architecture);
  return race(
    () => job([...QOM_MACHINE, ...args]),
    () => job([...theirs, ...args]),
    rounds,
    1,
  );
}
