import type { JsonObject } from '@qom/properties';
import { wiresOf } from '../commands/wires.js';
import type { Monitor } from '../monitor.js';
import { parseNumber } from '../numbers.js';
import { parseOptions } from '../options.js';
import { settle } from '../settle.js';
import { joinLines } from '../strings.js';
import type { TextCommand } from './command.js';

/** Runs a QMP command for its effect. It may be a user's own, and so async. */
function perform(monitor: Monitor, command: string, args?: JsonObject): void | Promise<void> {
  return settle(
    () => monitor.execute(command, args),
    () => {},
  );
}

/** Prints one member of a QMP command's result, if it is there. */
function showMember(command: string, key: string): TextCommand['run'] {
  return (monitor) =>
    settle(
      () => monitor.execute(command),
      (result) => joinLines([(result as JsonObject | null)?.[key] ?? []].flat().map(String)),
    );
}

/** The text monitor's forms of QMP commands that a user may have replaced. */
export const forwardedCommands: TextCommand[] = [
  {
    name: 'info name',
    usage: '',
    description: "Shows the machine's name",
    run: showMember('query-name', 'name'),
  },
  {
    name: 'info uuid',
    usage: '',
    description: "Shows the machine's UUID",
    run: showMember('query-uuid', 'UUID'),
  },
  {
    name: 'info wires',
    usage: '',
    description: 'Lists the wires that users have added',
    run: ({ machine }) =>
      joinLines(Array.from(wiresOf(machine), ([id, { from, to }]) => `${id}: ${from} -> ${to}`)),
  },
  {
    name: 'wire_add',
    usage: 'ENDS...',
    description: 'Connects two lines, given as from=DEVICE/OUTPUT,to=DEVICE/INPUT',
    run: (monitor, text) => perform(monitor, 'wire-add', parseOptions(text).values),
  },
  {
    name: 'wire_del',
    usage: 'WIRE',
    description: 'Cuts a wire',
    run: (monitor, id) => perform(monitor, 'wire-del', { id }),
  },
  {
    name: 'pmemsave',
    usage: 'ADDRESS SIZE FILE',
    description: 'Writes physical memory to a file',
    run: (monitor, address, size, filename) =>
      perform(monitor, 'pmemsave', { val: parseNumber(address), size: parseNumber(size), filename }),
  },
  {
    name: 'migrate_incoming',
    usage: 'URI',
    description: 'Loads the machine from file:PATH, as -incoming defer waits for',
    run: (monitor, uri) => perform(monitor, 'migrate-incoming', { uri }),
  },
  {
    name: 'system_powerdown',
    usage: '',
    description: 'Presses the power button',
    run: (monitor) => perform(monitor, 'system_powerdown'),
  },
];
