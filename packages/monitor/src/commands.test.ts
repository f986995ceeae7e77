import { defineDevice, Device, Keyboard, MS, NullChardev, t, type Key } from '@qom/devices';
import { addChardev, type Monitor } from '@qom/monitor';
import { defineObject, type JsonObject } from '@qom/properties';
import { describe, expect, it } from 'vitest';
import { bench, Gadget } from './test/bench.js';
import { picture } from './test/picture.js';

function eventsOf(monitor: Monitor): unknown[] {
  const seen: unknown[] = [];
  monitor.onEvent(({ event, data }) => seen.push(data ? [event, data] : event));
  return seen;
}

const list = (monitor: Monitor, name: string, args?: JsonObject) =>
  monitor.execute(name, args) as JsonObject[];
const names = (monitor: Monitor, name: string, args?: JsonObject) =>
  list(monitor, name, args).map((each) => each.name);
const statusOf = (monitor: Monitor) => (monitor.execute('query-status') as JsonObject).status;
const code = (code: string) => expect.objectContaining({ code });

describe('the run state', () => {
  it("goes through QEMU's statuses, with its events", () => {
    const { monitor } = bench();
    const seen = eventsOf(monitor);
    const statuses = ['stop', 'cont', 'cont', 'system_reset', 'stop', 'system_reset', 'cont', 'stop'].map(
      (name) => {
        monitor.execute(name);
        return statusOf(monitor);
      },
    );
    expect(statuses.join(' ')).toBe('prelaunch running running running paused prelaunch running paused');
    const reset = ['RESET', { guest: false, reason: 'host-qmp-system-reset' }];
    expect(seen).toEqual(['RESUME', reset, 'STOP', reset, 'RESUME', 'STOP']);
  });

  it("reports the guest's reset and power-off, until the monitor is disposed", () => {
    const { monitor, machine } = bench();
    const seen = eventsOf(monitor);
    machine.requestReset();
    machine.requestShutdown();
    expect(statusOf(monitor)).toBe('shutdown');
    expect(() => monitor.execute('cont')).toThrow(/Reset it first/);
    monitor[Symbol.dispose]();
    machine.reset();
    expect(seen).toEqual([
      ['RESET', { guest: true, reason: 'guest-reset' }],
      ['SHUTDOWN', { guest: true, reason: 'guest-shutdown' }],
    ]);
  });
});

describe('objects', () => {
  it('list their properties, links and children', () => {
    const { monitor } = bench();
    expect(list(monitor, 'qom-list', { path: '/machine/peripheral' })).toMatchObject([
      { name: 'type', type: 'string' },
      { name: 'g', type: 'child<gadget>' },
    ]);
    const types = Object.fromEntries(
      list(monitor, 'qom-list', { path: 'g' }).map(({ name, type }) => [name, type]),
    );
    expect(types).toMatchObject({
      parent_bus: 'link<bus>',
      realized: 'bool',
      chardev: 'str',
      iobase: 'uint32',
    });
  });

  it('are read by absolute and partial paths, and through links', () => {
    const { monitor } = bench();
    const get = (path: string, property: string) => monitor.execute('qom-get', { path, property });
    expect(get('/machine/peripheral/g', 'iobase')).toBe(0x200);
    expect(get('g', 'parent_bus')).toBe('/machine/bridge/isa.0');
    expect(get('g/parent_bus', 'type')).toBe('ISA');
    expect(get('/', 'machine')).toBe('/machine');
  });

  it("give an ambiguous path QEMU's error class", () => {
    const { monitor, machine } = bench();
    monitor.execute('object-add', { 'qom-type': 'memory-backend-ram', id: 'g', size: 1 });
    expect(() => monitor.execute('qom-list', { path: 'g' })).toThrow(code('ambiguous-path'));
    expect(() => monitor.execute('qom-get', { path: 'g', property: 'type' })).toThrow(
      code('device-not-found'),
    );
    monitor.execute('object-del', { id: 'g' });
    expect(machine.objects.children.has('g')).toBe(false);
  });

  it.each(['constructor', 'toString', 'x'.repeat(5000)])('may have any id (%#), which is never cut', (id) => {
    const { monitor, machine } = bench();
    const seen = eventsOf(monitor);
    monitor.execute('device_add', { driver: 'gadget', id, iobase: 0x300, bus: 'isa.0' });
    expect(machine.ports.read(0x300, 1)).toBe(0x60);
    monitor.execute('device_del', { id });
    expect(machine.ports.read(0x300, 1)).toBe(0xff);
    expect(seen).toEqual([['DEVICE_DELETED', { device: id, path: `/machine/peripheral/${id}` }]]);
  });

  it('are unplugged by path when they have no id', () => {
    const { monitor } = bench();
    const seen = eventsOf(monitor);
    const path = '/machine/peripheral-anon/device[0]';
    monitor.execute('device_add', { driver: 'gadget', iobase: 0x300 });
    expect(() => monitor.execute('device_del', { id: 'device[0]' })).toThrow(code('device-not-found'));
    monitor.execute('device_del', { id: path });
    expect(seen).toEqual([['DEVICE_DELETED', { path }]]);
  });
});

describe('a command that fails', () => {
  const gadget = { driver: 'gadget', iobase: 0x300, chardev: 'c' };
  const ram = { 'qom-type': 'memory-backend-ram', id: 'm' };
  it.each<[string, JsonObject, RegExp]>([
    ['device_add', { driver: 'gadgt' }, /Did you mean 'gadget'/],
    ['device_add', { driver: 'isa-device' }, /abstract/],
    ['device_add', { driver: 'memory-backend-ram' }, /not among the devices/],
    ['device_add', { ...gadget, iobase: '768' }, /'iobase'.*uint32.*string "768"/],
    ['device_add', { ...gadget, iobas: 1 }, /Did you mean 'iobase'/],
    ['device_add', { ...gadget, iobase: 0x202 }, /overlap/],
    ['device_add', { ...gadget, faulty: true }, /faulty/],
    ['device_add', { ...gadget, chardev: 'd' }, /no chardev/],
    ['device_add', { ...gadget, id: 'g' }, /taken/],
    ['device_add', { ...gadget, id: '__proto__' }, /not an id/],
    ['device_add', { ...gadget, ['__proto__']: { faulty: true } }, /no property '__proto__'/],
    ['device_add', { ...gadget, bus: 'isa.1' }, /Did you mean 'isa.0'/],
    ['device_add', { ...gadget, bus: 'main-system-bus' }, /takes a bus of type 'ISA'/],
    ['device_del', { id: '/machine/bridge' }, /cannot be unplugged/],
    ['device_del', { id: '/objects/ram' }, /not of type 'device'/],
    ['object-add', ram, /'size' is required/],
    ['object-add', { ...ram, size: '1M' }, /'size'.*\(size\)/],
    ['object-add', { ...ram, id: 'ram', size: 1 }, /taken/],
    ['object-add', { ...ram, 'qom-type': 'gadget' }, /not among the objects/],
    ['object-del', { id: 'ram' }, /in use/],
    ['qom-set', { path: 'g', property: 'iobase', value: 1 }, /before it is realized/],
    ['qom-set', { path: 'g', property: 'serial', value: '1' }, /'serial'.*uint64/],
    ['qom-set', { path: 'g', property: 'serial', value: 2n ** 64n }, /uint64/],
    ['qom-set', { path: 'g', property: '__proto__', value: {} }, /no property/],
    ['chardev-add', { id: 'c', backend: { type: 'null', data: {} } }, /taken/],
    ['chardev-add', { id: 'd', backend: { type: 'ringbuf', data: { size: 3 } } }, /power of two/],
    ['chardev-add', { id: 'd', backend: { type: 'ringbuff', data: {} } }, /Did you mean 'ringbuf'/],
    ['chardev-add', { id: 'd', backend: { type: 'null', data: 1 } }, /must be an object/],
    ['chardev-remove', { id: 'd' }, /no chardev/],
    ['ringbuf-read', { device: 'c', size: 1 }, /not of type 'chardev-ringbuf'/],
    ['ringbuf-read', { device: 'c', size: 0 }, /'size'/],
    ['send-key', { keys: [] }, /no keyboard/],
    ['migrate', { uri: 'exec:cat' }, /file:PATH/],
    ['migrate', { uri: 'file:/full/x' }, /disk is full/],
    ['loadvm', { filename: 'junk' }, /snapshot/],
  ])('changes nothing: %s (%#)', (name, args, why) => {
    const { monitor, machine, files } = bench();
    files.set('junk', new Uint8Array(100));
    const chardev = addChardev(machine, 'null,id=c');
    machine.resume();
    const [before, seen] = [picture(machine), eventsOf(monitor)];
    expect(() => monitor.execute(name, args)).toThrow(why);
    expect(picture(machine)).toEqual(before);
    expect([seen, chardev.connected, machine.status]).toEqual([[], false, 'running']);
  });
});

describe('types', () => {
  it('are listed by what they implement, with abstract ones on request', () => {
    const { monitor } = bench();
    expect(list(monitor, 'qom-list-types', { implements: 'isa-device' })).toEqual([
      { name: 'gadget', parent: 'isa-device', description: 'Has one of everything' },
    ]);
    expect(names(monitor, 'qom-list-types', { implements: 'isa-device', abstract: true })).toEqual([
      'isa-device',
      'gadget',
    ]);
    expect(list(monitor, 'qom-list-types', { implements: 'nope' })).toEqual([]);
  });

  it('include all that are in the tree, registered or not', () => {
    const { monitor, machine } = bench();
    machine.plug(new (class extends Gadget {})({ iobase: 0x300 }));
    const expected = ['isabus-bridge', 'ISA', 'System', 'container', 'chardev-ringbuf', 'gadget'];
    expect(names(monitor, 'qom-list-types')).toEqual(expect.arrayContaining(expected));
    expect(machine.types.has('isabus-bridge')).toBe(false);
  });

  it('list their properties', () => {
    const { monitor } = bench();
    expect(list(monitor, 'device-list-properties', { typename: 'gadget' })[0]).toEqual({
      name: 'iobase',
      type: 'uint32',
      description: 'Its first port',
      'default-value': 0x200,
    });
    expect(names(monitor, 'qom-list-properties', { typename: 'device' })).toEqual([
      'type',
      'realized',
      'hotpluggable',
      'hotplugged',
      'parent_bus',
    ]);
    expect(() => monitor.execute('device-list-properties', { typename: 'isa-device' })).toThrow(
      code('bad-value'),
    );
    for (const name of ['device-list-properties', 'qom-list-properties', 'query-qom-schema']) {
      expect(() => monitor.execute(name, { typename: 'nope' })).toThrow(code('device-not-found'));
    }
  });

  it('are described in full, and none is constructed', () => {
    class Touchy extends defineDevice(Gadget, { name: 'touchy', description: 'Cannot be made' }) {
      constructor() {
        super();
        throw new Error('Constructed');
      }
    }
    const { monitor, machine } = bench();
    machine.types.register(Touchy);
    expect(names(monitor, 'query-qom-schema')).toEqual(names(monitor, 'qom-list-types', { abstract: true }));
    expect(list(monitor, 'query-qom-schema', { typename: 'touchy' })).toMatchObject([
      {
        parent: 'gadget',
        bus: 'ISA',
        lines: [{ name: 'knock' }, { name: 'powerGood' }, { name: 'irq' }],
        regions: [{ name: 'registers' }],
        state: [{ name: 'latch' }],
        options: { properties: { mode: { enum: ['fast', 'slow'] } } },
      },
    ]);
  });

  it('that are boards go by their short names', () => {
    expect(list(bench().monitor, 'query-machines')).toMatchObject([{ name: 'bench', 'cpu-max': 1 }]);
  });
});

describe('character devices', () => {
  function ring() {
    const { monitor } = bench();
    monitor.execute('chardev-add', { id: 'r', backend: { type: 'ringbuf', data: { size: 8 } } });
    return {
      monitor,
      write: (data: string, format?: string) =>
        monitor.execute('ringbuf-write', { device: 'r', data, format }),
      read: (size: number | bigint, format?: string) =>
        monitor.execute('ringbuf-read', { device: 'r', size, format }),
    };
  }

  it('are listed, and removed when nothing uses them', () => {
    const { monitor } = ring();
    monitor.execute('device_add', { driver: 'gadget', id: 'h', iobase: 0x300, chardev: 'r' });
    expect(monitor.execute('query-chardev')).toEqual([
      { label: 'r', filename: 'ringbuf', 'frontend-open': true },
    ]);
    expect(() => monitor.execute('chardev-remove', { id: 'r' })).toThrow(/in use/);
    monitor.execute('device_del', { id: 'h' });
    monitor.execute('chardev-remove', { id: 'r' });
    expect(monitor.execute('query-chardev')).toEqual([]);
  });

  it('are opened by the host, and are gone if that fails', async () => {
    const { monitor, machine } = bench({
      async openChardev({ childName }) {
        if (childName !== 'a') throw new Error('Cannot open it');
      },
    });
    const backend = { type: 'null', data: {} };
    await expect(monitor.execute('chardev-add', { id: 'a', backend })).resolves.toEqual({});
    await expect(monitor.execute('chardev-add', { id: 'b', backend })).rejects.toThrow('Cannot open it');
    const line = { 'command-line': 'chardev-add null,id=c' };
    await expect(monitor.execute('human-monitor-command', line)).resolves.toBe('Error: Cannot open it\r\n');
    expect([...machine.chardevs.children.keys()]).toEqual(['a']);
  });

  it('keep the newest bytes, and give a cut character as U+FFFD', () => {
    const { write, read } = ring();
    write('0123456aé€');
    expect([read(4), read(2n ** 62n, 'base64'), read(1)]).toEqual(['56a\ufffd', 'qeKCrA==', '']);
    write('\ufeff\0');
    write('YQ', 'base64');
    expect(() => write('Y!', 'base64')).toThrow(/not base64/);
    expect(read(8)).toBe('\ufeff\0a');
  });

  it("of the application's own types take QMP's nested forms, and give their filename", () => {
    const text = { type: t.optional(t.string), description: 'Text' };
    const flag = { type: t.optional(t.bool), description: 'A flag' };
    const port = { type: t.optional(t.uint16), description: 'A port' };
    const properties = { file: { ...text, name: 'path' }, host: text, port, server: flag, wait: flag };
    let made = 0;
    class File extends defineObject(NullChardev, {
      name: 'chardev-file',
      description: 'A mock',
      properties,
    }) {
      readonly filename = [++made, this.file, this.host, this.port, this.server, this.wait].join();
    }
    class Socket extends defineObject(File, { name: 'chardev-socket', description: 'A mock' }) {}
    const { monitor, machine } = bench();
    machine.types.register(File, Socket);
    const add = (id: string, type: string, data: JsonObject) =>
      monitor.execute('chardev-add', { id, backend: { type, data } });
    add('a', 'file', { out: 'log' });
    // A backend that was made and then refused would have emptied its file.
    expect(() => add('a', 'file', { out: 'log' })).toThrow(/taken/);
    add('b', 'socket', { addr: { type: 'unix', data: { path: 's' } }, server: false });
    add('c', 'socket', { addr: { type: 'inet', data: { host: 'h', port: '44' } } });
    expect(list(monitor, 'query-chardev').map(({ filename }) => filename)).toEqual([
      '1,log,,,,',
      '2,s,,,false,',
      '3,,h,44,true,false',
    ]);
  });
});

describe('snapshots', () => {
  it('are saved by migrate, which pauses the machine, and loaded by migrate-incoming', () => {
    const { monitor, machine, gadget } = bench();
    expect(monitor.execute('query-migrate')).toEqual({});
    machine.resume();
    gadget.latch = 5;
    const seen = eventsOf(monitor);
    monitor.execute('migrate', { uri: 'file:a' });
    expect([monitor.execute('query-migrate'), statusOf(monitor), seen]).toEqual([
      { status: 'completed' },
      'postmigrate',
      ['STOP'],
    ]);
    gadget.latch = 6;
    monitor.execute('migrate-incoming', { uri: 'file:a' });
    expect([gadget.latch, statusOf(monitor)]).toEqual([5, 'paused']);
  });

  it('report their progress and their failure, when events are asked for', () => {
    const { monitor } = bench();
    const capabilities = [{ capability: 'events', state: true }];
    monitor.execute('migrate-set-capabilities', { capabilities });
    expect(monitor.execute('query-migrate-capabilities')).toEqual(capabilities);
    const seen = eventsOf(monitor);
    monitor.execute('migrate', { uri: 'file:a' });
    expect(() => monitor.execute('migrate', { uri: 'file:/full' })).toThrow();
    const statuses = ['setup', 'active', 'completed', 'setup', 'active', 'failed'];
    expect(seen).toEqual(statuses.map((status) => ['MIGRATION', { status }]));
    expect(monitor.execute('query-migrate')).toEqual({ status: 'failed', 'error-desc': 'The disk is full' });
  });

  it('are saved and loaded by savevm and loadvm while the machine runs', () => {
    const { monitor, machine, gadget } = bench();
    machine.resume();
    monitor.execute('savevm', { filename: 'a' });
    gadget.latch = 1;
    monitor.execute('loadvm', { filename: 'a' });
    expect([gadget.latch, machine.status]).toEqual([0x60, 'running']);
  });
});

it.each<[string, JsonObject]>([
  ['quit', {}],
  ['savevm', { filename: 'a' }],
  ['loadvm', { filename: 'a' }],
  ['migrate', { uri: 'file:a' }],
])('%s says so when the host cannot do it', (name, args) => {
  expect(() => bench({}).monitor.execute(name, args)).toThrow(code('not-supported'));
});

it('send-key and sendkey give the keyboard a chord, and its hold time', () => {
  const chords: unknown[] = [];
  class Keys extends defineDevice(Device, { name: 'keys', description: 'A mock', interfaces: [Keyboard] }) {
    keyDown(): void {}
    keyUp(): void {}
    sendKeys(keys: readonly Key[], holdTime?: number): void {
      chords.push([keys, holdTime]);
    }
  }
  const { monitor, machine } = bench();
  machine.plug(new Keys());
  const keys = [
    { type: 'qcode', data: 'ctrl' },
    { type: 'number', data: 0x1e },
  ];
  monitor.execute('send-key', { keys, 'hold-time': 5 });
  monitor.execute('human-monitor-command', { 'command-line': 'sendkey alt-1-0x1c' });
  expect(() => monitor.execute('send-key', { keys: [{ type: 'number', data: '30' }] })).toThrow(/int32/);
  expect(chords).toEqual([
    [['ctrl', 0x1e], 5 * MS],
    [['alt', '1', 0x1c], 0],
  ]);
});
