import { QomError, runAll } from '@qom/kernel';
import { resetPhase } from '@qom/resettable';
import type { Device } from '../device/device.js';
import { beginCallOut, endCallOut, Watchers } from '../support/watchers.js';
import { printBriefly } from '../support/printing.js';
import { labelOf } from '../support/names.js';

/** One connection. It remembers what it has told its input, so a handler may drive the line again. */
export interface Wire {
  readonly output: OutputLine;
  readonly input: InputLine;
  level: boolean;
  connected: boolean;
  /** Whether a test keeps its input low for now. */
  withheld: boolean;
}

/** What input and output lines share. */
export abstract class Line {
  /** The name that it is declared with. */
  readonly name: string;
  /** Its position, if it is one of an array. */
  readonly index: number | undefined;
  /** The device that it belongs to. A line that the host made has none. */
  readonly owner: Device | undefined;
  /** @internal */
  high = false;
  /** @internal */
  watchers: Watchers<boolean> | undefined = undefined;

  static {
    printBriefly(this, 'Line', ({ label, owner, level }) => ({
      name: label,
      ...(owner && { owner: owner.path }),
      level,
    }));
  }

  /** Makes a low, unconnected line. Devices declare theirs; the host may make one to play a part itself. */
  constructor(name: string, owner?: Device, index?: number) {
    this.name = name;
    this.index = index;
    this.owner = owner;
  }

  /** Whether it is high. */
  get level(): boolean {
    return this.high;
  }

  /** Calls `listener` with each new level, also one from a snapshot, until the returned function is called. */
  watch(listener: (level: boolean) => void): () => void {
    return (this.watchers ??= new Watchers()).add(listener);
  }

  /** Its name and its index, such as `irq[4]`. */
  get label(): string {
    return labelOf(this.name, this.index);
  }

  /** Its label and its owner, as errors show them. */
  toString(): string {
    return `line '${this.label}'${this.owner ? ` of ${this.owner}` : ''}`;
  }
}

function checkPhase(line: Line): void {
  if (line.owner === undefined || resetPhase(line.owner) !== 'enter') return;
  throw new QomError(
    'wrong-reset-phase',
    `Cannot drive ${line} in the enter phase of reset. Do that in hold.`,
  );
}

/** A line that a device listens to. It is high while any of its sources is: a wired OR. */
export class InputLine extends Line {
  /** @internal */
  wires: Set<Wire> | undefined = undefined;
  /** @internal Set while its device is realized. */
  handler: ((level: boolean, index: number) => void) | undefined = undefined;
  /** @internal */
  driven = false;
  /** @internal */
  highSources = 0;

  /** The outputs that are connected to it. */
  get sources(): OutputLine[] {
    return [...(this.wires ?? [])].map((wire) => wire.output);
  }

  /** Drives it from outside the machine, as one more source. A reset leaves this level alone. */
  drive(level: boolean): void {
    if (this.driven === !!level) return;
    checkPhase(this);
    this.driven = !!level;
    this.count(this.driven);
  }

  /** @internal One source has gone high or low. */
  count(rose: boolean): void {
    this.highSources += rose ? 1 : -1;
    if (this.high === this.highSources > 0) return;
    this.high = !this.high;
    try {
      this.watchers?.tell(this.high);
    } finally {
      callHandler(this);
    }
  }
}

function callHandler(input: InputLine): void {
  beginCallOut();
  try {
    input.handler?.(input.high, input.index ?? 0);
  } finally {
    endCallOut();
  }
}

const NO_WIRES: readonly Wire[] = [];

/** A line that a device drives. It may go to any number of inputs, or to none. */
export class OutputLine extends Line {
  /** @internal */
  wires = NO_WIRES;
  /** @internal It reads as low, but nobody has been told of that yet. */
  _sinking = false;

  /** The inputs that it is connected to. */
  get targets(): InputLine[] {
    return this.wires.map((wire) => wire.input);
  }

  /**
   * Whether its edges would go unnoticed for now: nobody watches it or its inputs, and each of their devices
   * {@link Device.ignoresEdges}. Its driver may then leave out pulses, up to the {@link Clock.horizon}.
   */
  get ignored(): boolean {
    if (this.watchers?.any) return false;
    for (let i = 0; i < this.wires.length; i++) {
      const { input } = this.wires[i];
      if (input.watchers?.any || (input.handler && !input.owner!.ignoresEdges(input))) return false;
    }
    return true;
  }

  /** Sets its level; a number counts as high unless it is zero. Inputs hear only of changes. */
  set(level: boolean | number): void {
    checkPhase(this);
    if (this.high === !!level) return;
    this.high = !!level;
    if (this._sinking) this._sinking = false;
    else announce(this);
  }

  /** @internal Lowers a high line in secret until `_settle`, so that raising it before then makes no edge. */
  _sink(): void {
    checkPhase(this);
    this.high = false;
    this._sinking = true;
  }

  /** @internal */
  _settle(): void {
    if (!this._sinking) return;
    this._sinking = false;
    announce(this);
  }

  /** Sets it high. */
  raise(): void {
    this.set(true);
  }

  /** Sets it low. */
  lower(): void {
    this.set(false);
  }

  /** Sets it high and then low. */
  pulse(): void {
    this.set(true);
    this.set(false);
  }

  /** Connects an input, which takes on the present level, and returns a function that disconnects it. */
  connect(input: InputLine): () => void {
    if (!(input instanceof InputLine)) {
      throw new QomError('bad-wire', `Cannot connect ${this} to ${input}, which is not an input line.`);
    }
    if (this.targets.includes(input))
      throw new QomError('bad-wire', `There is a wire from ${this} to ${input} already.`);
    if (this.high) checkPhase(input);
    const wire = { output: this, input, level: false, connected: true, withheld: false };
    this.wires = [...this.wires, wire];
    (input.wires ??= new Set()).add(wire);
    carry(wire, this.high);
    return () => cut(wire);
  }

  /** @internal Sets the level and that of its inputs without telling anyone, as loading a snapshot does. */
  restore(level: boolean): void {
    this.high = level;
    for (const wire of this.wires) {
      restoreSource(wire.input, wire.level, level);
      wire.level = level;
    }
  }
}

/** Changes one source of an input without telling anyone. */
export function restoreSource(input: InputLine, from: boolean, to: boolean): void {
  input.highSources += Number(to) - Number(from);
  input.high = input.highSources > 0;
}

function announce(output: OutputLine): void {
  try {
    output.watchers?.tell(output.high);
  } finally {
    spread(output, output.wires, 0);
  }
}

/**
 * Runs `change` while the watchers of these lines, and of the inputs that they lead to, hear nothing. Then it
 * tells those whose line has ended at another level, even if `change` threw.
 */
export function withoutGlitches(lines: Iterable<Line>, change: () => void): void {
  const affected = [...lines].flatMap((line) =>
    line instanceof OutputLine ? [line, ...line.targets] : [line],
  );
  const watched = [...new Set(affected)].filter((line) => line.watchers?.any);
  const before = watched.map((line) => line.high);
  const muted = watched.map((line) => line.watchers!.mute());
  runAll([
    change,
    () => muted.forEach((unmute) => unmute()),
    ...watched.map((line, i) => () => line.high === before[i] || line.watchers!.tell(line.high)),
  ]);
}

/** Brings the wires from `first` on to their output's level, all of them even if a listener throws. */
function spread(output: OutputLine, wires: readonly Wire[], first: number): void {
  for (let i = first; i < wires.length; i++) {
    try {
      carry(wires[i], output.high && wires[i].connected && !wires[i].withheld);
    } catch (error) {
      spread(output, wires, i + 1);
      throw error;
    }
  }
}

/** For a watcher of an output that has just risen: keeps that from its inputs, until the returned function is called. */
export function withhold(output: OutputLine): () => void {
  const { wires } = output;
  for (const wire of wires) wire.withheld = true;
  return () => {
    for (const wire of wires) wire.withheld = false;
    spread(output, wires, 0);
  };
}

function carry(wire: Wire, level: boolean): void {
  if (wire.level === level) return;
  wire.level = level;
  wire.input.count(level);
}

export function cut(wire: Wire): void {
  if (!wire.connected) return;
  wire.connected = false;
  wire.output.wires = wire.output.wires.filter((other) => other !== wire);
  wire.input.wires!.delete(wire);
  carry(wire, false);
}
