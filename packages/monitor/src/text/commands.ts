import { listProperties, parseJson, setProperty, stringifyJson, t, type JsonObject } from '@qom/properties';
import { openChardev } from '../commands/chardevs.js';
import { describeProperties } from '../commands/objects.js';
import { addObject, hotAddDevice, TYPE_KEYS } from '../creation.js';
import { formatHelp } from '../format/help.js';
import { findObject } from '../lookup.js';
import type { Monitor } from '../monitor.js';
import { parseNumber } from '../numbers.js';
import { parseOptions, type Options } from '../options.js';
import { settle } from '../settle.js';
import { joinLines } from '../strings.js';
import type { TextCommand } from './command.js';

const CREATORS = {
  device: ({ machine }: Monitor, options: Options) => void hotAddDevice(machine, options),
  object: ({ machine }: Monitor, options: Options) => void addObject(machine, options),
  chardev: openChardev,
};

/** Runs a QMP command, and prints its result. */
function show(monitor: Monitor, command: string, args: JsonObject): string | Promise<string> {
  return settle(
    () => monitor.execute(command, args),
    (result) => joinLines([stringifyJson(result)]),
  );
}

/** Runs a QMP command that returns nothing, with its one argument if it has a `key`. */
function forward(command: string, key?: string): TextCommand['run'] {
  return (monitor, word) => void monitor.execute(command, key === undefined ? {} : { [key]: word });
}

function create(kind: keyof typeof CREATORS): TextCommand['run'] {
  return (monitor, text) => {
    const options = parseOptions(text, TYPE_KEYS[kind]);
    if (options.help)
      return formatHelp(
        monitor.machine.types,
        kind,
        t.optional(t.string).check(options.values[TYPE_KEYS[kind]]),
      );
    return CREATORS[kind](monitor, options);
  };
}

function list({ machine }: Monitor, path: string | undefined): string {
  if (path === undefined) return '/\n';
  const properties = describeProperties(listProperties(findObject(machine, path)));
  return joinLines(properties.map(({ name, type }) => `${name} (${type})`));
}

function set(
  { machine }: Monitor,
  json: string | undefined,
  path: string,
  property: string,
  value: string,
): void {
  setProperty(findObject(machine, path), property, json ? parseJson(value) : value, json ? 'json' : 'text');
}

function readRing(monitor: Monitor, device: string, size: string): string {
  const text = monitor.execute('ringbuf-read', {
    device,
    size: t.size.parse(size, 'The size'),
  }) as string;
  return joinLines(text.split(/\r?\n/));
}

function sendKeys(monitor: Monitor, chord: string, hold: string | undefined): void {
  const keys = chord
    .split('-')
    .map((key) =>
      key.startsWith('0x') ? { type: 'number', data: parseNumber(key) } : { type: 'qcode', data: key },
    );
  monitor.execute('send-key', { keys, 'hold-time': hold === undefined ? undefined : parseNumber(hold) });
}

export const actionCommands: TextCommand[] = [
  {
    name: 'qom-list',
    usage: '[PATH]',
    description: "Lists an object's properties and children",
    run: list,
  },
  {
    name: 'qom-get',
    usage: 'PATH PROPERTY',
    description: 'Shows a property',
    run: (monitor, path, property) => show(monitor, 'qom-get', { path, property }),
  },
  {
    name: 'qom-set',
    usage: '[-j] PATH PROPERTY VALUE...',
    description: 'Sets a property; with -j, the value is JSON',
    run: set,
  },
  {
    name: 'device_add',
    usage: 'DRIVER[,OPTIONS]...',
    description: "Plugs in a device; try 'help' and 'DRIVER,help'",
    run: create('device'),
  },
  { name: 'device_del', usage: 'DEVICE', description: 'Unplugs a device', run: forward('device_del', 'id') },
  { name: 'object_add', usage: 'TYPE[,OPTIONS]...', description: 'Creates an object', run: create('object') },
  { name: 'object_del', usage: 'OBJECT', description: 'Removes an object', run: forward('object-del', 'id') },
  {
    name: 'chardev-add',
    usage: 'BACKEND[,OPTIONS]...',
    description: 'Creates a character device',
    run: create('chardev'),
  },
  {
    name: 'chardev-remove',
    usage: 'CHARDEV',
    description: 'Removes a character device',
    run: forward('chardev-remove', 'id'),
  },
  {
    name: 'ringbuf_read',
    usage: 'CHARDEV SIZE',
    description: 'Takes the oldest bytes out of a ring buffer',
    run: readRing,
  },
  {
    name: 'ringbuf_write',
    usage: 'CHARDEV DATA',
    description: 'Puts text in a ring buffer',
    run: (monitor, device, data) => void monitor.execute('ringbuf-write', { device, data }),
  },
  {
    name: 'sendkey',
    usage: 'KEYS [MS]',
    description: 'Presses keys together, such as ctrl-alt-delete',
    run: sendKeys,
  },
  {
    name: 'savevm',
    usage: 'FILE',
    description: 'Saves the machine to a file',
    run: forward('savevm', 'filename'),
  },
  {
    name: 'loadvm',
    usage: 'FILE',
    description: 'Loads the machine from a file',
    run: forward('loadvm', 'filename'),
  },
  {
    name: 'migrate',
    usage: 'URI',
    description: 'Saves the machine to file:PATH, and pauses it',
    run: forward('migrate', 'uri'),
  },
  { name: 'system_reset', usage: '', description: 'Resets the machine', run: forward('system_reset') },
  { name: 'stop', alias: 's', usage: '', description: 'Pauses the machine', run: forward('stop') },
  { name: 'cont', alias: 'c', usage: '', description: 'Sets the machine running', run: forward('cont') },
  { name: 'quit', alias: 'q', usage: '', description: 'Ends the application', run: forward('quit') },
  {
    name: 'qmp',
    usage: 'COMMAND [JSON...]',
    description: "Runs any QMP command, such as a plug-in's",
    run: (monitor, name, json = '{}') => show(monitor, name, parseJson(json) as JsonObject),
  },
];
