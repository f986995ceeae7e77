import { QomError, suggest, type Class } from '@qom/kernel';
import { listProperties } from '@qom/properties';
import { layoutOf, type Layout, type Level, type LinePart, type RegionPart } from '../device/layout.js';
import {
  queueCell,
  registerCell,
  valueCell,
  type Cell,
  type Refuse,
  type RegisterCell,
} from '../state/cells.js';
import type { DeviceDeclaration, LinesDeclaration, RegionDeclaration } from './declarations.js';

const STATEFUL = ['description', 'survives'];
const TYPE_KEYS = ['name', 'description', 'abstract', 'userCreatable', 'interfaces', 'methods', 'shared'];
const OBJECT_KEYS = [...TYPE_KEYS, 'properties', 'defaults', 'families', 'linkedById'];
const MEMBER_KEYS = ['state', 'registers', 'queues', 'inputs', 'outputs', 'timers', 'regions'];
const DEVICE_KEYS = [...OBJECT_KEYS, ...MEMBER_KEYS, 'bus', 'derived', 'version', 'migrations', 'added'];
const KEYS = {
  State: [...STATEFUL, 'type', 'reset'],
  Register: [...STATEFUL, 'offset', 'region', 'size', 'reset', 'access', 'fields'],
  Queue: [...STATEFUL, 'capacity', 'bits'],
  Line: ['count', 'description'],
  Timer: [],
  Region: [
    'size',
    'description',
    'memory',
    'names',
    'widths',
    'writeWidths',
    'accepts',
    'unaligned',
    'wide',
    'endian',
  ],
};

function checkKeys(given: unknown, known: readonly string[], refuse: Refuse): void {
  const stray = Object.keys(typeof given === 'object' ? (given ?? {}) : {}).find(
    (key) => !known.includes(key),
  );
  if (!stray) return;
  const meantReset = stray === 'default' && known.includes('reset');
  refuse(`has the unknown key '${stray}'.${meantReset ? " Did you mean 'reset'?" : suggest(stray, known)}`);
}

function refuser(subject: string): Refuse {
  return (fault) => {
    throw new QomError('bad-declaration', `${subject} ${fault}`);
  };
}

/** Refuses a declaration with an unknown key, and gives the part of it that `defineObject` takes. */
export function objectPartOf(declaration: DeviceDeclaration): object {
  checkKeys(declaration, DEVICE_KEYS, refuser(`Type '${declaration.name}'`));
  return Object.fromEntries(Object.entries(declaration).filter(([key]) => OBJECT_KEYS.includes(key)));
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

function checkPlaces({ registers, regions }: Layout, type: string): void {
  const placed = registers.filter(({ offset }) => offset !== undefined);
  for (const [i, { field, region, size, offset }] of placed.entries()) {
    const refuse: Refuse = refuser(`Register '${field}' of type '${type}'`);
    const home = regions.find((each) => each.field === region && !each.memory);
    if (!home) refuse(`has an offset, so the device needs a region named '${region}'.`);
    const [start, end] = [offset!, offset! + size];
    if (!Number.isInteger(start) || start < 0 || end > Number(home.size)) refuse(`lies outside '${region}'.`);
    const overlaps = (other: RegisterCell): boolean =>
      other.region === region && other.offset! < end && start < other.offset! + other.size;
    const rival = placed.slice(0, i).find(overlaps);
    if (rival) refuse(`overlaps '${rival.field}'.`);
  }
}

/** Checks a declaration and adds it to its base's layout. `declared` is the class with its properties. */
export function declareLayout(declared: Class, declaration: DeviceDeclaration): Layout {
  const base = layoutOf(declared.prototype);
  const refuseType = refuser(`Type '${declaration.name}'`);
  const properties = listProperties(declared).map(({ field }) => field!);
  const parts = [base.cells, base.inputs, base.outputs, base.timers, base.regions].flat();
  const clash = parts.find(({ field }) => properties.includes(field));
  if (clash) refuseType(`cannot have a property '${clash.field}': it inherits a member of that name.`);
  const taken = new Set([...properties, ...parts.map(({ field }) => field)]);

  function each<D, T>(
    kind: keyof typeof KEYS,
    entries: Readonly<Record<string, D>> | undefined,
    make: (field: string, given: D, refuse: Refuse) => T,
  ): T[] {
    if (Array.isArray(entries))
      refuseType(`needs each ${kind.toLowerCase()} as a key of an object, not in an array.`);
    return Object.entries(entries ?? {}).map(([field, given]) => {
      const refuse = refuser(`${kind} '${field}' of type '${declaration.name}'`);
      if (taken.has(field) || field in declared.prototype) refuse('has the name of another member.');
      if (!/^[a-z]\w*$/i.test(field)) refuse('needs a name made of letters and digits.');
      if (kind === 'State' && '~standard' in Object(given)) refuse('needs its type in an object: { type }.');
      checkKeys(given, KEYS[kind], refuse);
      taken.add(field);
      return make(field, given, refuse);
    });
  }
  function checkAmount(amount: number | string, what: string, refuse: Refuse): void {
    if (typeof amount === 'string' ? properties.includes(amount) : Number.isInteger(amount) && amount > 0)
      return;
    refuse(`needs a ${what} that is a positive integer or a property's field, not '${amount}'.`);
  }
  function line(field: string, given: string | LinesDeclaration, refuse: Refuse): LinePart {
    const { count, description } =
      typeof given === 'string' ? { count: undefined, description: given } : given;
    if (!description) refuse('needs a description.');
    if (typeof given !== 'string') checkAmount(count!, 'count', refuse);
    return { field, count, description };
  }
  function region(field: string, given: RegionDeclaration, refuse: Refuse): RegionPart {
    checkAmount(given.size, 'size', refuse);
    if (![undefined, 'ram', 'rom'].includes(given.memory))
      refuse(`is 'ram' or 'rom', not '${given.memory}'.`);
    return { description: undefined, ...given, field };
  }

  const { timers } = declaration;
  const timerEntries = Array.isArray(timers)
    ? Object.fromEntries(timers.map((name) => [name, undefined]))
    : timers;
  const registers = each('Register', declaration.registers, registerCell);
  const layout: Layout = {
    bus: declaration.bus ?? base.bus,
    cells: [
      ...base.cells,
      ...each('State', declaration.state, valueCell),
      ...registers,
      ...each('Queue', declaration.queues, queueCell),
    ],
    registers: [...base.registers, ...registers],
    inputs: [...base.inputs, ...each('Line', declaration.inputs, line)],
    outputs: [...base.outputs, ...each('Line', declaration.outputs, line)],
    timers: [
      ...base.timers,
      ...each('Timer', timerEntries, (field, description: string | undefined) => ({ field, description })),
    ],
    regions: [...base.regions, ...each('Region', declaration.regions, region)],
    derived: [...base.derived, ...(declaration.derived ?? [])],
    levels: [...base.levels, levelOf(declaration, refuseType)],
  };
  checkPlaces(layout, declaration.name);
  return layout;
}
