import { suggest } from '@qom/kernel';
import { badOption } from '../errors.js';
import { readInput } from '../host/files.js';
import { MAX_CONFIG_SIZE, parseConfig } from './config.js';
import { Option } from './option.js';
import { ALIASES, OPTIONS, type OptionName } from './table.js';
import { unsupportedOption } from './unsupported.js';

function unknownOption(word: string, name: string): Error {
  const names = [...OPTIONS.keys()].filter((each) => each.length > 1).map((each) => `-${each}`);
  const hint = name.length > 1 && suggest(`-${name}`, names);
  return badOption(`There is no option '${word}'.${hint || ' Try -help.'}`);
}

/** Splits words into options. Each has one dash or two, and its argument in the next word or after `=`. */
export function parseArguments(words: readonly string[]): Option[] {
  const options: Option[] = [];
  for (let at = 0; at < words.length; at++) {
    const match = /^(--?([^=]*))(?:=(.*))?$/s.exec(words[at]);
    if (!match)
      throw badOption(`'${words[at]}' is not an option. An image goes after -bios or -kernel. Try -help.`);
    const [, flag, typed, attached] = match as (string | undefined)[] as [string, string, string, string?];
    const name = ALIASES.get(typed) ?? (typed as OptionName);
    const spec = OPTIONS.get(name);
    if (!spec) throw unsupportedOption(typed) ?? unknownOption(flag, typed);
    if (!spec.value && attached !== undefined) throw badOption(`${flag} takes no value.`);
    const text: string | undefined = spec.value ? (attached ?? words[++at]) : '';
    if (spec.value && !text) throw badOption(`${flag} needs a value: ${flag} ${spec.value}`);
    options.push(new Option(name, text, flag));
  }
  return options;
}

/** All that the user asked for, in order, with each config file's options in its place. */
export class CommandLine {
  readonly options: readonly Option[];
  /** The name of the board in each board file that has been read, by its path. */
  readonly boardNames = new Map<string, string>();

  constructor(words: readonly string[]) {
    this.options = parseArguments(words).flatMap((option) =>
      option.name === 'readconfig'
        ? parseConfig(readInput('the config file', option.text, MAX_CONFIG_SIZE), option.text)
        : option,
    );
  }

  /** Every option with one of these names. */
  all(...names: OptionName[]): Option[] {
    return this.options.filter(({ name }) => names.includes(name));
  }

  /** The option of this name that counts, if any. */
  last(name: OptionName): Option | undefined {
    return this.all(name).at(-1);
  }

  has(...names: OptionName[]): boolean {
    return this.all(...names).length > 0;
  }
}
