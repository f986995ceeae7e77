import { pace, streamSnapshot } from '@qom/devices';
import { Monitor, TextSession } from '@qom/monitor';
import { LIMITS } from '../common/limits.js';
import type { News, Setup } from '../common/model.js';
import type { Built } from './build.js';
import { Observer } from './observer.js';
import { problemOf } from './problem.js';

/** A machine that the page has taken on, with all that is attached to it. */
export class Running {
  readonly observer: Observer;
  #session: TextSession | undefined;
  readonly #monitor: Monitor;
  readonly #stopPacing: () => void;
  /** What the monitor has written, for its `loadvm`. */
  readonly #files = new Map<string, Uint8Array>();

  constructor(
    readonly built: Built,
    readonly setup: Setup,
    private readonly post: (news: News) => void,
  ) {
    const { machine, exported } = built;
    this.#monitor = new Monitor(machine, {
      version: 'QOM workbench',
      onCommandError(error) {
        const problem = problemOf(error);
        if (problem.line) post({ type: 'problem', problem });
      },
      readFile: (name) => this.#read(name),
      writeFile: (name, bytes) => this.#write(name, bytes),
    });
    this.#monitor.register(...(exported?.declarations ?? []));
    this.observer = new Observer(machine);
    this.#stopPacing = pace(machine, { maxIdle: Infinity, onError: (error) => this.fail(error) });
  }

  /** The text monitor. It greets the user when it is first asked for. */
  openSession(): TextSession {
    const send = (text: string): void => this.post({ type: 'monitor', text });
    return (this.#session ??= new TextSession(this.#monitor, send, { sendPrompt: false }));
  }

  /** Pauses the machine, since a device has thrown, and says so. */
  fail(error: unknown): void {
    this.built.machine.pause();
    const { message, line } = problemOf(error);
    this.post({ type: 'problem', problem: { message: `The machine is paused: ${message}`, line } });
  }

  /** A snapshot, in the command's own format. */
  save(): Blob {
    return new Blob([...streamSnapshot(this.built.machine)] as BlobPart[]);
  }

  dispose(): void {
    this.#stopPacing();
    this.observer.dispose();
    this.#monitor.dispose();
    try {
      this.built.machine.dispose();
    } catch (error) {
      this.post({
        type: 'problem',
        problem: { message: `The last machine did not end cleanly: ${problemOf(error).message}` },
      });
    }
  }

  #read(name: string): Uint8Array {
    const bytes = this.#files.get(name);
    if (bytes) return bytes;
    throw new Error(`'${name}' was not saved from this monitor. For a file of yours, use 'Open snapshot'.`);
  }

  #write(name: string, bytes: Uint8Array): void {
    this.#files.delete(name);
    this.#files.set(name, bytes);
    if (this.#files.size > LIMITS.savedFiles) this.#files.delete(this.#files.keys().next().value!);
    this.post({ type: 'file', name, contents: new Blob([bytes as BlobPart]) });
  }
}
