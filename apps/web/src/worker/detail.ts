import { Bus, Debuggable, Device, InputLine, partsOf } from '@qom/devices';
import type { Line, OutputLine, Timer } from '@qom/devices';
import type { Region } from '@qom/ioport';
import { is, QomObject, type TypeInfo } from '@qom/kernel';
import { getProperty, listProperties, stringifyJson, type Property } from '@qom/properties';
import { formatDuration, formatSize, hex } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { Detail, LineReading, PropertyReading, Reading } from '../common/model.js';
import type { RegisterWatch } from './registers.js';
import { descriptionOf, idOf, memberOf, schemaOf, showValue, summaryOf } from './values.js';

const lineageOf = (type: TypeInfo | undefined): string[] =>
  type ? [type.name, ...lineageOf(type.parent)] : [];

/** A writable property's value, as a user would type it. */
function editableText(object: QomObject, name: string): string {
  const json = getProperty(object, name, 'json');
  if (typeof json === 'boolean') return json ? 'on' : 'off';
  return typeof json === 'string' ? json : json === null ? '' : stringifyJson(json);
}

function readProperty(object: QomObject, { name, type, description, access }: Property): PropertyReading {
  const writable = access === 'writable';
  const target = type.kind === 'link' ? getProperty(object, name) : undefined;
  return {
    name,
    description,
    type: type.name,
    writable,
    value: writable ? editableText(object, name) : showValue(() => getProperty(object, name)),
    choices: type.kind === 'bool' ? ['on', 'off'] : type.kind === 'enum' ? type.values : undefined,
    target: target instanceof QomObject ? target.path : undefined,
  };
}

function readLine(line: Line, description: string): LineReading {
  const peers: Line[] = line instanceof InputLine ? line.sources : (line as OutputLine).targets;
  const direction = line instanceof InputLine ? 'input' : 'output';
  return {
    id: idOf(line),
    label: line.label,
    direction,
    description,
    level: line.level,
    peers: peers.map(idOf),
  };
}

/** A device's lines. Of a long array, only those that are wired or high are shown. */
function readLines(device: Device): LineReading[] {
  return schemaOf(device).lines.flatMap(({ name, description }) => {
    const lines = [memberOf(device, name) as Line | Line[]].flat().map((line) => readLine(line, description));
    return lines.length > LIMITS.items
      ? lines.filter(({ peers, level }) => level || peers.length > 0)
      : lines;
  });
}

function readTimers(device: Device): Reading[] {
  return schemaOf(device).timers.map(({ name, description }) => {
    const { pending, deadline } = memberOf(device, name) as Timer;
    const value = pending ? `in ${formatDuration(deadline - device.clock.now)}` : 'stopped';
    return { name, description: descriptionOf({ name, description }), value };
  });
}

function readRegions(device: Device): Reading[] {
  return schemaOf(device).regions.flatMap(({ name, description }) =>
    [memberOf(device, name) as Region | Region[]]
      .flat()
      .slice(0, LIMITS.items)
      .map((region) => {
        const places = region.mappings.map(({ space, base }) => `at ${hex(base)} in ${space.name}`);
        const value = `${formatSize(region.size)} ${places.join(', ') || 'unmapped'}`;
        return { name: region.name, description: descriptionOf({ name, description }), value };
      }),
  );
}

function readCpu(cpu: Debuggable): Reading[] {
  const [main = []] = Object.values(cpu.debugTarget().features);
  return main.map((register) => ({ name: register.name, value: hex(register.read()) }));
}

/** An object's declared state, as text. */
export function readState(object: QomObject): (Reading & { isRegister: boolean })[] {
  return schemaOf(object).state.map(({ name, description, kind }) => ({
    name,
    description: descriptionOf({ name, description }),
    value: showValue(() => memberOf(object, name)),
    isRegister: kind === 'register',
  }));
}

/** All that an object declares, as it is now. Looking changes nothing. */
export function readDetail(watch: RegisterWatch): Detail {
  const { object } = watch;
  const device = is(object, Device) && object.realized ? object : undefined;
  const lines = device ? readLines(device) : [];
  const lineCount = device ? partsOf(device).inputs.length + partsOf(device).outputs.length : 0;
  const parts = new Set([...object.children.values(), ...(is(object, Bus) ? object.devices : [])]);
  return {
    ...summaryOf(object),
    lineage: lineageOf(object.type),
    description: object.type.description,
    registers: watch.read(),
    cpuRegisters: is(device, Debuggable) ? readCpu(device) : [],
    properties: listProperties(object)
      .filter(({ type }) => type.kind !== 'child')
      .map((property) => readProperty(object, property)),
    state: readState(object).filter(({ isRegister }) => !isRegister),
    lines,
    timers: device ? readTimers(device) : [],
    regions: device ? readRegions(device) : [],
    parts: [...parts].map(summaryOf),
    omitted: watch.omitted + lineCount - lines.length,
  };
}
