import { QomError } from '@qom/kernel';

export const corrupt = (why: string): QomError =>
  new QomError('snapshot-corrupt', `The snapshot is corrupt: ${why}`);

export const mismatch = (why: string): QomError =>
  new QomError('snapshot-mismatch', `The snapshot is of a different machine: ${why}`);

export const tooNew = (why: string): QomError =>
  new QomError('snapshot-too-new', `The snapshot is from a newer release: ${why}`);

/** Runs one object's part of a load, and names the object if that fails. */
export function loading<T>(subject: object | string, step: () => T): T {
  try {
    return step();
  } catch (cause) {
    if (cause instanceof QomError && cause.code.startsWith('snapshot-')) throw cause;
    const message = `The snapshot has invalid state for ${subject}: ${(cause as Error)?.message ?? cause}`;
    throw new QomError('snapshot-invalid', message, { cause });
  }
}

/** Runs one object's part of a save, and names the object if that fails. */
export function saving<T>(subject: object, step: () => T): T {
  try {
    return step();
  } catch (cause) {
    throw new QomError('bad-state', `Cannot save ${subject}: ${(cause as Error)?.message ?? cause}`, {
      cause,
    });
  }
}
