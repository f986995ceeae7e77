import { cpusOf, loadSnapshot, stepCpu, type Machine } from '@qom/devices';
import { QomError, resolve } from '@qom/kernel';
import { listProperties, setProperty } from '@qom/properties';
import { messageOf } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { Focus, News, Picture, Plugin, Setup, Started } from '../common/model.js';
import { boardName, build, listBoards, type Built } from './build.js';
import { readFile } from './files.js';
import { restore } from './restore.js';
import { Running } from './running.js';
import { richestDevice, suggestLines } from './structure.js';

/** All that the page can ask of its worker. Whatever is refused leaves the present machine as it was. */
export class Workbench {
  #running: Running | undefined;
  #hasBegun = false;

  constructor(private readonly post: (news: News) => void) {}

  /** Replaces the machine with a new one. It stands still until {@link Workbench.begin}. */
  async start(setup: Setup): Promise<Started> {
    return this.#adopt(await build(setup), setup);
  }

  /** Sets a new machine going, now that the page has cleared its console. */
  begin(): void {
    this.#hasBegun = true;
    this.#now.openSession();
    this.#now.built.console.showWith((bytes) => this.post({ type: 'console', bytes }));
    this.#machine.resume();
  }

  /** Loads a snapshot. If it is of another machine, this builds that one, as `start` does. */
  async open(file: File): Promise<Started | undefined> {
    const bytes = await readFile(file);
    try {
      return this.#tryToLoad(bytes) ? undefined : this.#adopt(...(await restore(bytes, this.#now.setup)));
    } catch (cause) {
      throw new Error(`Cannot open '${file.name}'. ${messageOf(cause)}`, { cause });
    }
  }

  /** A snapshot of the machine. */
  save(): Blob {
    return this.#now.save();
  }

  /** What has changed on view. Until a machine has begun, the focus is on the one before, and gets nothing. */
  frame(focus: Focus): Partial<Picture> {
    return this.#hasBegun ? this.#now.observer.frame(focus) : {};
  }

  /** Sets the machine running. One that is powered off starts again. */
  resume(): void {
    if (this.#machine.status === 'shutdown') this.#machine.reset();
    this.#machine.resume();
  }

  pause(): void {
    this.#machine.pause();
  }

  /** Pauses, and runs one instruction of each CPU. If all of them wait, it goes on to the next timer. */
  step(): boolean {
    const machine = this.#machine;
    machine.pause();
    if (cpusOf(machine).filter(stepCpu).length > 0) return true;
    const { clock } = machine;
    if (clock.pendingTimers === 0 || machine.status === 'shutdown') return false;
    clock.advanceTo(clock.nextDeadline);
    return true;
  }

  reset(kind: 'cold' | 'warm'): void {
    const wasOff = this.#machine.status === 'shutdown';
    this.#machine.reset(kind);
    if (wasOff) this.#machine.resume();
  }

  /** Gives the guest's console input. */
  type(data: string): void {
    this.#now.built.console.feed(data);
  }

  /** Says that the console has drawn the output that it was last given. */
  drawn(): void {
    this.#now.built.console.drawn();
  }

  /** Runs a line of the text monitor. */
  command(line: string): void {
    this.#now.openSession().feed(`${line}\n`);
  }

  /** The words that may end a line of the monitor, and the word that they would replace. */
  complete(line: string): [string[], string] {
    return this.#now.openSession().complete(line);
  }

  /** Sets a property from text. No text clears one that is optional. */
  setProperty(path: string, name: string, text: string): void {
    const object = resolve(this.#machine.root, path);
    const kind = listProperties(object).find((each) => each.name === name)?.type.kind;
    if (text === '' && (kind === 'optional' || kind === 'link')) setProperty(object, name, undefined);
    else setProperty(object, name, text, 'text');
  }

  clearTrace(): void {
    this.#now.observer.tracer.clear();
  }

  /** Runs the conformance check on a module's device, and gives its type's name. It needs no machine. */
  async check(plugin: Plugin): Promise<string> {
    return (await import('./plugin.js')).checkPlugin(plugin);
  }

  get #now(): Running {
    if (this.#running) return this.#running;
    throw new Error('The machine has not started yet.');
  }

  get #machine(): Machine {
    return this.#now.built.machine;
  }

  #tryToLoad(snapshot: Uint8Array): boolean {
    const wasOff = this.#machine.status === 'shutdown';
    try {
      loadSnapshot(this.#machine, snapshot);
    } catch (error) {
      if (error instanceof QomError && error.code === 'snapshot-mismatch') return false;
      throw error;
    }
    if (wasOff) this.#machine.resume();
    return true;
  }

  #adopt(built: Built, given: Setup): Started {
    const { machine, console, own } = built;
    const setup = { ...given, board: boardName(machine.type.name) };
    const running = new Running(built, setup, this.post);
    this.#running?.dispose();
    [this.#running, this.#hasBegun] = [running, false];
    const featured = own ?? richestDevice(machine);
    const lines = suggestLines(machine, featured, own !== undefined).slice(0, LIMITS.waveLines / 2);
    running.observer.scope.choose(lines);
    return {
      setup,
      lines,
      boards: listBoards(),
      featured: featured.path,
      hasConsole: console.connected,
      hasCpu: machine.cpu !== undefined,
    };
  }
}
