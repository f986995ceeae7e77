/** What an {@link EmbedError} is about. */
export type EmbedErrorCode =
  | 'not-an-object'
  | 'already-embedded'
  | 'embedding-cycle'
  | 'not-embedded'
  | 'wrong-owner'
  | 'wrong-field'
  | 'already-linked'
  | 'not-in-list';

/** A misuse of a member or a list. The call that throws it has changed nothing. */
export class EmbedError extends Error {
  /** A stable name for the cause. */
  readonly code: EmbedErrorCode;

  /** @internal */
  constructor(code: EmbedErrorCode, message: string) {
    super(message);
    this.name = 'EmbedError';
    this.code = code;
  }
}

/** Whether a value can be a member or an owner. */
export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

/** Names a value in a message: an object by its class, anything else by itself. */
export function label(value: unknown): string {
  if (isObject(value)) return value.constructor?.name || 'Object';
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}
