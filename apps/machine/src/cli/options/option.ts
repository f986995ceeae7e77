import { QomError, suggest } from '@qom/kernel';
import { parseOptions, type Options } from '@qom/monitor';
import type { Infer, ValueType } from '@qom/properties';
import { badOption, reasonOf } from '../errors.js';
import type { OptionName } from './table.js';
import { refuseQemuItem } from './unsupported.js';

const LONGEST_SHOWN = 200;

/** A section of a config file. */
export interface Origin {
  readonly file: string;
  /** The line of its heading. */
  readonly line: number;
  readonly values: ReadonlyMap<string, string>;
  /** The line of each setting. */
  readonly lines: ReadonlyMap<string, number>;
}

/** The line of the setting that a message quotes first, by its key or its value; or else the heading's. */
function lineAtFault({ line, values, lines }: Origin, message: string): number {
  for (const [, quoted] of message.matchAll(/'([^']*)'/g)) {
    const key = lines.has(quoted) ? quoted : [...lines.keys()].find((each) => values.get(each) === quoted);
    if (key !== undefined) return lines.get(key)!;
  }
  return line;
}

/** One option, from the command line or a config file. It knows where it came from, for error messages. */
export class Option {
  constructor(
    readonly name: OptionName,
    /** Its argument, as it was typed. */
    readonly text: string = '',
    /** A section of a config file, or the flag as it was typed. */
    private readonly origin: Origin | string = `-${name}`,
  ) {}

  /** Its items. A first one with no `=` is the value of `impliedKey`. */
  items(impliedKey?: string): Options {
    if (typeof this.origin !== 'string')
      return { values: Object.fromEntries(this.origin.values), form: 'text' };
    return this.blaming(() => parseOptions(this.text, impliedKey));
  }

  /** Its items as values of the given types. Any other item is refused. */
  read<M extends Record<string, ValueType>>(
    members: M,
    impliedKey?: keyof M & string,
  ): { [K in keyof M]?: Infer<M[K]> } {
    const { values, form, help } = this.items(impliedKey);
    const keys = Object.keys(members);
    const known = `It takes ${keys.join(', ')}.`;
    if (help) throw this.refuse(known);
    const read = ([key, value]: [string, unknown]): [string, unknown] => {
      if (!keys.includes(key)) refuseQemuItem(this.name, key);
      if (!keys.includes(key)) throw badOption(`There is no '${key}'.${suggest(key, keys) || ` ${known}`}`);
      const type = members[key];
      return [
        key,
        form === 'text' ? type.parse(value as string, `'${key}'`) : type.fromJson(value, `'${key}'`),
      ];
    };
    return this.blaming(() => Object.fromEntries(Object.entries(values).map(read)) as never);
  }

  /** Calls `action`, and lays its failure at this option's door. */
  blaming<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw this.blame(error);
    }
  }

  /** An error that says what is wrong with this option. */
  refuse(message: string): QomError {
    return this.blame(badOption(message));
  }

  /** The same error, with this option or its file and line in front. One that has those is left alone. */
  blame(cause: unknown): QomError {
    if (cause instanceof Blamed || (cause instanceof QomError && cause.code === 'bad-board-file'))
      return cause;
    const { origin, text } = this;
    const reason = reasonOf(cause);
    const shown = text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}...` : text;
    const place =
      typeof origin === 'string'
        ? `${origin} ${shown}`.trimEnd()
        : `${origin.file}:${lineAtFault(origin, reason)}`;
    return new Blamed(cause instanceof QomError ? cause.code : 'bad-option', `${place}: ${reason}`, {
      cause,
    });
  }
}

class Blamed extends QomError {}
