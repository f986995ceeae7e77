import type { Registry } from '@qom/kernel';
import { formatHelp } from '@qom/monitor';
import { COMMAND_ITEMS, DEFAULT_BOARD } from './board.js';
import { SHORT_FORMS } from './chardevs/short-form.js';
import { FEATURES } from './features.js';
import { row, rows } from './help-rows.js';
import type { CommandLine } from './options/command-line.js';
import type { Option } from './options/option.js';
import { OPTION_GROUPS, type OptionSpec } from './options/table.js';
import { EVENT_KINDS, LOG_ITEMS } from './tracing/names.js';
import { PRODUCT, versionText } from './product.js';

/** This begins a line, and xv6's Makefile looks for a line that begins with -gdb. */
const DEV_USERS = '-gdb, -serial, the monitors and others';

/** For each option that makes an object, its kind of type and the key that names that. */
const CREATORS = {
  device: ['device', 'driver'],
  object: ['object', 'qom-type'],
  chardev: ['chardev', 'backend'],
  machine: ['board', 'type'],
} as const;

function usage(): string {
  const groups = Object.entries(OPTION_GROUPS).map(([heading, options]) => {
    const lines = Object.entries<OptionSpec>(options).map(([name, { value, help }]) =>
      row(value ? `-${name} ${value}` : `-${name}`, help),
    );
    return `${heading}:\n${lines.join('')}\n`;
  });
  return `${PRODUCT}\nUsage: qom-machine [options]\n\n${groups.join('')}An option takes one dash or two. The default board is ${DEFAULT_BOARD}.\n${DEV_USERS} take a DEV, which is ${SHORT_FORMS}.\n`;
}

function typeHelp(option: Option, types: Registry, line: CommandLine): string | undefined {
  const [kind, key] = CREATORS[option.name as keyof typeof CREATORS];
  const { values, help } = option.items(key);
  if (!help && values[key] !== 'help') return undefined;
  const name = values[key] === undefined || values[key] === 'help' ? undefined : String(values[key]);
  const inFile = kind === 'board' && line.boardNames.get(name!);
  const text = option.blaming(() => formatHelp(types, kind, inFile || name));
  return kind === 'board' && name ? `${text}\nAlso:\n${rows(COMMAND_ITEMS)}` : text;
}

function helpOf(option: Option, types: Registry, line: CommandLine): string | undefined {
  if (option.name === 'help') return usage();
  if (option.name === 'version') return versionText();
  if (option.name in CREATORS) return typeHelp(option, types, line);
  if (option.text !== 'help' && option.text !== '?') return undefined;
  if (option.name === 'accel') return 'Accelerators:\ntcg\nqtest\n';
  if (option.name === 'display') return 'Displays:\nnone\n';
  if (option.name === 'd') return `Log items, with commas between them:\n${rows(LOG_ITEMS)}`;
  if (option.name !== 'trace') return undefined;
  return `A pattern is KIND, DEVICE or KIND:DEVICE, with * and ? as wildcards. A leading - leaves events out.
DEVICE is an id, a type or a path, and includes that device's parts. KIND is one of:\n${rows(EVENT_KINDS)}`;
}

/** The help that a command line asks for, if it asks for any. */
export function helpText(line: CommandLine, types: Registry): string | undefined {
  for (const option of line.options) {
    const text = FEATURES.reduce(
      (found, each) => found ?? each.help?.(option, types),
      helpOf(option, types, line),
    );
    if (text !== undefined) return text;
  }
  return undefined;
}
