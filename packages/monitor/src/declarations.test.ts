import { defineCommand, defineEvent, isCommand, isEvent } from '@qom/monitor';
import { t, type Json, type JsonObject } from '@qom/properties';
import { describe, expect, expectTypeOf, it } from 'vitest';
import { bench, qmpClient, textClient } from './test/bench.js';

const added = defineEvent({ name: 'ADDED', description: 'A sum was made', data: { sum: t.uint64 } });
const add = defineCommand({
  name: 'x-add',
  description: 'Adds',
  arguments: { a: t.uint64, b: { type: t.optional(t.uint8), description: 'By default, 1' } },
  returns: t.uint64,
  run({ a, b }, monitor) {
    expectTypeOf(a).toEqualTypeOf<bigint>();
    expectTypeOf(b).toEqualTypeOf<number | undefined>();
    const sum = a + BigInt(b ?? 1);
    monitor.emit(added, { sum });
    return sum;
  },
});

describe("a user's command", () => {
  it('is listed, validated and run, and can send its own event', () => {
    const { monitor } = bench();
    monitor.register(add, added, add);
    const { ask } = qmpClient(monitor);
    expect(monitor.execute('query-commands')).toContainEqual({ name: 'x-add' });
    expect(ask('{"execute":"x-add","arguments":{"a":9007199254740992}}')).toMatchObject([
      { event: 'ADDED', data: { sum: 9007199254740993n } },
      { return: 9007199254740993n },
    ]);
    expect(() => monitor.execute('x-add', { a: 1, b: 256 })).toThrow(/'b'.*uint8/);
  });

  it("may be async, and then only its own client's commands wait for it", async () => {
    const { monitor } = bench();
    const run = async () => 7;
    monitor.register(defineCommand({ name: 'x-slow', description: 'Takes a while', returns: t.uint8, run }));
    const [slow, other, text] = [qmpClient(monitor), qmpClient(monitor), textClient(monitor, true)];
    expect(slow.ask('{"execute":"x-slow","id":1}{"execute":"stop","id":2}')).toEqual([]);
    expect(text.ask('qmp x-slow\nqom-get g irq')).toBe('');
    expect(other.ask('{"execute":"stop"}')).toEqual([{ return: {} }]);
    await Promise.all([slow.session.pending, text.session.pending]);
    expect(slow.ask()).toEqual([
      { return: 7, id: 1 },
      { return: {}, id: 2 },
    ]);
    expect(text.say()).toBe('7\n(qom) 3\n(qom) ');
    expect(slow.session.pending).toBeUndefined();
    expect(await monitor.execute('human-monitor-command', { 'command-line': 'qmp x-slow' })).toBe('7\r\n');
  });

  it('is recognised among the exports of a module', () => {
    const exports = [add, added, { ...add }, null, undefined, 1, defineCommand];
    expect([exports.filter(isCommand), exports.filter(isEvent)]).toEqual([[add], [added]]);
  });

  it('cannot take a name that is in use, and then none of its batch is added', () => {
    const { monitor } = bench();
    const stop = defineCommand({ name: 'stop', description: 'Again', run() {} });
    expect(() => monitor.register(add, stop)).toThrow(/already named 'stop'/);
    expect(() => monitor.register(add, {} as never)).toThrow(/defineCommand/);
    expect(monitor.commands.has('x-add')).toBe(false);
    expect(() => monitor.emit(added, { sum: 1n })).toThrow(/Register the event/);
  });

  it('must be declared in full', () => {
    const good = { name: 'x', description: 'Does nothing', run() {} };
    for (const fault of [
      { name: '7' },
      { name: undefined },
      { description: '' },
      { run: 1 },
      { returns: {} },
    ]) {
      expect(() => defineCommand({ ...good, ...fault } as never)).toThrow(
        expect.objectContaining({ code: 'bad-declaration' }),
      );
    }
  });

  it('gives an error when it throws, rejects, or returns what it did not declare', async () => {
    const { monitor } = bench();
    const description = 'Is wrong';
    monitor.register(
      // @ts-expect-error A string is not a uint8.
      defineCommand({ name: 'a', description, returns: t.uint8, run: () => 'x' }),
      defineCommand({ name: 'b', description, run: () => Promise.reject(new Error('Late')) }),
      defineCommand({
        name: 'c',
        description,
        run() {
          throw Object.create(null);
        },
      }),
    );
    const { session, ask } = qmpClient(monitor);
    session.feed('{"execute":"a"}{"execute":"b"}{"execute":"c"}');
    await session.pending;
    expect(ask()).toEqual(
      [/result of 'a'/, /Late/, /not an error/].map((desc) => ({
        error: { class: 'GenericError', desc: expect.stringMatching(desc) },
      })),
    );
  });
});

describe('query-qmp-schema', () => {
  type Entry = Record<string, string> & {
    members: Record<string, string>[];
    values: string[];
    variants?: Record<string, string>[];
  };
  const { monitor } = bench();
  monitor.register(add, added);
  const entries = monitor.execute('query-qmp-schema') as unknown as Entry[];
  const schema = new Map(entries.map((entry) => [entry.name, entry]));

  /** Checks a value as a QEMU client would, knowing only the schema. */
  function conforms(value: Json | undefined, name: string): boolean {
    const type = schema.get(name)!;
    if (type['meta-type'] === 'enum') return type.values.includes(value as string);
    if (type['meta-type'] === 'array')
      return Array.isArray(value) && value.every((item) => conforms(item, type['element-type']));
    if (type['meta-type'] === 'object') {
      const object = value as JsonObject;
      const variant = type.variants?.find((each) => each.case === object[type.tag]);
      const members = [...type.members, ...(variant ? schema.get(variant.type)!.members : [])];
      return (
        Object.keys(object).every((key) => members.some((member) => member.name === key)) &&
        members.every((member) =>
          member.name in object ? conforms(object[member.name], member.type) : 'default' in member,
        )
      );
    }
    if (type['json-type'] === 'int') return typeof value === 'bigint' || Number.isInteger(value);
    return type['json-type'] === 'value' || typeof value === type['json-type'];
  }

  it("has QEMU's shape, and defines once each type that it names", () => {
    expect(schema.size).toBe(entries.length);
    const command = schema.get('x-add')!;
    expect(command).toMatchObject({ 'meta-type': 'command', 'ret-type': 'int', description: 'Adds' });
    expect(schema.get(command['arg-type'])!.members).toEqual([
      { name: 'a', type: 'int' },
      { name: 'b', type: 'int', default: null, description: 'By default, 1' },
    ]);
    const named = entries.flatMap((entry) => [
      ...[entry['arg-type'], entry['ret-type'], entry['element-type']],
      ...[...(entry.members ?? []), ...(entry.variants ?? [])].map((member) => member.type),
    ]);
    expect(named.filter((name) => name && !schema.has(name))).toEqual([]);
    expect(conforms({ a: '1' }, command['arg-type'])).toBe(false);
  });

  it('makes device_add and object-add unions over the types, with their properties', () => {
    const takes = (command: string, args: JsonObject) => conforms(args, schema.get(command)!['arg-type']);
    expect(takes('device_add', { driver: 'gadget', id: 'a', mode: 'slow', chardev: 'c', irq: 4 })).toBe(true);
    expect(takes('device_add', { driver: 'gadget', mode: 'idle' })).toBe(false);
    expect(takes('device_add', { driver: 'gadget', realized: true })).toBe(false);
    expect(takes('device_add', { driver: 'memory-backend-ram' })).toBe(false);
    expect(takes('object-add', { 'qom-type': 'memory-backend-ram', id: 'm', size: 1 })).toBe(true);
    expect(takes('object-add', { 'qom-type': 'memory-backend-ram', id: 'm' })).toBe(false);
  });

  it('agrees with the arguments, the reply and the events of every command', () => {
    const script: [string, JsonObject?][] = [
      ['chardev-add', { id: 'r', backend: { type: 'ringbuf', data: {} } }],
      ['ringbuf-write', { device: 'r', data: 'a' }],
      ['ringbuf-read', { device: 'r', size: 1, format: 'base64' }],
      ['query-chardev'],
      ['chardev-remove', { id: 'r' }],
      ['qom-list', { path: 'g' }],
      ['qom-set', { path: 'g', property: 'serial', value: 1 }],
      ['qom-get', { path: 'g', property: 'serial' }],
      ['qom-list-types', { abstract: true }],
      ['qom-list-properties', { typename: 'gadget' }],
      ['device-list-properties', { typename: 'gadget' }],
      ['wire-add', { from: 'g/irq', to: 'g/knock[0]', id: 'w' }],
      ['query-wires'],
      ['wire-del', { id: 'w' }],
      ['pmemsave', { val: 0, size: 1, filename: 'm' }],
      ['system_powerdown'],
      ['device_del', { id: 'g' }],
      ['device_add', { driver: 'gadget' }],
      ['human-monitor-command', { 'command-line': 'info status' }],
      ['object-add', { 'qom-type': 'memory-backend-ram', id: 'm', size: 1 }],
      ['object-del', { id: 'm' }],
      ['migrate-set-capabilities', { capabilities: [{ capability: 'events', state: true }] }],
      ['migrate', { uri: 'file:a' }],
      ['migrate-incoming', { uri: 'file:a' }],
      ['savevm', { filename: 'a' }],
      ['loadvm', { filename: 'a' }],
      ['x-add', { a: 2n ** 63n }],
      ...['cont', 'stop', 'system_reset', 'quit'].map((name): [string] => [name]),
      ...[...monitor.commands.keys()]
        .filter((name) => name.startsWith('query-'))
        .map((name): [string] => [name]),
    ];
    const heard = new Map<string, boolean>();
    monitor.onEvent(({ event, data }) =>
      heard.set(event, conforms(data ?? {}, schema.get(event)!['arg-type'])),
    );
    for (const [name, args = {}] of script) {
      const { 'arg-type': takes, 'ret-type': returns } = schema.get(name)!;
      expect([name, conforms(args, takes), conforms(monitor.execute(name, args) as Json, returns)]).toEqual([
        name,
        true,
        true,
      ]);
    }
    expect(heard).toEqual(new Map(Array.from(monitor.events.keys(), (name) => [name, true])));
    const untried = [...monitor.commands.keys()].filter((name) => !script.some(([tried]) => tried === name));
    expect(untried).toEqual(['qmp_capabilities', 'send-key']);
  });
});
