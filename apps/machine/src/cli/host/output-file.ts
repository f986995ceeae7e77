import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  ftruncateSync,
  openSync,
  rmSync,
  statSync,
} from 'node:fs';
import { codeOf, hostError, onHost } from '../errors.js';
import { flushSoon } from './batch.js';
import { inheritedFd, withoutBlocking } from './descriptors.js';
import { fail, onExit } from './exit.js';
import { holdRole } from './file-roles.js';
import { Outlet, stderr } from './outlet.js';
import { STDERR } from './write.js';

const FLUSH_AT = 65_536;

/** Always appending lets several writers share one file. */
const FLAGS =
  constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND | constants.O_NONBLOCK | constants.O_NOCTTY;

/** Opens a file, or gives nothing for a named pipe that has no reader yet. */
function openIfRead(path: string): number | undefined {
  try {
    return openSync(path, FLAGS);
  } catch (error) {
    if (codeOf(error) === 'ENXIO' && statSync(path).isFIFO()) return undefined;
    throw error;
  }
}

/**
 * A log or another file that is written as the machine runs. It is opened at once, so that a bad path is
 * reported early, but not changed until `begin`: a run that fails to start leaves it as it was, or absent.
 */
export class OutputFile {
  readonly #outlet: Outlet;
  readonly #existed: boolean;
  readonly #cancelExit = onExit(() => this.close());
  /** The descriptor, if this has opened it. */
  #ownFd: number | undefined;
  readonly #endRole: (() => void) | undefined;
  #waiting: (string | Uint8Array)[] = [];
  #waitingLength = 0;
  #state: 'opened' | 'begun' | 'closed' = 'closed';

  /** Opens a file, or standard error if there is no path. */
  constructor(
    readonly path?: string,
    private readonly append = false,
  ) {
    const attempt = `write '${path ?? 'standard error'}'`;
    const inherited = path === undefined ? STDERR : inheritedFd(path);
    this.#existed = path === undefined || existsSync(path);
    const shared = onHost(attempt, () =>
      inherited === undefined || inherited === STDERR ? undefined : withoutBlocking(inherited),
    );
    const open = (): number | undefined => shared ?? (this.#ownFd ??= openIfRead(path!));
    if (inherited === undefined) onHost(attempt, open);
    if (this.isRegular) this.#endRole = onHost(attempt, () => holdRole(this.#ownFd!, 'an output'));
    this.#outlet = inherited === STDERR ? stderr : new Outlet(open);
    this.#outlet.onError = (error) => fail(hostError(attempt, error));
    this.#state = 'opened';
  }

  /** Whether it is an ordinary file of its own, and not a pipe, a device or a standard stream. */
  get isRegular(): boolean {
    return this.#ownFd !== undefined && fstatSync(this.#ownFd).isFile();
  }

  /** Empties the file, unless it is to be appended to, and lets output through. */
  begin(): void {
    if (this.#state !== 'opened') return;
    if (!this.append && this.isRegular) ftruncateSync(this.#ownFd!);
    this.#state = 'begun';
    // Even with nothing to say, a named pipe is opened when its reader comes, who would otherwise wait for ever.
    this.#outlet.write(new Uint8Array(0));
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
    this.#outlet.write(Buffer.concat(parts.map((part) => Buffer.from(part))));
  }

  /** Flushes and closes it. A file that this made and never began is removed. */
  close(): void {
    this.#cancelExit();
    if (this.#state === 'closed') return;
    this.#endRole?.();
    this.flush();
    void this.#outlet.delivered().then(() => this.#ownFd !== undefined && closeSync(this.#ownFd));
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
