import { closeSync, constants, existsSync, fstatSync, ftruncateSync, openSync, rmSync } from 'node:fs';
import { codeOf, hostError, onHost } from '../errors.js';
import { flushSoon } from './batch.js';
import { fail, onExit } from './exit.js';
import { STDERR, writeFully } from './write.js';

const FLUSH_AT = 65_536;

/**
 * A log or another file that is written as the machine runs. It is opened at once, so that a bad path is
 * reported early, but not changed until `begin`: a run that fails to start leaves it as it was, or absent.
 */
export class OutputFile {
  readonly #fd: number;
  readonly #existed: boolean;
  readonly #cancelExit = onExit(() => this.close());
  #waiting: (string | Uint8Array)[] = [];
  #waitingLength = 0;
  #state: 'opened' | 'begun' | 'broken' | 'closed' = 'closed';

  /** Opens a file, or standard error if there is no path. */
  constructor(
    readonly path?: string,
    private readonly append = false,
  ) {
    this.#existed = path === undefined || existsSync(path);
    // Always appending lets several writers share one file.
    const flags = constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND;
    this.#fd = path === undefined ? STDERR : onHost(`write '${path}'`, () => openSync(path, flags));
    this.#state = 'opened';
  }

  /** Whether it is an ordinary file, and not a pipe or a device. */
  get isRegular(): boolean {
    return fstatSync(this.#fd).isFile();
  }

  /** Empties the file, unless it is to be appended to, and lets output through. */
  begin(): void {
    if (this.#state !== 'opened') return;
    if (this.path !== undefined && !this.append && this.isRegular) ftruncateSync(this.#fd);
    this.#state = 'begun';
    this.flush();
  }

  /** Queues data, which reaches the file before anything else is waited for. */
  write(data: string | Uint8Array): void {
    if (this.#waiting.push(data) === 1) flushSoon(this);
    this.#waitingLength += data.length;
    if (this.#waitingLength >= FLUSH_AT) this.flush();
  }

  /** Writes what is queued. A full disk ends the run, and a reader that has gone only ends the output. */
  flush(): void {
    if (this.#state === 'opened' || this.#waiting.length === 0) return;
    const parts = this.#waiting;
    [this.#waiting, this.#waitingLength] = [[], 0];
    if (this.#state !== 'begun') return;
    try {
      writeFully(this.#fd, Buffer.concat(parts.map((part) => Buffer.from(part))));
    } catch (error) {
      this.#state = 'broken';
      if (codeOf(error) !== 'EPIPE') fail(hostError(`write '${this.path ?? 'standard error'}'`, error));
    }
  }

  /** Flushes and closes it. A file that this made and never began is removed. */
  close(): void {
    this.#cancelExit();
    if (this.#state === 'closed') return;
    this.flush();
    if (this.path !== undefined) closeSync(this.#fd);
    if (this.#state === 'opened' && !this.#existed) rmSync(this.path!, { force: true });
    this.#state = 'closed';
  }
}

/** The logs of one run. Those with one path share a file, so their lines stay in order. */
export class OutputFiles {
  readonly #files = new Map<string | undefined, OutputFile>();

  /** Opens a file, or standard error if there is no path. */
  open(path?: string): OutputFile {
    if (!this.#files.has(path)) this.#files.set(path, new OutputFile(path));
    return this.#files.get(path)!;
  }

  /** Begins each of them. */
  begin(): void {
    for (const file of this.#files.values()) file.begin();
  }
}
