import { QomError } from '@qom/kernel';
import type { Drive, DriveRequest } from '../../backends/block/drive.js';
import type { Chardev } from '../../backends/chardev.js';
import type { Device } from '../../device/device.js';
import type { DmaRequest } from '../../dma/dma.js';
import { Line, type OutputLine } from '../../lines/lines.js';
import type { MachineEvents } from '../../machine/events.js';
import type { LogEntry } from '../../machine/log.js';
import { Machine } from '../../machine/machine.js';
import { keepMachine } from '../../snapshot/checkpoint.js';
import { checkInstance } from '../../support/arguments.js';
import { SECOND } from '../../time/clock.js';
import { Consoles } from './consoles.js';
import { Faults, type Fault, type FaultOptions } from './faults.js';
import { conditionGoal, eventGoal, lineGoal, timeGoal } from './goals.js';
import { History, milliseconds } from './history.js';
import { checkDuration, checkPattern, checkWaitOptions, CONSOLE_KEYS } from './options.js';
import type { ConsoleOptions, WaitOptions } from './options.js';
import { activityOf, report } from './report.js';
import { Waiter, type Goal } from './waiter.js';

const DEFAULT_TIMEOUT = 10 * SECOND;

/** A moment that {@link Harness.restore} can go back to, any number of times. */
export interface Checkpoint {
  /** Its virtual time. */
  readonly time: number;
}

/**
 * Drives a machine from a test. The machine runs, as fast as it can, only while a wait is pending, and stands
 * still at the instant that one ends. A wait fails with the code `timeout`, `powered-off` or `wait-cancelled`,
 * or with what a device has thrown.
 */
export class Harness<M extends Machine = Machine> implements Disposable {
  /** The machine. */
  readonly machine: M;
  readonly #defaults: ConsoleOptions;
  readonly #waiter: Waiter;
  readonly #consoles: Consoles;
  readonly #history: History;
  readonly #faults = new Faults();
  readonly #saved = new WeakMap<Checkpoint, { rewindMachine: () => void; rewindConsoles: () => void }>();
  #latest: Checkpoint | undefined;

  /** @internal */
  constructor(machine: M, defaults: ConsoleOptions) {
    this.machine = machine;
    this.#defaults = defaults;
    this.#waiter = new Waiter(machine);
    this.#consoles = new Consoles(machine, defaults.console);
    this.#history = new History(machine, () => !this.#waiter.looking);
  }

  /** The newest 256 guest errors and unmodelled features, since the last {@link Harness.restore}. */
  get log(): readonly LogEntry[] {
    return [...this.#history.log];
  }

  /** All that a console has shown, without carriage returns or a terminal's control sequences. */
  output(console?: Chardev): string {
    return this.#consoles.get(console).text();
  }

  /** Types on a console, with no Enter. The guest reads it during the next wait. */
  type(input: string | Uint8Array, console?: Chardev): void {
    this.#consoles.get(console).type(input);
  }

  /**
   * Waits for a prompt, types a line, and gives what the guest prints before its next prompt, without the echo
   * and the last line end.
   */
  async command(line: string, options: ConsoleOptions = {}): Promise<string> {
    checkWaitOptions(options, CONSOLE_KEYS, 'command');
    if (typeof line !== 'string' || /[\r\n]/.test(line))
      throw new QomError(
        'bad-value',
        `command takes one line with no line end, not ${JSON.stringify(line)}.`,
      );
    const terminal = this.#consoles.get(options.console);
    const quoted = JSON.stringify(line);
    if (terminal.busy)
      throw new QomError('in-use', `Await the command before ${quoted}: it is still running.`);
    const prompt = options.prompt ?? this.#defaults.prompt;
    terminal.busy = true;
    try {
      // The option names the prompt that follows, which may be another program's.
      if (!terminal.ready)
        await this.#wait(
          terminal.prompt([prompt, this.#defaults.prompt], `a prompt to type ${quoted} at`),
          options,
        );
      terminal.type(`${line}\n`);
      const lines = (
        await this.#wait(terminal.prompt([prompt], `the prompt after ${quoted}`), options)
      ).split('\n');
      const echo = lines.indexOf(line);
      if (echo >= 0) lines.splice(echo, 1);
      return lines.join('\n').replace(/\n$/, '');
    } finally {
      terminal.busy = false;
    }
  }

  /** Waits until a console has fallen quiet at a prompt, and gives what it has shown since the last input or reset. */
  async waitForPrompt(options: ConsoleOptions = {}): Promise<string> {
    checkWaitOptions(options, CONSOLE_KEYS, 'waitForPrompt');
    const terminal = this.#consoles.get(options.console);
    return await this.#wait(terminal.prompt([options.prompt ?? this.#defaults.prompt], 'a prompt'), options);
  }

  /** Waits for a text or a pattern on a console, beyond what earlier waits and commands have read, and gives the match. */
  async waitForText(
    pattern: string | RegExp,
    options: Omit<ConsoleOptions, 'prompt'> = {},
  ): Promise<RegExpExecArray> {
    checkWaitOptions(options, ['timeout', 'console'], 'waitForText');
    checkPattern(pattern, 'waitForText');
    return await this.#wait(this.#consoles.get(options.console).match(pattern), options);
  }

  /** Waits until a line is high, or at `level`, if only for a pulse. Gives the time at which it was. */
  async waitForLine(line: Line, options: WaitOptions & { readonly level?: boolean } = {}): Promise<number> {
    checkWaitOptions(options, ['timeout', 'level'], 'waitForLine');
    if (!(line instanceof Line)) {
      const advice = typeof line === 'string' ? ' For a line of text, use waitForText.' : '';
      throw new QomError('bad-value', `waitForLine takes a line, such as device.irq, not ${line}.${advice}`);
    }
    return await this.#wait(lineGoal(this.machine, line, !!(options.level ?? true)), options);
  }

  /** Waits for the machine's next such event, or the next that `when` accepts, and gives its detail. */
  async waitForEvent<K extends keyof MachineEvents>(
    event: K,
    options: WaitOptions & { readonly when?: (detail: MachineEvents[K]) => unknown } = {},
  ): Promise<MachineEvents[K]> {
    checkWaitOptions(options, ['timeout', 'when'], 'waitForEvent');
    return await this.#wait(eventGoal(this.machine, event, options.when), options);
  }

  /**
   * Waits until a function gives a true value, and gives that. It is asked after each timer and each access to a
   * device, and every 10 µs while a CPU runs. With `eachInstruction`, which is slow, it misses nothing that a CPU does.
   */
  async waitUntil<T>(
    condition: () => T,
    options: WaitOptions & { readonly eachInstruction?: boolean } = {},
  ): Promise<NonNullable<Exclude<T, false>>> {
    checkWaitOptions(options, ['timeout', 'eachInstruction'], 'waitUntil');
    if (typeof condition !== 'function')
      throw new QomError('bad-value', `waitUntil takes a function, not ${condition}.`);
    const goal = conditionGoal(this.machine, condition, !!options.eachInstruction);
    return (await this.#wait(goal, options)) as NonNullable<Exclude<T, false>>;
  }

  /** Lets so many nanoseconds pass. */
  async wait(duration: number): Promise<void> {
    checkDuration(duration, 'The time to wait');
    await this.#wait(timeGoal(this.machine, this.machine.clock.now + duration), { timeout: duration });
  }

  /** Keeps the machine and its consoles as they are now. */
  save(): Checkpoint {
    const [lost] = this.#faults.lost;
    if (lost) throw new QomError('machine-busy', `Cannot save while the interrupt on ${lost} is lost.`);
    const rewindMachine = keepMachine(this.machine);
    this.#latest = { time: this.machine.clock.now };
    this.#saved.set(this.#latest, { rewindMachine, rewindConsoles: this.#consoles.keep() });
    return this.#latest;
  }

  /** Goes back to a checkpoint; by default, the latest. It removes every fault, empties the log and cancels any wait. */
  restore(checkpoint: Checkpoint | undefined = this.#latest): void {
    const saved = checkpoint && this.#saved.get(checkpoint);
    if (!saved) throw new QomError('bad-value', "restore needs a checkpoint from this harness's save.");
    this.#waiter.endAll({ failure: 'wait-cancelled' });
    this.#faults.removeAll();
    // A load ends by delivering the consoles' input, so they go first.
    const undo = this.#consoles.keep();
    saved.rewindConsoles();
    try {
      saved.rewindMachine();
    } catch (error) {
      undo();
      throw error;
    }
    this.#history.clear();
  }

  /** Fails the next transfer through the `masters` of a device or its parts, as an unmapped address would. */
  failDma(device: Device, options: FaultOptions<DmaRequest> = {}): Fault {
    return this.#faults.failDma(device, options);
  }

  /** Fails the next read, write or flush of a drive, as a broken disk would. */
  failDisk(drive: Drive, options: FaultOptions<DriveRequest> = {}): Fault {
    return this.#faults.failDisk(drive, options);
  }

  /** Keeps an output's next rise from its inputs, until it has fallen again. Removing the fault before then delivers it late. */
  loseInterrupt(line: OutputLine, options: FaultOptions = {}): Fault {
    return this.#faults.loseInterrupt(line, options);
  }

  /** Cancels any wait, and releases the machine. */
  dispose(): void {
    this.#waiter.endAll({ failure: 'wait-cancelled' });
    this.#faults.removeAll();
    this.#consoles.close();
    this.#history.close();
    if (!this.machine.finalized) this.machine.dispose();
  }

  /** The same, at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** The error is made here, after the wait, so that its stack leads to the test's own line. */
  async #wait<T>(goal: Goal<T>, options: WaitOptions): Promise<T> {
    const timeout = options.timeout ?? this.#defaults.timeout ?? DEFAULT_TIMEOUT;
    const outcome = await this.#waiter.wait(goal, timeout);
    if ('value' in outcome) return outcome.value;
    if ('error' in outcome) throw outcome.error;
    const { failure } = outcome;
    const waiting = `waiting for ${goal.description}`;
    if (failure === 'wait-cancelled')
      throw new QomError(
        failure,
        `The machine was restored or disposed of while ${waiting}. Is an await missing?`,
      );
    const sentences =
      failure === 'timeout'
        ? [
            `Timed out after ${milliseconds(timeout)} of virtual time, ${waiting}.`,
            activityOf(this.machine),
            goal.hint?.(),
          ]
        : [`The guest powered off at ${milliseconds(this.machine.clock.now)}, with the test ${waiting}.`];
    const sections = report(this.#consoles.all, this.#history, this.#faults);
    throw new QomError(failure, [sentences.filter(Boolean).join(' '), ...sections].join('\n\n'));
  }
}

/**
 * Takes over any machine for a test, and records its consoles from now on. One that is not realized yet is
 * realized, with a console on its link `serial0` if that is empty.
 */
export function harness<M extends Machine>(machine: M, defaults: ConsoleOptions = {}): Harness<M> {
  checkInstance(machine, Machine, 'harness');
  checkWaitOptions(defaults, CONSOLE_KEYS, 'harness');
  const made = new Harness(machine, defaults);
  if (!machine.realized) machine.realize();
  return made;
}
