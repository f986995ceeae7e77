import { checkKeys, QomObject, suggest, type Class } from '@qom/kernel';
import { defineObject, listProperties } from '@qom/properties';
import {
  layoutOf,
  type Layout,
  type Level,
  type LinePart,
  type Part,
  type RegionPart,
} from '../device/layout.js';
import { queueCell, refuser, valueCell, type Refuse } from '../state/cells.js';
import { mappingCell } from '../state/movable-mapping.js';
import { registerCell } from '../state/register-cell.js';
import { checkLayout, frameworkOwner } from './check-layout.js';
import type { DeviceDeclaration, LinesDeclaration, RegionDeclaration } from './declarations.js';
import { inheritKey, introduceKey } from './keys.js';

/** The keys that `defineBus` adds to those of `defineObject`. */
export const BUS_KEYS = ['state', 'queues', 'derived', 'version', 'migrations'];
/** The keys that `defineDevice` adds to those of `defineObject`. */
export const DEVICE_KEYS = [
  ...BUS_KEYS,
  ...['registers', 'inputs', 'outputs', 'timers', 'regions', 'mappings', 'masters', 'bus', 'keys', 'added'],
];

const STATEFUL = ['description', 'survives'];
const ACCESS_RULES = ['widths', 'writeWidths', 'accepts', 'unaligned', 'wide', 'endian'];
const KEYS = {
  State: [...STATEFUL, 'type', 'reset'],
  Register: [...STATEFUL, 'offset', 'region', 'size', 'count', 'stride', 'reset', 'access', 'fields'],
  Queue: [...STATEFUL, 'capacity', 'bits'],
  Mapping: [...STATEFUL, 'region', 'space', 'reset', 'priority', 'count'],
  Line: ['count', 'description'],
  Timer: [],
  Master: [],
  Region: ['size', 'description', 'memory', 'names', 'count', 'contains', ...ACCESS_RULES],
};

/** A declaration's timers, as descriptions by name. */
export function timersOf({ timers = {} }: DeviceDeclaration): Readonly<Record<string, string | undefined>> {
  return Array.isArray(timers)
    ? Object.fromEntries(timers.map((name) => [name, undefined]))
    : (timers as never);
}

function levelOf(
  { name, version = 1, migrations = {}, added = {} }: DeviceDeclaration,
  refuse: Refuse,
): Level {
  if (!Number.isInteger(version) || version < 1) refuse(`needs a version of 1 or more, not ${version}.`);
  for (let from = 1; from < version; from++) {
    if (typeof migrations[from] !== 'function' && !added[from + 1])
      refuse(`is at version ${version}, so it needs migrations[${from}] or added[${from + 1}].`);
  }
  for (const [key, names] of Object.entries(added)) {
    if (!/^\d+$/.test(key) || Number(key) < 2 || Number(key) > version)
      refuse(`is at version ${version}, so nothing can have been added at '${key}'.`);
    if (!Array.isArray(names) || names.some((each) => typeof each !== 'string'))
      refuse(`needs an array of names in added[${key}].`);
  }
  return { type: name, version, migrations, added };
}

/** Whether every device's declaration may have a key. The layers below say so by not refusing it. */
function isBuiltIn(key: string): boolean {
  try {
    return !!defineObject(
      QomObject,
      { [key]: undefined, name: 'probe', description: 'A probe' },
      DEVICE_KEYS,
    );
  } catch {
    return false;
  }
}

/** The keys that a class's bases have added, with what it gives for them, and then those that it adds. */
function keysOf(base: Layout, declaration: DeviceDeclaration): Layout['keys'] {
  const { name: type, abstract = false } = declaration;
  const given = declaration as unknown as Record<string, unknown>;
  const added = Object.entries(declaration.keys ?? {}).map(([name, key]) => {
    const taken = isBuiltIn(name) || base.keys.some((part) => part.name === name);
    if (taken) refuser(`Key '${name}' of type '${type}'`)('has the name of another key.');
    return inheritKey(introduceKey(name, key, type), undefined, type, abstract);
  });
  return [...base.keys.map((part) => inheritKey(part, given[part.name], type, abstract)), ...added];
}

/** Checks a declaration and adds it to its base's layout. `declared` is the class with its properties. */
export function declareLayout(declared: Class, declaration: DeviceDeclaration): Layout {
  const base = layoutOf(declared.prototype);
  const refuseType = refuser(`Type '${declaration.name}'`);
  const properties = listProperties(declared).map(({ field }) => field!);
  const parts = [base.cells, base.inputs, base.outputs, base.timers, base.regions, base.masters].flat();
  const clash = parts.find(({ field }) => properties.includes(field));
  if (clash) refuseType(`cannot have a property '${clash.field}': it inherits a member of that name.`);
  const taken = new Set([...properties, ...parts.map(({ field }) => field)]);

  function each<D, T>(
    kind: keyof typeof KEYS,
    entries: Readonly<Record<string, D>> | undefined,
    make: (field: string, given: D, subject: string) => T,
  ): T[] {
    if (Array.isArray(entries))
      refuseType(`needs each ${kind.toLowerCase()} as a key of an object, not in an array.`);
    return Object.entries(entries ?? {}).map(([field, given]) => {
      const subject = `${kind} '${field}' of type '${declaration.name}'`;
      const refuse = refuser(subject);
      if (taken.has(field) || field in declared.prototype) {
        const owner = frameworkOwner(field);
        refuse(`has the name of another member${owner ? `, which ${owner} has` : ''}.`);
      }
      if (!/^[a-z]\w*(\.\w+)?$/i.test(field)) refuse('needs a name made of letters and digits.');
      if (kind === 'State' && '~standard' in Object(given)) refuse('needs its type in an object: { type }.');
      if ('default' in Object(given) && (KEYS[kind] as string[]).includes('reset'))
        refuse("has the unknown key 'default'. Did you mean 'reset'?");
      checkKeys(given, KEYS[kind], subject);
      taken.add(field);
      return make(field, given, subject);
    });
  }
  function checkAmount(amount: number | string, what: string, refuse: Refuse): void {
    if (typeof amount === 'string' ? properties.includes(amount) : Number.isInteger(amount) && amount > 0)
      return;
    const hint = typeof amount === 'string' ? suggest(amount, properties) : '';
    refuse(`needs a ${what} that is a positive integer or a property's field, not '${amount}'.${hint}`);
  }
  function line(field: string, given: string | LinesDeclaration, subject: string): LinePart {
    const refuse = refuser(subject);
    const { count, description } =
      typeof given === 'string' ? { count: undefined, description: given } : given;
    if (!description) refuse('needs a description.');
    if (typeof given !== 'string') checkAmount(count!, 'count', refuse);
    return { field, count, description };
  }
  function region(field: string, given: RegionDeclaration, subject: string): RegionPart {
    const refuse = refuser(subject);
    const { size, count, memory, contains, names } = given;
    checkAmount(size, 'size', refuse);
    if (count !== undefined) checkAmount(count, 'count', refuse);
    if (![undefined, 'ram', 'rom'].includes(memory)) refuse(`is 'ram' or 'rom', not '${memory}'.`);
    if (contains) checkKeys(given, ['size', 'description', 'contains'], `${subject} is a container, and so`);
    const stray = Object.keys(names ?? {}).find((offset) => !/^\d+$/.test(offset));
    if (stray !== undefined) refuse(`needs offsets as the keys of its 'names', not '${stray}'.`);
    return { description: undefined, ...given, field };
  }
  function master(field: string, description: string, subject: string): Part {
    if (!description || typeof description !== 'string') refuser(subject)('needs a description.');
    return { field, description };
  }

  const regions = [...base.regions, ...each('Region', declaration.regions, region)];
  const registers = each('Register', declaration.registers, (field, given, subject) => {
    const home = regions.find((part) => part.field === (given.region ?? 'registers'));
    return registerCell(field, given, subject, given.offset === undefined ? undefined : home?.count);
  });
  const mappings = each('Mapping', declaration.mappings, mappingCell);
  const layout: Layout = {
    bus: declaration.bus ?? base.bus,
    cells: [
      ...base.cells,
      ...each('State', declaration.state, valueCell),
      ...registers,
      ...each('Queue', declaration.queues, queueCell),
      ...mappings,
    ],
    registers: [...base.registers, ...registers],
    mappings: [...base.mappings, ...mappings],
    masters: [...base.masters, ...each('Master', declaration.masters, master)],
    keys: keysOf(base, declaration),
    inputs: [...base.inputs, ...each('Line', declaration.inputs, line)],
    outputs: [...base.outputs, ...each('Line', declaration.outputs, line)],
    timers: [
      ...base.timers,
      ...each('Timer', timersOf(declaration), (field, description) => ({ field, description })),
    ],
    regions,
    derived: [...base.derived, ...(declaration.derived ?? [])],
    levels: [...base.levels, levelOf(declaration, refuseType)],
  };
  checkLayout(layout, declaration.name, taken);
  return layout;
}
