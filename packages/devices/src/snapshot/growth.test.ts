import { crc32 } from 'node:zlib';
import {
  Bus,
  defineBus,
  defineDevice,
  Device,
  InSnapshot,
  loadSnapshot,
  Machine,
  MS,
  NullChardev,
  saveSnapshot,
  streamSnapshot,
  t,
} from '@qom/devices';
import { IsaSerial } from '@qom/devices/chips';
import { QomError, QomObject } from '@qom/kernel';
import { defineObject, setProperties } from '@qom/properties';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { about, alone, coded, edit } from '../test/snapshots.js';
import { isaMachine, Mailbox, Watchdog } from '../test/fixtures.js';

function realized(machine) {
  machine.realize();
  return machine;
}

const same = (a, b) => Buffer.compare(a, b) === 0;

describe('a later board', () => {
  class Ticker extends defineDevice(Device, {
    ...about('ticker'),
    state: { count: { type: t.uint8, reset: 1, survives: 'any' } },
    timers: ['tick'],
    regions: { scratch: { size: 4, memory: 'ram' } },
  }) {
    resetExit(kind) {
      if (kind === 'cold') this.tick.startIn(MS);
    }
    onTick() {}
  }
  const Pair = defineDevice(Device, {
    ...about('pair'),
    properties: { inner: { type: t.child(Ticker), description: 'A part of a part' } },
  });

  function board(versioning, ...parts) {
    class Board extends defineDevice(Machine, { ...about('board'), ...versioning }) {
      onRealize() {
        for (const name of parts) this.addDevice(name, new (name === 'pair' ? Pair : Ticker)());
      }
    }
    return realized(new Board());
  }
  const SECOND = { version: 2, added: { 2: ['slot[*]', 'pair'] } };
  const THIRD = { version: 3, added: { ...SECOND.added, 3: ['last'] } };

  test('starts the parts that are newer than the snapshot as at power-on, at the time of the snapshot', () => {
    const old = board({}, 'first');
    old.run(5 * MS);
    old.children.get('first').count = 9;
    const later = board(THIRD, 'first', 'slot[*]', 'slot[*]', 'pair', 'last');
    const tickers = [...later.devices].filter((device) => device instanceof Ticker);
    for (const ticker of tickers) ticker.count = ticker.scratch.bytes[0] = 7;
    loadSnapshot(later, saveSnapshot(old));
    expect(tickers.map(({ count, tick, scratch }) => [count, tick.deadline, scratch.bytes[0]])).toEqual([
      [9, Infinity, 0],
      ...Array(4).fill([1, 6 * MS, 0]),
    ]);
  });

  test('still refuses a snapshot that lacks anything else', () => {
    const second = saveSnapshot(board(SECOND, 'slot[*]'));
    expect(() => loadSnapshot(board(THIRD, 'slot[*]', 'last'), second)).not.toThrow();
    for (const extra of ['slot[*]', 'pair', 'other'])
      expect(() => loadSnapshot(board(THIRD, 'slot[*]', extra), second)).toThrow(coded('snapshot-mismatch'));
    const plugged = board(SECOND);
    plugged.plug(new Ticker(), { id: 'pair' });
    expect(() => loadSnapshot(plugged, saveSnapshot(board({})))).toThrow(/has .machine.peripheral.pair/);
  });

  test('is refused by an earlier one for its version', () => {
    expect(() => loadSnapshot(board({}), saveSnapshot(board(SECOND, 'pair')))).toThrow(
      coded('snapshot-too-new', /'board' is version 2/),
    );
  });

  test.each([
    [{ version: 2 }, /migrations\[1\] or added\[2\]/],
    [{ added: { 2: ['a'] } }, /nothing can have been added at '2'/],
    [{ version: 2, added: { 2: 'a' } }, /array of names/],
  ])('cannot be declared as %j', (versioning, message) => {
    expect(() => board(versioning)).toThrow(message);
  });
});

describe('a later device', () => {
  const First = defineDevice(Device, about('card'));
  const members = {
    ...about('card'),
    properties: { highVolume: { type: t.uint8, default: 1, access: 'writable', description: 'Volume' } },
    regions: { vram: { size: 4, memory: 'ram' }, banks: { size: 4, memory: 'ram', count: 2 } },
  };

  test('starts its new memory empty and its new properties at their defaults', () => {
    const added = { 2: ['vram', 'banks', 'highVolume'] };
    const card = new (defineDevice(Device, { ...members, version: 2, added }))();
    const machine = alone(card);
    card.vram.bytes[0] = card.banks[1].bytes[0] = 5;
    setProperties(card, { highVolume: 11 });
    loadSnapshot(machine, saveSnapshot(alone(new First())));
    expect([card.vram.bytes[0], card.banks[1].bytes[0], card.highVolume]).toEqual([0, 0, 1]);
  });

  test('must say that its memory is new', () => {
    const machine = alone(new (defineDevice(Device, members))());
    expect(() => loadSnapshot(machine, saveSnapshot(alone(new First())))).toThrow(
      /this machine has .*it:vram/,
    );
  });

  test('resets a bus whose state the snapshot lacks, and restores one whose state it has', () => {
    const controller = (type) =>
      new (defineDevice(Device, {
        ...about('host'),
        properties: { wires: { type: t.child(type), description: 'Its bus' } },
      }))();
    const Wires = defineBus(Bus, { ...about('wires'), state: { at: { type: t.uint8, survives: 'any' } } });
    const host = controller(Wires);
    const machine = alone(host);
    host.wires.at = 3;
    const snapshot = saveSnapshot(machine);
    loadSnapshot(machine, saveSnapshot(alone(controller(defineObject(Bus, about('wires'))))));
    expect(host.wires.at).toBe(0);
    loadSnapshot(machine, snapshot);
    expect(host.wires.at).toBe(3);
  });
});

describe('a load that fails half-way', () => {
  class Touchy extends defineDevice(Device, {
    ...about('touchy'),
    properties: { volume: { type: t.uint8, default: 1, access: 'writable', description: 'Volume' } },
    state: { value: { type: t.uint8 } },
    derived: ['doubled'],
  }) {
    doubled = 0;
    afterLoad() {
      this.doubled = 2 * this.value;
      if (this.value === 13) throw new Error('Unlucky');
    }
  }

  function used(value) {
    const { machine, ports, bridge } = isaMachine({ ramSize: 2 ** 16 });
    const touchy = machine.plug(new Touchy({ volume: value }), { id: 'touchy' });
    machine.plug(new Watchdog({ iobase: 1 })).write();
    machine.plug(new Mailbox()).onKnock(true, value);
    ports.write(0x201, 1, value & 1);
    Object.assign(touchy, { value, doubled: 2 * value });
    machine.ram.bytes[4096 * value] = value;
    machine.run(value * MS);
    const heard = [];
    bridge.irqOut[3].watch((level) => heard.push(level));
    machine.on('load', () => heard.push('load'));
    return { machine, touchy, heard };
  }

  test("in a device's afterLoad leaves the machine as it was, and nobody hears of it", () => {
    const { machine, touchy, heard } = used(2);
    const before = saveSnapshot(machine);
    expect(() => loadSnapshot(machine, saveSnapshot(used(13).machine))).toThrow(
      coded('snapshot-invalid', /touchy.*Unlucky/),
    );
    expect([same(saveSnapshot(machine), before), touchy.doubled, heard]).toEqual([true, 4, []]);
  });

  test('takes no input from a serial port', () => {
    const terminal = new NullChardev();
    const [source, { machine }] = [used(13), used(2)];
    source.machine.plug(new IsaSerial(), { id: 'uart' });
    machine.plug(new IsaSerial({ chardev: terminal }), { id: 'uart' });
    terminal.feed('ab');
    expect(() => loadSnapshot(machine, saveSnapshot(source.machine))).toThrow('Unlucky');
    expect([0x3f8, 0x3f8].map((port) => machine.ports.read(port, 1))).toEqual([0x61, 0x62]);
  });

  test('at any read of its file does the same', () => {
    const { machine } = used(2);
    const [before, bytes] = [saveSnapshot(machine), saveSnapshot(used(3).machine)];
    for (let allowed = 0; !same(saveSnapshot(machine), bytes); allowed++) {
      expect(same(saveSnapshot(machine), before)).toBe(true);
      let reads = 0;
      function read(into, at) {
        if (reads++ === allowed) throw new Error('The disk has gone');
        into.set(bytes.subarray(at, at + into.length));
      }
      try {
        loadSnapshot(machine, { size: bytes.length, read });
      } catch (error) {
        expect(error.message).toBe('The disk has gone');
      }
    }
  });
});

describe('long runs of bytes', () => {
  const members = {
    ...about('loader'),
    properties: { firmware: { type: t.optional(t.bytes()), description: 'A fixed image' } },
    state: { images: { type: t.array(t.struct({ at: t.uint64, data: t.optional(t.bytes()) })) } },
  };
  const Loader = defineDevice(Device, members);

  function holding(firmware, images) {
    const loader = new Loader({ firmware });
    const machine = alone(loader);
    loader.images = images;
    return { loader, machine };
  }
  const image = (length) => Uint8Array.from({ length }, (_, i) => i * 7 + length);

  test('stay out of the index, and come back whole, under a checksum that zlib agrees with', () => {
    const holds = (first, lengths) => {
      const images = lengths.map((length) => ({ at: 2n ** 63n, ...(length && { data: image(length) }) }));
      const { machine } = holding(image(first), images);
      const file = Buffer.concat([...streamSnapshot(machine)]);
      expect(same(file, saveSnapshot(machine))).toBe(true);
      expect(file.readUInt32LE(12)).toBeLessThan(10_000);
      expect(file.readUInt32LE(file.length - 4)).toBe(crc32(file.subarray(0, -4)));
      const copy = holding(image(first), []);
      loadSnapshot(copy.machine, file);
      expect(same(saveSnapshot(copy.machine), file)).toBe(true);
      expect(copy.loader.images.map(({ data }) => data?.length ?? 0)).toEqual(lengths);
    };
    const length = fc.oneof(fc.nat(1100), fc.nat(40_000));
    fc.assert(fc.property(length, fc.array(length, { maxLength: 3 }), holds), { seed: 1, numRuns: 20 });
  });

  test('are compared if they are a fixed property, and reach a migration as base64', () => {
    const snapshot = saveSnapshot(holding(image(2000), [{ at: 0n, data: image(3000) }]).machine);
    expect(() => loadSnapshot(holding(image(2001), []).machine, snapshot)).toThrow(/'firmware' of/);
    const later = new (defineDevice(Device, {
      ...members,
      state: { first: { type: t.bytes() } },
      version: 2,
      migrations: { 1: ({ images }) => ({ first: images[0].data.slice(0, 4) }) },
    }))({ firmware: image(2000) });
    loadSnapshot(alone(later), snapshot);
    expect(later.first).toEqual(image(3000).slice(0, 3));
  });

  test.each([
    [({ blobs }) => (blobs[0].length = 2 ** 50), /more bytes than it holds/],
    [({ blobs }) => (blobs[0].at = ['devices', '0', '__proto__', 'x']), /no place/],
    [({ blobs }) => blobs.push(blobs[0]), /no place/],
    [({ blobs }) => blobs.pop(), /but holds/],
  ])('are refused if they are listed wrongly: %#', (change, message) => {
    const { machine } = holding(undefined, [{ at: 0n, data: image(3000) }]);
    expect(() => loadSnapshot(machine, edit(saveSnapshot(machine), change))).toThrow(message);
  });
});

describe('a back end', () => {
  class Tape extends defineObject(QomObject, { ...about('tape'), interfaces: [InSnapshot] }) {
    label = 'blank';
    bytes = Uint8Array.of();
    saveToSnapshot() {
      if (this.label === 'torn') throw new Error('It is torn.');
      return { state: this.label, data: [this.bytes] };
    }
    prepareLoad(saved) {
      if (saved?.state !== this.label) throw new QomError('snapshot-mismatch', `Not ${saved?.state}`);
      return () => (this.bytes = saved.data[0]);
    }
  }
  class Deck extends defineDevice(Device, {
    ...about('deck'),
    properties: { tape: { type: t.link(Tape), description: 'What it plays' } },
  }) {
    afterLoad() {
      if (this.jammed) throw new Error('Jammed');
    }
  }
  function playing(contents) {
    const tape = contents && Object.assign(new Tape(), contents);
    const deck = new Deck({ tape });
    return { tape, deck, machine: alone(deck) };
  }
  const snapshot = saveSnapshot(playing({ bytes: Uint8Array.of(1, 2) }).machine);

  test('gets its data back, but not from a load that fails', () => {
    const { machine, tape, deck } = playing({});
    deck.jammed = true;
    expect(() => loadSnapshot(machine, snapshot)).toThrow('Jammed');
    expect([...tape.bytes]).toEqual([]);
    deck.jammed = false;
    loadSnapshot(machine, snapshot);
    expect([...tape.bytes]).toEqual([1, 2]);
  });

  test('can refuse a save or a load, and must be there', () => {
    const { machine } = playing({ label: 'torn' });
    expect(() => saveSnapshot(machine)).toThrow(coded('bad-state', /tape: It is torn/));
    expect(() => loadSnapshot(machine, snapshot)).toThrow(coded('snapshot-mismatch', /^Not blank/));
    expect(() => loadSnapshot(machine, saveSnapshot(playing().machine))).toThrow('Not undefined');
    expect(() => loadSnapshot(playing().machine, snapshot)).toThrow(/it has .*it:tape/);
  });
});
