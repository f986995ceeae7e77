import { QomError, suggest } from '@qom/kernel';
import { LIMITS } from '../limits.js';
import type { Monitor } from '../monitor.js';
import { settle } from '../settle.js';
import { columns, joinLines, messageOf, quoted } from '../strings.js';
import { accessCommands } from './access.js';
import type { TextCommand } from './command.js';
import { actionCommands } from './commands.js';
import { cpuCommands } from './cpus.js';
import { forwardedCommands } from './forwarded.js';
import { infoCommands } from './info.js';

/** A command's name ends at a space, or at the slash of a format as in `xp/4x`. */
const NAME = /^(?:info\s+\S+|[^\s/]*)/;
const WORD = /^(?:"((?:[^"\\]|\\.)*)"|([^\s"]\S*))/s;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r' };

export const textCommands: readonly TextCommand[] = [
  {
    name: 'help',
    alias: '?',
    usage: '[TOPIC...]',
    description: 'Describes the commands, or one',
    run: (_, topic) => help(topic),
  },
  { name: 'info', usage: '', description: 'Lists what can be shown', run: () => help('info') },
  ...infoCommands,
  ...cpuCommands,
  ...forwardedCommands,
  ...actionCommands,
  ...accessCommands,
];

const isNamed = (command: TextCommand, name: string): boolean =>
  command.name === name || command.alias === name;

function unknownCommand(name: string): string {
  const hint = suggest(
    name,
    textCommands.map((command) => command.name),
  );
  return `unknown command: ${quoted(name)}${hint && `.${hint}`}`;
}

function help(topic: string | undefined): string {
  const wanted = textCommands.filter(
    (command) => topic === undefined || isNamed(command, topic) || command.name.startsWith(`${topic} `),
  );
  if (!wanted.length) return joinLines([unknownCommand(topic!)]);
  const rows = wanted.map(
    ({ name, alias, usage, description }) =>
      [`${name}${alias ? `|${alias}` : ''} ${usage}`, `-- ${description}`] as const,
  );
  return joinLines(columns(rows));
}

/** Splits a line into its command's name, that command if there is one, and the text that follows. */
export function splitLine(line: string): { name: string; command: TextCommand | undefined; rest: string } {
  const text = line.trimStart();
  const [typed] = NAME.exec(text)!;
  const name = typed.replace(/\s+/, ' ');
  return { name, command: textCommands.find((each) => isNamed(each, name)), rest: text.slice(typed.length) };
}

/** Whether an argument in a usage takes the word that some text starts with. A format or a flag may not. */
export function takes(parameter: string, text: string): boolean {
  if (parameter.startsWith('[/')) return text.startsWith('/');
  return !parameter.startsWith('[-') || `[${/^\S*/.exec(text)![0]}]` === parameter;
}

export const parametersOf = ({ usage }: TextCommand): string[] => usage.split(' ').filter(Boolean);

function readWords(command: TextCommand, text: string): string[] {
  const misuse = (): QomError => new QomError('bad-request', `Usage: ${command.name} ${command.usage}`);
  let rest = text.trim();
  const words = parametersOf(command).map((parameter) => {
    if (!rest && !parameter.startsWith('[')) throw misuse();
    if (!rest || !takes(parameter, rest)) return undefined;
    const [taken, inQuotes, bare] = parameter.includes('...')
      ? [rest, undefined, rest]
      : (WORD.exec(rest) ?? []);
    if (taken === undefined) throw new QomError('bad-request', 'A string lacks its closing quote.');
    rest = rest.slice(taken.length).trimStart();
    return bare ?? inQuotes!.replace(/\\(.)/gs, (_, char: string) => ESCAPES[char] ?? char);
  });
  if (rest) throw misuse();
  return words as string[];
}

export const errorText = (message: string): string => joinLines([`Error: ${message}`]);

/** Runs one line, and gives what it prints. A failure is printed too. */
export function runLine(monitor: Monitor, line: string): string | Promise<string> {
  if (line.length > LIMITS.textLine) return errorText(`A line may have at most ${LIMITS.textLine} bytes.`);
  if (!line.trim()) return '';
  const { name, command, rest } = splitLine(line);
  if (!command) return joinLines([unknownCommand(name)]);
  return settle(
    () => command.run(monitor, ...readWords(command, rest)),
    (text) => text ?? '',
    (error) => {
      monitor.host.onCommandError?.(error);
      return errorText(messageOf(error));
    },
  );
}
