import { QomError } from '@qom/kernel';
import { ResetError, type ResetKind, type ResetPhase, type Resettable } from '@qom/resettable';
import { expect } from 'vitest';

/** An object that logs its hooks, and then does whatever `on` says. */
export class Part implements Resettable {
  on: Partial<Record<ResetPhase, (kind: ResetKind) => unknown>> = {};

  constructor(
    readonly name: string,
    readonly log: string[],
    public children: Resettable[] = [],
  ) {}

  resetEnter(kind: ResetKind): void {
    this.run('enter', kind);
  }
  resetHold(kind: ResetKind): void {
    this.run('hold', kind);
  }
  resetExit(kind: ResetKind): void {
    this.run('exit', kind);
  }
  resetChildren(): Resettable[] {
    return this.children;
  }

  private run(phase: ResetPhase, kind: ResetKind): void {
    this.log.push(`${phase} ${this.name}${kind === 'cold' ? '' : `:${kind}`}`);
    this.on[phase]?.(kind);
  }
}

/** `root` over `bus` and `b`, `bus` over `a`, and `loose` on its own. `ran` empties the log into a line. */
export function board() {
  const log: string[] = [];
  const [a, b, loose] = ['a', 'b', 'loose'].map((name) => new Part(name, log));
  const bus = new Part('bus', log, [a]);
  const root = new Part('root', log, [bus, b]);
  return { root, bus, a, b, loose, log, ran: () => log.splice(0).join(', ') };
}

export function thrownBy(action: () => unknown): QomError {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(QomError);
    return error as QomError;
  }
  throw new Error('Nothing was thrown');
}

export function failureOf(action: () => unknown): ResetError {
  const error = thrownBy(action);
  expect(error).toBeInstanceOf(ResetError);
  return error as ResetError;
}

export function fail(message: string): () => never {
  return () => {
    throw new Error(message);
  };
}
