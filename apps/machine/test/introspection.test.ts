import { Device, describeDevice, Machine, NullChardev, partsOf, stateOf } from '@qom/devices';
import { checkConformance } from '@qom/devices/testing';
import { descendants, is, isSubtype, Registry, typeInfo, type QomObject, type Type } from '@qom/kernel';
import { builtinTypes } from '@qom/machine';
import { formatHelp, Monitor } from '@qom/monitor';
import { listProperties, readOptions, setProperty, stringifyJson } from '@qom/properties';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { hostChardevs } from '../src/cli/chardevs/index.js';
import type { Message } from './support/process.js';

const registry = new Registry([...builtinTypes, ...hostChardevs]);
const concrete = (base: Type) =>
  registry
    .list(base)
    .filter((type) => !typeInfo(type).abstract)
    .map((type) => ({ name: typeInfo(type).name, type: type as new (options?: object) => QomObject }));
const boards = concrete(Machine);

function monitorFor(board: new () => QomObject): Monitor {
  const machine = new board() as Machine;
  machine.types.register(...registry.list());
  return new Monitor(machine);
}

describe('the schema is the whole truth', () => {
  /** What the tree shows that the schema, which was taken before anything was built, lacks. */
  function undeclared(monitor: Monitor, schemas: Map<string, Message>): string[] {
    return [...descendants(monitor.machine.root)].flatMap((object) => {
      const { path } = object;
      const schema = schemas.get(object.type.name);
      if (!schema) return [`${path} has the unknown type ${object.type.name}`];
      const isInFamily = (name: string): boolean =>
        schema.families.some(
          (family: Message) =>
            ['*', name, name.replace(/\[\d+]$/, '[*]')].includes(family.name) &&
            is(object.children.get(name), registry.get(family.type.slice('child<'.length, -1))),
        );
      const has = (list: Message[], name: string): boolean => list.some((each) => each.name === name);
      const listed = (monitor.execute('qom-list', { path }) as Message[]).filter(({ name }) => {
        monitor.execute('qom-get', { path, property: name });
        return !has(schema.properties, name) && !isInFamily(name);
      });
      const lacking = listed.map(({ name }) => name);
      if (is(object, Device)) {
        const { inputs, outputs, regions, timers } = partsOf(object);
        lacking.push(
          ...[...inputs, ...outputs].map(({ name }) => name).filter((name) => !has(schema.lines, name)),
        );
        lacking.push(...Object.keys(stateOf(object)).filter((name) => !has(schema.state, name)));
        if (regions.length > schema.regions.length) lacking.push('a region');
        if (timers.length > schema.timers.length) lacking.push('a timer');
      }
      return lacking.map((name) => `${path}: ${name}`);
    });
  }

  test.each(boards)('on $name, before and after realize, after hot-plug and after reset', ({ type }) => {
    const monitor = monitorFor(type);
    const { machine } = monitor;
    const schemas = new Map(
      (monitor.execute('query-qom-schema') as Message[]).map((each) => [each.name, each]),
    );
    if (listProperties(machine).some(({ name }) => name === 'serial0'))
      setProperty(machine, 'serial0', machine.addChardev('serial0', new NullChardev()));
    const stages = [
      () => {},
      () => machine.realize(),
      () => {
        machine.resume();
        monitor.execute('object-add', { 'qom-type': 'memory-backend-ram', id: 'm', size: 4096 });
        monitor.execute('chardev-add', { id: 'c', backend: { type: 'ringbuf', data: {} } });
        if (!machine.buses.some((bus) => bus.type.name === 'ISA')) return;
        monitor.execute('device_add', { driver: 'isa-serial', id: 'com2', index: 1, chardev: 'c' });
        monitor.execute('device_add', { driver: 'isa-debugcon' });
      },
      () => machine.reset(),
    ];
    for (const stage of stages) {
      stage();
      expect(undeclared(monitor, schemas)).toEqual([]);
    }
    schemas.get(machine.type.name).properties.pop();
    expect(undeclared(monitor, schemas)).toHaveLength(1);
  });
});

test('introspecting every type constructs nothing', () => {
  const monitor = monitorFor(boards[0].type);
  // Every constructor begins by assigning this field.
  const constructed = vi.fn();
  const root = (registry.get('object') as new () => QomObject).prototype as object;
  Object.defineProperty(root, '_qom', {
    configurable: true,
    set(value) {
      constructed();
      Object.defineProperty(this, '_qom', { value });
    },
  });
  try {
    monitor.execute('query-qom-schema');
    monitor.execute('query-machines');
    monitor.execute('qom-list-types', { abstract: true });
    for (const type of registry.list()) {
      const { name: typename, abstract, userCreatable } = typeInfo(type);
      describeDevice(type);
      monitor.execute('qom-list-properties', { typename });
      if (abstract || !isSubtype(type, Device) || isSubtype(type, Machine)) continue;
      monitor.execute('device-list-properties', { typename });
      if (userCreatable) formatHelp(registry, 'device', typename);
    }
    expect(constructed).not.toHaveBeenCalled();
    new NullChardev();
    expect(constructed).toHaveBeenCalledOnce();
  } finally {
    Reflect.deleteProperty(root, '_qom');
  }
});

describe('Ajv', () => {
  const ajv = new Ajv({ strict: true, allowUnionTypes: true });
  const schemas = JSON.parse(
    stringifyJson(monitorFor(boards[0].type).execute('query-qom-schema')),
  ) as Message[];

  test('accepts every JSON Schema', () => {
    const all = schemas.flatMap(({ options, state }) => [
      options,
      ...state.map(({ schema }: Message) => schema),
    ]);
    expect(all.length).toBeGreaterThan(100);
    for (const schema of new Set(all.map((each) => JSON.stringify(each)))) ajv.compile(JSON.parse(schema));
  });

  test('agrees with our own validation on generated options', () => {
    const edges = [0, 1, 2, 4, 8, 16, 32, 53].flatMap((bits) => [2 ** bits - 1, 2 ** bits]).slice(0, -1);
    const value = fc.oneof(
      fc.constantFrom(...edges, -1, 0.5, '1', 'on', true, null),
      fc.jsonValue({ maxDepth: 1 }),
    );
    const verdicts = new Set<boolean>();
    for (const { name, options, properties } of schemas.filter(({ kind }) => kind === 'class')) {
      // Whether a link's target exists is not a matter for a schema, and nor is a missing option for `readOptions`.
      const validate = ajv.compile({ ...options, required: [] });
      const plain = (properties as Message[]).filter(({ type }) => !type.startsWith('link<'));
      const key = fc.constantFrom('unheard-of', ...plain.map((each) => each.name as string));
      const given = fc.dictionary(
        key,
        fc.oneof(value, value, fc.constantFrom(0, ...plain.flatMap((each) => each.values ?? []))),
        { maxKeys: 2, noNullPrototype: true },
      );
      for (const sample of fc.sample(given, { seed: 3, numRuns: 200 })) {
        let isAccepted = true;
        try {
          readOptions(registry.get(name) as typeof Device, sample, 'json');
        } catch {
          isAccepted = false;
        }
        expect(isAccepted, `${name} ${JSON.stringify(sample)}`).toBe(validate(sample));
        verdicts.add(isAccepted);
      }
    }
    expect(verdicts.size).toBe(2);
  });
});

describe('every built-in device passes the conformance check', () => {
  // A wire cannot stand alone: it is between two other devices.
  const devices = concrete(Device).filter(
    ({ name, type }) => !isSubtype(type, Machine) && name !== 'qom-wire',
  );

  test('and the list has all that any board is built from', () => {
    const parts = boards.flatMap(({ type }) => {
      const { machine } = monitorFor(type);
      machine.realize();
      return [...machine.devices].map((device) => device.type.name);
    });
    expect(devices.map(({ name }) => name)).toEqual(expect.arrayContaining(parts));
  });

  test.each(devices)('$name', ({ name, type }) => {
    // The kit places a device that has regions of its own. This one's belong to its children.
    const options = name === 'riscv.clint' ? { address: 0x1000_0000 } : {};
    checkConformance(type as typeof Device, { options, steps: 60, seed: 7 });
  });
});
