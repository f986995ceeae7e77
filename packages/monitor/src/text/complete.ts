import type { Machine } from '@qom/devices';
import { descendants, is, tryResolve, type QomObject } from '@qom/kernel';
import { listProperties, type Property } from '@qom/properties';
import { typesOfKind, type TypeKind } from '../catalog.js';
import { isSettable } from '../format/help.js';
import type { Monitor } from '../monitor.js';
import { parametersOf, splitLine, takes, textCommands } from './run.js';

function objectAt(machine: Machine, path: string): QomObject | undefined {
  try {
    return tryResolve(machine.root, path);
  } catch {
    // An ambiguous path has no completions.
    return undefined;
  }
}

function paths(machine: Machine, word: string): string[] {
  const folder = word.slice(0, word.lastIndexOf('/') + 1);
  if (!folder) return ['/', ...machine.peripheral.children.keys(), ...machine.objects.children.keys()];
  return Array.from(objectAt(machine, folder)?.children.keys() ?? [], (name) => folder + name);
}

function valuesOf(machine: Machine, property: Property | undefined): readonly string[] {
  const type = property?.type.kind === 'optional' ? property.type.element : property?.type;
  if (type?.kind === 'bool') return ['on', 'off'];
  if (type?.kind !== 'link') return type?.values ?? [];
  const targets = [...descendants(machine.root)].filter((object) => is(object, type.target!));
  return targets.map((object) => (object.parent === machine.chardevs ? object.childName! : object.path));
}

/** Completes `TYPE,key=value,…`. */
function options(machine: Machine, kind: TypeKind, word: string): string[] {
  const types = typesOfKind(machine.types, kind);
  if (!word.includes(',')) return [...types.keys(), 'help'];
  const type = types.get(word.split(',')[0]);
  const properties = type ? listProperties(type).filter(isSettable) : [];
  const head = word.slice(0, word.lastIndexOf(',') + 1);
  const [key, value] = word.slice(head.length).split('=');
  if (value === undefined) {
    const keys = ['id', ...(kind === 'device' ? ['bus'] : []), ...properties.map(({ name }) => name)];
    return [...keys.map((name) => `${head}${name}=`), `${head}help`];
  }
  const values =
    key === 'bus'
      ? machine.buses.map((bus) => bus.childName)
      : valuesOf(
          machine,
          properties.find(({ name }) => name === key),
        );
  return values.map((each) => `${head}${key}=${each}`);
}

const commandNames = (): string[] => textCommands.map(({ name }) => name.split(' ')[0]);

/** What an argument may be, by its name in a usage. `given` holds the arguments before it. */
function candidates(
  monitor: Monitor,
  name: string,
  word: string,
  given: Map<string, string>,
): Iterable<string> {
  const { machine } = monitor;
  const object = objectAt(machine, given.get('PATH') ?? '');
  const properties = object ? listProperties(object) : [];
  switch (name) {
    case 'PATH':
      return paths(machine, word);
    case 'PROPERTY':
      return properties.map((property) => property.name);
    case 'VALUE':
      return valuesOf(
        machine,
        properties.find((property) => property.name === given.get('PROPERTY')),
      );
    case 'DEVICE':
      return word.includes('/') ? paths(machine, word) : machine.peripheral.children.keys();
    case 'OBJECT':
      return machine.objects.children.keys();
    case 'CHARDEV':
      return machine.chardevs.children.keys();
    case 'DRIVER':
      return options(machine, 'device', word);
    case 'TYPE':
      return options(machine, 'object', word);
    case 'BACKEND':
      return options(machine, 'chardev', word);
    case 'COMMAND':
      return monitor.commands.keys();
    case 'TOPIC':
      return commandNames();
    default:
      return [];
  }
}

/** What may follow `before`, which is the line up to the word being typed. */
function following(monitor: Monitor, before: string, word: string): Iterable<string> {
  if (!before.trim()) return commandNames();
  if (before.trim() === 'info') return textCommands.flatMap(({ name }) => name.split(' ').slice(1));
  const { command, rest } = splitLine(before);
  const words = rest.split(/\s+/).filter(Boolean);
  const given = new Map<string, string>();
  for (const parameter of command ? parametersOf(command) : []) {
    if (!takes(parameter, words[0] ?? word)) continue;
    const name = /[A-Z]+/.exec(parameter)?.[0] ?? '';
    if (!words.length) return candidates(monitor, name, word, given);
    given.set(name, words.shift()!);
  }
  return [];
}

/** The words that may stand for the last one of a line, and that word. */
export function complete(monitor: Monitor, line: string): [completions: string[], word: string] {
  const word = line.split(/\s/).at(-1)!;
  const all = new Set(following(monitor, line.slice(0, line.length - word.length), word));
  return [[...all].filter((each) => each.startsWith(word)).sort(), word];
}
