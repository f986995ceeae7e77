import { Bus, Device, fieldsOf, partsOf, stateOf, type Line, type Machine } from '@qom/devices';
import { AliasRegion, ContainerRegion, RamRegion, type AddressSpace, type Mapping } from '@qom/ioport';
import { is, QomObject } from '@qom/kernel';
import { getProperty, listProperties, stringifyJson, type Json } from '@qom/properties';
import { lineGroups } from '../lookup.js';
import { hex, joinLines } from '../strings.js';
import { isSettable } from './help.js';

const ADDRESS_DIGITS = 16;
const LONGEST_VALUE = 200;
const MOST_DECODED = 256;

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

const section = (heading: string, lines: readonly string[]): string[] =>
  lines.length ? [`${heading}:`, ...indented(lines)] : [];

/** Shows a named value to a person: an integer in hex too, and only the start of a long one. */
function assignment(name: string, json: Json): string {
  const text = stringifyJson(json);
  if (/^\d+$/.test(text)) return `${name} = ${text} (0x${BigInt(text).toString(16)})`;
  return `${name} = ${text.slice(0, LONGEST_VALUE)}${text.length > LONGEST_VALUE ? '...' : ''}`;
}

function settings(device: Device): string[] {
  return listProperties(device)
    .filter(isSettable)
    .map(({ name }) => assignment(name, getProperty(device, name, 'json')));
}

/** What hangs from a device in the bus tree: its buses, and the devices inside it that are on no bus. */
export function partsBelow(holder: QomObject): (Bus | Device)[] {
  return [...holder.children.values()].flatMap((child) => {
    if (is(child, Bus)) return [child];
    if (!is(child, Device)) return partsBelow(child);
    return child.realized && !child.parentBus ? [child] : [];
  });
}

function qtreeLines(part: Bus | Device): string[] {
  if (is(part, Bus)) {
    return [
      `bus: ${part.childName}`,
      ...indented([`type ${part.type.name}`, ...[...part.devices].flatMap(qtreeLines)]),
    ];
  }
  const id = part.parent === part.machine.peripheral ? part.childName : '';
  const groups = (side: 'inputs' | 'outputs', label: string): string[] =>
    Array.from(lineGroups(part, side), ([name, lines]) => `${label} "${name}" ${lines.length}`);
  const details = [...groups('inputs', 'gpio-in'), ...groups('outputs', 'gpio-out'), ...settings(part)];
  return [
    `dev: ${part.type.name}, id "${id}"`,
    ...indented([...details, ...partsBelow(part).flatMap(qtreeLines)]),
  ];
}

/** Gives `info qtree`: the buses, their devices, and each device's lines and settings. */
export function formatQtree(machine: Machine): string {
  return joinLines(partsBelow(machine).flatMap(qtreeLines));
}

function qomTreeLines(object: QomObject): string[] {
  const children = [...object.children.values()].flatMap(qomTreeLines);
  return [`/${object.childName ?? ''} (${object.type.name})`, ...indented(children)];
}

/** Gives `info qom-tree`: an object and all that is below it, with their types. */
export function formatQomTree(object: QomObject): string {
  return joinLines(qomTreeLines(object));
}

function span(start: number, size: number): string {
  return `${hex(start, ADDRESS_DIGITS)}-${hex(start + (size - 1), ADDRESS_DIGITS)}`;
}

function mappingLine({ priority, region }: Mapping, base: number): string {
  const target = region instanceof AliasRegion ? region.target : region;
  const kind = target instanceof RamRegion ? (target.writable ? 'ram' : 'rom') : 'i/o';
  const name =
    region instanceof AliasRegion
      ? `alias ${region.name} @${target.name} ${span(region.offset, region.size)}`
      : region.name;
  const owner = is(region.owner, QomObject) ? ` of ${region.owner}` : '';
  return `${span(base, region.size)} (prio ${priority}, ${kind}): ${name}${owner}`;
}

/** A mapping at `base`, and below it what a container holds, or as much of that as an alias shows. */
function mappingLines(mapping: Mapping, base: number): string[] {
  let [inner, start] = [mapping.region, 0];
  while (inner instanceof AliasRegion) [inner, start] = [inner.target, start + inner.offset];
  const end = start + mapping.region.size;
  const held = (inner instanceof ContainerRegion ? inner.space.mappings : [])
    .filter((each) => each.base < end && start < each.base + each.region.size)
    .flatMap((each) => mappingLines(each, base + (each.base - start)));
  return [mappingLine(mapping, base), ...indented(held)];
}

function spaceLines(space: AddressSpace): string[] {
  const lines = space.mappings.flatMap((mapping) => mappingLines(mapping, mapping.base));
  return [`address-space: ${space.name}`, ...indented(lines), ''];
}

/** Gives `info mtree`: every mapping in memory space and port space, with its owner. */
export function formatMtree(machine: Machine): string {
  return joinLines([machine.memory, machine.ports].flatMap(spaceLines));
}

function lineState(line: Line, arrow: string, others: readonly Line[]): string {
  const ends = others.map(({ owner, label }) => `${owner?.path ?? 'the host'} ${label}`).join(', ');
  return `${line.label} = ${line.level ? 'high' : 'low'}${ends && ` ${arrow} ${ends}`}`;
}

/** Each register's fields on a line. Equal neighbours in an array share one. */
function decodedRegisters(device: Device): string[] {
  const lines: string[] = [];
  let run = { stem: '', text: '', first: '' };
  for (const [label, fields] of Object.entries(fieldsOf(device))) {
    const text = Object.entries(fields)
      .map(([name, value]) => `${name}=${value > 9 ? `0x${hex(value, 1)}` : value}`)
      .join(' ');
    const [stem] = label.split('[');
    if (stem === run.stem && text === run.text) lines[lines.length - 1] = `${run.first} to ${label}: ${text}`;
    else {
      run = { stem, text, first: label };
      lines.push(`${label}: ${text}`);
    }
  }
  const more = lines.length - MOST_DECODED;
  return more > 0 ? [...lines.slice(0, MOST_DECODED), `and ${more} more`] : lines;
}

/** The decoded registers of a device, and of the chips inside it. */
function fieldLines(device: Device): string[] {
  const chips = listProperties(device.constructor as typeof Device).flatMap(({ name }) => {
    const child = device.children.get(name);
    return is(child, Device) ? fieldLines(child).map((line) => `${name}/${line}`) : [];
  });
  return [...decodedRegisters(device), ...chips];
}

/** Gives `info device`: all that a device declares, as it is now. Looking changes nothing. */
export function formatDevice(device: Device): string {
  const { inputs, outputs, regions, timers } = partsOf(device);
  const state = Object.entries(stateOf(device)).map(([name, value]) => assignment(name, value));
  const mappings = regions.flatMap((region) => region.mappings);
  return joinLines([
    `${device}: ${device.type.description}`,
    ...section('properties', settings(device)),
    ...section('state', state),
    ...section('fields', fieldLines(device)),
    ...section(
      'inputs',
      inputs.map((line) => lineState(line, '<-', line.sources)),
    ),
    ...section(
      'outputs',
      outputs.map((line) => lineState(line, '->', line.targets)),
    ),
    ...section(
      'regions',
      mappings.map(({ space, base, region }) => `${region.name} = ${space.name} ${span(base, region.size)}`),
    ),
    ...section(
      'timers',
      timers.map((timer) => `${timer} = ${timer.pending ? `${timer.deadline} ns` : 'stopped'}`),
    ),
  ]);
}
