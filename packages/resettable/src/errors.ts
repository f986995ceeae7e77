import { QomError, suggest } from '@qom/kernel';
import type { ResetEvent, ResetHandle, ResetKind, Resettable } from './resettable.js';

const KINDS: readonly ResetKind[] = ['cold', 'warm', 'snapshot-load'];
const FAILURES_NAMED = 5;

/** One throw from a hook or a listener. */
export interface Failure {
  readonly object: Resettable;
  readonly during: ResetEvent['type'];
  readonly error: unknown;
}

/** Hooks threw. Every other due hook has run and the counts are right. Its `code` is `reset-failed`. */
export class ResetError extends QomError {
  /** What was thrown, in order. The first is also the `cause`. */
  readonly errors: readonly unknown[];
  /** From `assertReset`, the handle that it would have returned: the assert stands. */
  readonly handle: ResetHandle | undefined;

  /** Only the reset functions need to make one. */
  constructor(message: string, errors: readonly unknown[], handle?: ResetHandle) {
    super('reset-failed', message, { cause: errors[0] });
    this.name = 'ResetError';
    this.errors = errors;
    this.handle = handle;
  }
}

/** Throws the failures together, if there are any. */
export function report(failures: readonly Failure[], handle?: ResetHandle): void {
  if (failures.length === 0) return;
  const parts = failures
    .slice(0, FAILURES_NAMED)
    .map(({ object, during, error }) => `${label(object)} (${during}): ${reason(error)}`);
  if (failures.length > FAILURES_NAMED) parts.push(`and ${failures.length - FAILURES_NAMED} more`);
  const errors = failures.map(({ error }) => error);
  throw new ResetError(`Reset failed in ${parts.join('; ')}`, errors, handle);
}

function reason(error: unknown): string {
  return error instanceof Error ? error.message : label(error);
}

/** Names a value in a message: by its own `toString`, or else its `name`, or else its class. Never throws. */
export function label(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (!isObject(value)) return String(value);
  try {
    const { name, toString, constructor } = value as { name?: unknown } & object;
    const inherited = [undefined, Object.prototype.toString, Function.prototype.toString];
    if (!inherited.includes(toString)) return String(value);
    if (typeof name === 'string' && name !== '') return name;
    if (constructor !== Object && constructor.name !== '') return constructor.name;
  } catch {
    // A broken label must not hide the error that it was wanted for.
  }
  return 'an unnamed object';
}

export function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

export function checkObject(value: unknown): void {
  if (!isObject(value)) throw new QomError('not-resettable', `Reset needs an object, not ${label(value)}`);
}

export function checkKind(object: Resettable, kind: ResetKind): void {
  if (KINDS.includes(kind)) return;
  const hint = (typeof kind === 'string' && suggest(kind, KINDS)) || ` The kinds are ${KINDS.join(', ')}.`;
  throw new QomError(
    'unknown-reset-kind',
    `${label(kind)} is not a kind of reset for ${label(object)}.${hint}`,
  );
}
