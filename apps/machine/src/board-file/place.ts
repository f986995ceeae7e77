import { QomError } from '@qom/kernel';

const LONGEST_MESSAGE = 600;

/** What often lies behind a mistake on its line, and the parser's own message would not show. */
const CULPRITS: readonly (readonly [RegExp, string])[] = [
  [/[\u00a0\u2000-\u200a\u202f\u3000]/, 'a no-break or wide space'],
  [/[\u200b-\u200f\u2060\ufeff]/, 'an invisible character'],
  [/[\u2018\u2019\u201c-\u201e]/, 'a curly quote'],
  [/[\u2010-\u2015\u2212]/, 'a typographic dash'],
  [/\ufffd/, 'a byte that is not UTF-8'],
  [/```/, "Markdown's fence"],
  [/(?<![^\s,])\/[/*]/, 'a comment that does not begin with #'],
  [/(?<=\w)\[\d{1,9}] ?[,}]/, 'a [ that needs its value to be in quotes'],
];

/** A mistake in a board file. Its code is `bad-board-file`, and its message begins with the file and the line. */
export class BoardFileError extends QomError {
  /** The file's name. */
  readonly file: string;
  /** The line, counted from 1. */
  readonly line: number;

  /** @internal */
  constructor(file: string, line: number, reason: string, options?: ErrorOptions) {
    super('bad-board-file', `${file}:${line}: ${reason}`, options);
    this.file = file;
    this.line = line;
  }
}

/** A line of a board file, which answers for what is written there. */
export class Place {
  constructor(
    readonly file: string,
    readonly line: number,
    private readonly text: string = '',
  ) {}

  refuse(reason: string, cause?: unknown): never {
    const odd = CULPRITS.find(([pattern]) => pattern.test(this.text));
    const shown = reason.length > LONGEST_MESSAGE ? `${reason.slice(0, LONGEST_MESSAGE)}...` : reason;
    const hint = odd ? ` The line has ${odd[1]}, in column ${this.text.search(odd[0]) + 1}.` : '';
    throw new BoardFileError(this.file, this.line, shown + hint, cause === undefined ? {} : { cause });
  }

  /** Refuses with an error's message. One that has a place already is left alone. */
  blame(cause: unknown): never {
    if (cause instanceof BoardFileError) throw cause;
    this.refuse(cause instanceof Error ? cause.message : String(cause), cause);
  }

  /** Calls `action`, and lays its failure at this line's door. */
  blaming<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      this.blame(error);
    }
  }
}
