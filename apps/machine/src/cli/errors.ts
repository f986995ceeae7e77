import { getSystemErrorMap } from 'node:util';
import { QomError } from '@qom/kernel';

/** Why something failed, in words. A system error gives its meaning without the call and the path. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno } = error as NodeJS.ErrnoException;
  return (errno !== undefined && getSystemErrorMap().get(errno)?.[1]) || error.message;
}

/** The code of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | null)?.code;

/** An error for something that the host refused: `attempt` completes "Cannot …". */
export function hostError(attempt: string, cause: unknown): QomError {
  return new QomError('host-error', `Cannot ${attempt}: ${reasonOf(cause).replace(/\.$/, '')}.`, { cause });
}

/** Calls `action`, and turns its failure into a {@link hostError}. */
export function onHost<T>(attempt: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw hostError(attempt, error);
  }
}

/** An error for an option that is wrong in itself. */
export function badOption(message: string): QomError {
  return new QomError('bad-option', message);
}

/** Escapes control characters, so that a user's text cannot break a line or drive the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
