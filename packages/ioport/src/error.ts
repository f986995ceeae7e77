/** What an {@link IoError} is about. */
export type IoErrorCode =
  | 'bad-address'
  | 'bad-buffer'
  | 'bad-handlers'
  | 'bad-priority'
  | 'bad-region'
  | 'bad-size'
  | 'bad-width'
  | 'not-mapped'
  | 'out-of-memory'
  | 'out-of-range'
  | 'overlap';

/** A mistake by the caller, never by a guest. The call that throws it has changed nothing. */
export class IoError extends Error {
  /** A stable name for the cause. */
  readonly code: IoErrorCode;

  /** @internal */
  constructor(code: IoErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'IoError';
    this.code = code;
  }
}

/** The size of the largest address space, and so of the largest region. */
export const ADDRESS_LIMIT = 2 ** 53;

/** Shows a value in a message: a whole number in hexadecimal, anything else so that its type is plain. */
export function show(value: unknown): string {
  if (Number.isInteger(value) && (value as number) >= 0) return `0x${(value as number).toString(16)}`;
  if (typeof value === 'bigint') return `${value}n`;
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

/** Shows a range in a message, by its first and last address. */
export function showRange(start: number, size: number): string {
  return `${show(start)}-${show(start + (size - 1))}`;
}

/** Throws unless `value` is a whole number, zero or more. */
export function checkWhole(value: number, code: IoErrorCode, what: string): void {
  if (Number.isInteger(value) && value >= 0) return;
  throw new IoError(code, `${what} must be a whole number, zero or more, not ${show(value)}`);
}

/** Throws unless `address` could be one. An address past the end of a space is merely unmapped. */
export function checkAddress(address: number): void {
  checkWhole(address, 'bad-address', 'An address or offset');
}

/** Throws unless `length` bytes from `offset` lie inside `whole`. `part` names them in the error. */
export function checkInside(offset: number, length: number, whole: { size: number }, part?: object): void {
  checkAddress(offset);
  checkWhole(length, 'bad-size', 'A length');
  if (length <= whole.size - offset) return;
  const what = `${show(length)} bytes${part ? ` of ${String(part)}` : ''} at ${show(offset)}`;
  throw new IoError('out-of-range', `${what} do not fit in ${String(whole)}, which has ${show(whole.size)}`);
}
