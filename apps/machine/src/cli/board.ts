import { Device, type Machine } from '@qom/devices';
import { create, isSubtype, type Class, type QomObject, type Registry, type Type } from '@qom/kernel';
import { findType } from '@qom/monitor';
import { listProperties, readOptions, setProperty, t, type Json, type ValueForm } from '@qom/properties';
import { badOption, codeOf } from './errors.js';
import type { CommandLine } from './options/command-line.js';
import { Option } from './options/option.js';
import { isIdleMachineItem } from './options/unsupported.js';

/** The board when none is chosen. */
export const DEFAULT_BOARD = 'isapc';

/** The items of `-machine` that are for the command, and not properties of the board. */
export const COMMAND_ITEMS = {
  accel: 'The same as -accel',
  dumpdtb: 'Write the device tree to this file, and exit',
  firmware: 'The same as -bios',
  kernel: 'The same as -kernel',
  initrd: 'The same as -initrd',
  append: 'The same as -append',
  dtb: 'The same as -dtb',
};

/** Whether an item of `-machine` is for the command. The newer ones give way to a board's own properties. */
export function isCommandItem(board: Class<QomObject>, key: string): boolean {
  if (!['initrd', 'append', 'dtb'].includes(key)) return Object.hasOwn(COMMAND_ITEMS, key);
  return !listProperties(board).some(({ name }) => name === key);
}

/** A property's value as the user gave it. */
interface Setting {
  readonly option: Option;
  readonly name: string;
  readonly value: Json;
  readonly form: ValueForm;
}

/** Some text that the user gave, and the option that it was in. */
export interface Argument {
  readonly option: Option;
  readonly text: string;
}

/** The last `-machine` that has this item, and the item's value. */
export function machineItem(line: CommandLine, key: string): Argument | undefined {
  const option = line.all('machine').findLast((each) => Object.hasOwn(each.items('type').values, key));
  return (
    option && {
      option,
      text: option.blaming(() => t.string.check(option.items('type').values[key], `'${key}'`)),
    }
  );
}

function machineSettings(line: CommandLine, type: Class<QomObject>): Setting[] {
  const own = listProperties(type).map(({ name }) => name);
  return line.all('machine').flatMap((option) => {
    const { values, form } = option.items('type');
    return Object.entries(values)
      .filter(([name]) => name !== 'type' && !isCommandItem(type, name))
      .filter(([name, value]) => own.includes(name) || !option.blaming(() => isIdleMachineItem(name, value!)))
      .map(([name, value]) => ({ option, name, value: value!, form }));
  });
}

/** A default may be for any type, so the nearest name is sought among all, unless the name is QEMU's. */
function deviceType(types: Registry, name: string): Type {
  try {
    return types.has(name) ? types.get(name) : findType(types, 'device', name);
  } catch (error) {
    if (codeOf((error as Error).cause) === 'not-supported') throw error;
    return types.get(name);
  }
}

function readGlobal(types: Registry, option: Option): Setting & { type: Class<QomObject> } {
  const short = /^([^=,]+?)\.([^=,]+)=(.*)$/s.exec(option.text);
  const { driver, property, value } = short
    ? { driver: short[1], property: short[2], value: short[3] }
    : /^[^=]+$/.test(option.text)
      ? {}
      : option.read({ driver: t.string, property: t.string, value: t.string });
  if (driver === undefined || property === undefined || value === undefined)
    throw badOption('A default is TYPE.PROP=VALUE, or has a driver, a property and a value.');
  const type = deviceType(types, driver);
  if (!isSubtype(type, Device)) throw badOption(`'${driver}' is not a type of device.`);
  return { option, name: property, value, form: 'text', type: type as Class<QomObject> };
}

/** The size that `-m` gives, in bytes. */
function ramSize(option: Option): number {
  const { size } = option.read({ size: t.string }, 'size');
  if (size === undefined) throw option.refuse("RAM needs a 'size'.");
  const hasNoUnit = /^([\d.]+|0x[\da-f]+)$/i.test(size) && Number(size) >= 0;
  return option.blaming(() => t.size.parse(hasNoUnit ? `${Number(size)}M` : size, "'size'"));
}

/** The board that a command line describes. Its links are set later, once their targets exist. */
export class Board {
  readonly machine: Machine;
  readonly #links: Setting[];
  readonly #globals: ReturnType<typeof readGlobal>[];
  /** The option that chose it, which answers for a board that cannot be built. */
  readonly #choice: Option;

  constructor(
    private readonly line: CommandLine,
    types: Registry,
  ) {
    const fallback = line.has('demo') ? 'virt' : DEFAULT_BOARD;
    const { option, text } = machineItem(line, 'type') ?? {
      option: new Option('machine', fallback),
      text: fallback,
    };
    const type = option.blaming(() => findType(types, 'board', line.boardNames.get(text) ?? text));
    this.#choice = option;
    this.#globals = line.all('global').map((each) => each.blaming(() => readGlobal(types, each)));
    const settings: Setting[] = [
      ...this.#globals.filter((global) => isSubtype(type, global.type)),
      ...machineSettings(line, type),
      ...line
        .all('m')
        .map((option) => ({ option, name: 'ram-size', value: ramSize(option), form: 'json' as const })),
    ];
    const isLink = ({ name }: Setting): boolean =>
      listProperties(type).some((each) => each.name === name && each.type.target);
    this.#links = settings.filter(isLink);
    const values = settings
      .filter((setting) => !isLink(setting))
      .map(({ option, name, value, form }) =>
        option.blaming(() => readOptions(type, { [name]: value }, form)),
      );
    this.machine = option.blaming(() => create(type, Object.assign({}, ...values) as object));
    this.machine.types.register(...types.list());
  }

  /** Sets the defaults and the links, and builds the board. */
  realize(): void {
    const { machine, line } = this;
    for (const { option, type, name, value, form } of this.#globals)
      option.blaming(() => machine.defaults.set(type, readOptions(type, { [name]: value }, form, machine)));
    for (const { option, name, value, form } of this.#links)
      option.blaming(() => setProperty(machine, name, value, form));
    const { memoryBackend } = machine;
    if (line.has('m') && memoryBackend && memoryBackend.size !== machine.ramSize)
      throw line
        .last('m')!
        .refuse(`The 'size' differs from that of the memory backend, ${memoryBackend.size} bytes.`);
    if (line.has('machine')) this.#choice.blaming(() => machine.realize());
    else machine.realize();
  }
}
