/** An error with a stable, kebab-case {@link QomError.code | code}. The wording of its message may change. */
export class QomError extends Error {
  /** What went wrong, for programs: `unknown-type`, `bad-cast`, and so on. */
  readonly code: string;

  /** Makes an error. `options.cause` keeps the error that led to it. */
  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'QomError';
    this.code = code;
  }
}

/** The edits that turn `a` into `b`, where swapping two neighbours counts as one. */
function distance(a: string, b: string): number {
  let older: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swap = i && j && a[i] === b[j - 1] && a[i - 1] === b[j] ? older[j - 1] + 1 : Infinity;
      row.push(Math.min(above[j + 1] + 1, row[j] + 1, above[j] + Number(a[i] !== b[j]), swap));
    }
    older = above;
    above = row;
  }
  return above[b.length];
}

const LONGEST_TYPO = 100;

/**
 * Returns `" Did you mean 'x'?"` for the candidate nearest to a mistyped name, ready to end a message
 * with, or `''` when none is near.
 */
export function suggest(typo: string, candidates: Iterable<string>): string {
  if (typo.length > LONGEST_TYPO) return '';
  const typed = typo.toLowerCase();
  let best = '';
  let limit = Math.max(1, Math.ceil(typed.length / 3)) + 1;
  for (const candidate of candidates) {
    if (candidate === typo || candidate.length > LONGEST_TYPO) continue;
    const name = candidate.toLowerCase();
    // A name that holds the typo, as `isa-serial` holds `serial`, ranks just after a single slip.
    const edits = Math.min(distance(typed, name), typed.length > 2 && name.includes(typed) ? 1.5 : Infinity);
    if (edits < limit && edits < Math.max(typed.length, name.length)) [best, limit] = [candidate, edits];
  }
  return best && ` Did you mean '${best}'?`;
}

/**
 * Throws `bad-declaration` if part of a declaration has a key that is not `known`. The message begins with
 * `subject`, and names the nearest known key.
 */
export function checkKeys(given: unknown, known: readonly string[], subject: string): void {
  if (typeof given !== 'object') return;
  for (const key in given) {
    if (known.includes(key)) continue;
    throw new QomError('bad-declaration', `${subject} has the unknown key '${key}'.${suggest(key, known)}`);
  }
}

/** Refuses an object, class or interface that another copy of this package made. */
export function secondCopy(what: unknown): QomError {
  return new QomError(
    'duplicate-kernel',
    `${typeof what === 'function' ? what.name : what} comes from a second copy of @qom/kernel. ` +
      'Install one copy, and make it a peer dependency of every package that defines types.',
  );
}
