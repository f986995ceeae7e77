import { QomError, resolve, suggest } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineDevice } from '../declare/define-device.js';
import { partsOf } from '../declare/introspection.js';
import { Device } from '../device/device.js';
import { membersOf } from '../device/layout.js';
import { isDevice } from '../device/lifecycle.js';
import { cut, type InputLine, type Line, type OutputLine } from '../lines/lines.js';
import { checkOptions } from '../support/arguments.js';
import type { Machine } from './machine.js';

/** What {@link addWire} joins. An end is a device's id or path, a slash, and a line: `button/out`, `pic-master/ir[5]`. */
export interface WireOptions {
  /** The output. */
  readonly from: string;
  /** The input. */
  readonly to: string;
  /** Its name under `/machine/peripheral`. By default that is made from its ends. */
  readonly id?: string;
}

const END = /^(.+)\/([^/[\]]+)(?:\[(\d+)])?$/s;

const badWire = (message: string): QomError => new QomError('bad-wire', message);

function whyNoLine(device: Device, side: 'inputs' | 'outputs', name: string, field: string): string {
  const other = side === 'inputs' ? 'outputs' : 'inputs';
  if (partsOf(device)[other].some((line) => line.name === field))
    return `'${name}' is one of the ${other} of ${device}. A wire goes from an output to an input.`;
  const names = new Set(partsOf(device)[side].map((line) => line.name));
  const hint = suggest(field, names) || ` It has ${[...names].join(', ') || 'none'}.`;
  return `${device} has no ${side.slice(0, -1)} '${name}'.${hint}`;
}

/** The lines of a child that a device shows as its own through a getter, as a serial port does its chip's `irq`. */
function lentLines(device: Device, side: 'inputs' | 'outputs', field: string): (InputLine | OutputLine)[] {
  const lent = [...device.children.values()].filter(isDevice).flatMap((child) => [...partsOf(child)[side]]);
  return lent.some((line) => line.name === field)
    ? lent.filter((line) => [membersOf(device)[field]].flat().includes(line))
    : [];
}

function findLine(machine: Machine, end: string, side: 'outputs'): OutputLine;
function findLine(machine: Machine, end: string, side: 'inputs'): InputLine;
function findLine(machine: Machine, end: string, side: 'inputs' | 'outputs'): Line {
  const [, path, name, index] = (END.exec(end) ?? []) as (string | undefined)[];
  if (path === undefined || name === undefined)
    throw badWire(`The end of a wire is DEVICE/LINE or DEVICE/LINE[N], not '${end}'.`);
  const device =
    (machine.peripheral.children.get(path) as Device | undefined) ?? resolve(machine.root, path, Device);
  const field = name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
  const lines = partsOf(device)[side].filter((line) => line.name === name || line.name === field);
  if (lines.length === 0) lines.push(...lentLines(device, side, field));
  if (lines.length === 0) throw badWire(whyNoLine(device, side, name, field));
  const line = index === undefined && lines.length > 1 ? undefined : lines[Number(index ?? 0)];
  if (line) return line;
  const choices = lines.length > 1 ? `${lines[0].label} to ${lines.at(-1)!.label}` : lines[0].label;
  throw badWire(`'${end}' is not one line. ${device} has ${choices}.`);
}

/**
 * A wire that {@link addWire} has made. It is a peripheral, so a snapshot asks for the same wires as it does for
 * the same devices, and `machine.unplug` cuts it. It goes when the device at either end does.
 */
export class WireDevice extends defineDevice(Device, {
  name: 'qom-wire',
  description: 'A wire that a user has added',
  userCreatable: false,
  properties: {
    from: { type: t.string, description: "The output, after its device's path" },
    to: { type: t.string, description: "The input, after its device's path" },
  },
}) {
  /** Connects the lines. */
  protected override onRealize(): void {
    const { machine } = this;
    const [output, input] = [findLine(machine, this.from, 'outputs'), findLine(machine, this.to, 'inputs')];
    const others = output.wires;
    // The input hears of a high level as it is connected, and its handler may throw.
    this.untilUnrealize(() =>
      output.wires.filter((wire) => wire.input === input && !others.includes(wire)).forEach(cut),
    );
    output.connect(input);
    this.untilUnrealize(
      machine.on('unrealize', (device) => {
        if (device === output.owner || device === input.owner) this.parent?.removeChild(this.childName!);
      }),
    );
  }
}

const pathOf = (line: Line): string => `${line.owner!.path}/${line.label}`;

const idPart = (line: Line): string =>
  pathOf(line)
    .replace(/^\/machine\/(peripheral\/)?|]/g, '')
    .replace(/[^\w-]/g, '.');

/**
 * Connects an output of one of a machine's devices to an input, by name, at any time. The input takes on the
 * present level, and the wire stays through resets. If that fails, there is no wire.
 */
export function addWire(machine: Machine, options: WireOptions): WireDevice {
  checkOptions(options, ['from', 'to', 'id'], 'addWire');
  const output = findLine(machine, t.string.check(options.from, "A wire's 'from'"), 'outputs');
  const input = findLine(machine, t.string.check(options.to, "A wire's 'to'"), 'inputs');
  if (output.targets.includes(input)) throw badWire(`There is a wire from ${output} to ${input} already.`);
  const { id = `wire-${idPart(output)}-to-${idPart(input)}` } = options;
  return machine.plug(new WireDevice({ from: pathOf(output), to: pathOf(input) }), { id });
}
