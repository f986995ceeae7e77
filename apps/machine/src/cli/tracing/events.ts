import { trace, type Machine, type TraceEvent } from '@qom/devices';
import { suggest, tryResolve, type QomObject } from '@qom/kernel';
import { hex } from '../../loaders/program.js';
import { printable } from '../errors.js';
import { warn } from '../host/exit.js';
import type { OutputFile } from '../host/output-file.js';
import { EVENT_KINDS } from './names.js';

type Kind = TraceEvent['type'];

const KINDS = Object.keys(EVENT_KINDS) as Kind[];

/** Virtual time in seconds, to the nanosecond. */
export function timestamp(time: number): string {
  const digits = String(time).padStart(10, '0');
  return `${digits.slice(0, -9)}.${digits.slice(-9)}`;
}

function detailOf(event: TraceEvent): string {
  if (event.type === 'line') return `${event.line.label} = ${Number(event.level)}`;
  if (event.type === 'reset') return event.kind ? `${event.phase} ${event.kind}` : event.phase;
  const { direction, space, address, width, register, value, fields = {} } = event;
  const shown = value === undefined ? '' : ` = 0x${value.toString(16).padStart(2 * width, '0')}`;
  const decoded = Object.entries(fields).map(([name, bits]) => ` ${name}=${bits > 9 ? hex(bits) : bits}`);
  return `${direction} ${space} ${hex(address)}/${width}${register ? ` ${register}` : ''}${shown}${decoded.join('')}`;
}

/** Whether a name matches a pattern in which `*` is any text and `?` any character. */
function matches(pattern: string, name: string): boolean {
  let [p, n, star, resume] = [0, 0, -1, 0];
  while (n < name.length) {
    if (pattern[p] === '*') [star, resume] = [++p, n];
    else if (pattern[p] === '?' || pattern[p] === name[n]) [p, n] = [p + 1, n + 1];
    else if (star < 0) return false;
    else [p, n] = [star, ++resume];
  }
  return /^\**$/.test(pattern.slice(p));
}

/** What a pattern may call an object: the path, name or type of itself or of what it is a part of. */
function namesOf(object: QomObject, machine: Machine): string[] {
  const own = [object.path, object.childName ?? '', object.type.name];
  const { parent } = object;
  return parent && parent !== machine && object !== machine ? [...own, ...namesOf(parent, machine)] : own;
}

/** One `-trace` pattern: `KIND`, `DEVICE` or `KIND:DEVICE`, after a `-` if it leaves events out. */
class Pattern {
  readonly excludes: boolean;
  readonly kinds: readonly Kind[];
  readonly device: string;

  constructor(readonly text: string) {
    this.excludes = text.startsWith('-');
    const body = text.slice(Number(this.excludes));
    const [head, device = '*'] = body.split(/:(.*)/s);
    const kinds = KINDS.filter((kind) => matches(head, kind));
    [this.kinds, this.device] = kinds.length > 0 ? [kinds, device] : [KINDS, body];
  }

  covers(names: readonly string[]): boolean {
    return names.some((name) => matches(this.device, name));
  }
}

function warnOfStrays(machine: Machine, patterns: readonly Pattern[]): void {
  const names = [machine, ...machine.devices, ...machine.buses].flatMap((each) => namesOf(each, machine));
  for (const { text, device } of patterns.filter((pattern) => !pattern.covers(names)))
    warn(`-trace ${text} matches nothing yet.${suggest(device, [...KINDS, ...names])}`);
}

/** Writes a line to `file` for each event that the patterns choose. Of those that match, the last decides. */
export function traceEvents(
  machine: Machine,
  texts: readonly string[],
  file: OutputFile,
  fields: boolean,
): void {
  const patterns = texts.map((text) => new Pattern(text));
  warnOfStrays(machine, patterns);
  const chosen = new Map<string, readonly Kind[]>();
  machine.on('realize', () => chosen.clear());

  function kindsAt(path: string): readonly Kind[] {
    if (!chosen.has(path)) {
      const object = tryResolve(machine, path);
      const covering = patterns.filter((pattern) =>
        pattern.covers(object ? namesOf(object, machine) : [path]),
      );
      const isChosen = (kind: Kind): boolean =>
        covering.findLast(({ kinds }) => kinds.includes(kind))?.excludes === false;
      chosen.set(path, KINDS.filter(isChosen));
    }
    return chosen.get(path)!;
  }

  const types = patterns.flatMap(({ kinds, excludes }) => (excludes ? [] : kinds));
  trace(
    machine,
    (event) => {
      const { time, type, path } = event;
      if (kindsAt(path).includes(type))
        file.write(`${timestamp(time)} ${type} ${printable(`${path} ${detailOf(event)}`)}\n`);
    },
    { types, fields },
  );
}
