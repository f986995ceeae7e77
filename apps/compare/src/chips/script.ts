import type { Width } from '@qom/ioport';
import type { IsaPc } from '@qom/machine';
import { Random } from '../random.js';

/** A QMP request. */
export interface Request {
  readonly execute: string;
  readonly arguments?: object;
}

/** One thing that is done to both machines. */
export type Step =
  | { readonly kind: 'in'; readonly port: number; readonly width: Width; readonly mask: number }
  | { readonly kind: 'out'; readonly port: number; readonly width: Width; readonly value: number }
  | { readonly kind: 'wait'; readonly duration: number }
  | { readonly kind: 'host'; readonly request: Request; readonly ours: (pc: IsaPc) => void };

/** A driver for one chip. */
export interface Scenario {
  /** What `--chip` selects it by. A chip may have several scenarios. */
  readonly chip: string;
  /** What it covers, in a few words. */
  readonly title: string;
  /** Whether time passes. A timed scenario has only byte accesses and waits; an untimed one has no waits. */
  readonly timed?: boolean;
  /** How many of COM1 to COM4 exist; none unless given. */
  readonly serialPorts?: number;
  /** Further devices: QEMU's arguments for them, and how to plug the same into our board. */
  readonly extras?: { readonly args: readonly string[]; plug(pc: IsaPc): void };
  /** Writes the set-up, and returns the moves, of which one is picked at a time. Repeat a move to favour it. */
  start(script: Script): readonly (() => void)[];
}

/** What a scenario writes its steps to. */
export class Script {
  readonly random: Random;
  /** The steps of the set-up and then of each move. A reproducer drops only whole moves. */
  readonly moves: Step[][] = [[]];
  accesses = 0;

  constructor(seed: number) {
    this.random = new Random(seed);
  }

  /** Reads a byte, and compares the bits in `mask`. */
  in(port: number, mask: number = 0xff): void {
    this.#add({ kind: 'in', port, width: 1, mask });
  }

  /** Writes each byte in turn to one port. */
  out(port: number, ...bytes: number[]): void {
    for (const byte of bytes) this.#add({ kind: 'out', port, width: 1, value: byte & 0xff });
  }

  inWide(port: number, width: Width): void {
    this.#add({ kind: 'in', port, width, mask: 256 ** width - 1 });
  }

  outWide(port: number, width: Width, value: number): void {
    this.#add({ kind: 'out', port, width, value: value % 256 ** width });
  }

  /** Lets so many nanoseconds pass. */
  wait(duration: number): void {
    this.#add({ kind: 'wait', duration: Math.ceil(duration) });
  }

  /** Sends QEMU a request, and does the same to our board. */
  host(request: Request, ours: (pc: IsaPc) => void): void {
    this.#add({ kind: 'host', request, ours });
  }

  reset(): void {
    this.host({ execute: 'system_reset' }, (pc) => pc.reset());
  }

  #add(step: Step): void {
    this.moves.at(-1)!.push(step);
    if (step.kind === 'in' || step.kind === 'out') this.accesses++;
  }
}

/** A script with at least so many accesses. The same seed gives the same script. */
export function generate(scenario: Scenario, seed: number, accesses: number): Script {
  const script = new Script(seed);
  const moves = scenario.start(script);
  while (script.accesses < accesses) {
    script.moves.push([]);
    script.random.pick(moves)();
  }
  return script;
}

export const hex = (value: number): string => `0x${value.toString(16).padStart(2, '0')}`;

/** A step as a line of qtest, or as `qmp` and a request. */
export function format(step: Step): string {
  if (step.kind === 'wait') return `clock_step ${step.duration}`;
  if (step.kind === 'host') return `qmp ${JSON.stringify(step.request)}`;
  const access = `${step.kind}${{ 1: 'b', 2: 'w', 4: 'l' }[step.width]} ${hex(step.port)}`;
  return step.kind === 'in' ? access : `${access} ${hex(step.value)}`;
}
