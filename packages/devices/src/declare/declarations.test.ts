import {
  Bus,
  defineBus,
  defineDevice,
  defineKey,
  describeDevice,
  Device,
  loadSnapshot,
  saveSnapshot,
  stateOf,
  t,
} from '@qom/devices';
import { mount } from '@qom/devices/testing';
import { describe, expect, it } from 'vitest';

const about = { name: 'x', description: 'x' };
const define =
  (rest: object, base: object = Device) =>
  (): unknown =>
    defineDevice(base as typeof Device, { ...about, ...rest });
const regions = { registers: { size: 8 } };

it.each([
  [
    { registers: { a: { fields: { f: { bit: 0, widht: 3 } } } } },
    "field 'f' that has the unknown key 'widht'. Did you mean 'width'?",
  ],
  [{ registers: { a: { fields: { f: { bit: 0, acess: 'read-only' } } } } }, "Did you mean 'access'?"],
  [{ registers: { a: { access: 'readonly', fields: {} } } }, "Did you mean 'read-only'?"],
  [
    { regions: { a: { size: 1 }, b: { size: 1, contains: { a: { offset: 0, strid: 1 } } } } },
    "Did you mean 'stride'?",
  ],
  [{ regions: { a: { size: 1, names: { data: 'DATA' } } } }, "needs offsets as the keys of its 'names'"],
  [{ regions, mappings: { a: { regoin: 'registers' } } }, "Did you mean 'region'?"],
  [
    { properties: { a: { alias: 'b.c', default: 1 } } },
    "Property 'a' of type 'x' has the unknown key 'default'",
  ],
  [
    { families: { '*': { type: Device, description: 'x', weak: true } } },
    "Family '*' of type 'x' has the unknown key 'weak'",
  ],
  [{ master: {} }, "Did you mean 'masters'?"],
  [
    { timers: ['detach'] },
    "Timer 'detach' of type 'x' would call 'onDetach', which is a method of every device",
  ],
  [{ timers: ['finalize'] }, "'onFinalize', which is a method of every object"],
  [{ inputs: { unrealize: 'x' } }, 'has the name of another member, which every device has'],
  [{ inputs: { propertyChange: 'x' } }, "'onPropertyChange', which is a method of every object"],
  [
    { regions, registers: { a: { offset: 0 } }, timers: ['aWrite'] },
    "'onAWrite', which is a method of the timer 'aWrite'",
  ],
  [{ regions: { a: { size: 1 }, a64: { size: 1 } } }, "'readA64', which is a method of the region 'a'"],
  [{ inputs: { gate: 'x' }, state: { onGate: { type: t.bool } } }, "'onGate', which is another member"],
  [{ regions, registers: { a: { offset: 0, size: 4, count: 3 } } }, "lies outside 'registers'"],
  [{ regions, registers: { a: { offset: 0, count: 2, stride: 4 }, b: { offset: 4 } } }, "overlaps 'a'"],
  [{ registers: { a: { size: 4, count: 2, stride: 2 } } }, 'needs a stride of 4 or more'],
  [{ registers: { a: { count: 1e9 } } }, 'needs a count from 1 to 65536'],
  [
    { regions: { all: { size: 1, contains: { al: 0 } } } },
    "names the unknown region 'al'. Did you mean 'all'?",
  ],
  [{ regions: { a: { size: 1, count: 2 } }, mappings: { m: { region: 'a' } } }, 'needs the same fixed count'],
])('the declaration %j is refused', (declaration, message) => {
  expect(define(declaration)).toThrow(message);
});

it("a value type's options are checked too", () => {
  expect(() => t.array(t.bool, { maxLenght: 1 } as never)).toThrow("Did you mean 'maxLength'?");
  expect(() => t.link(Device, { week: true } as never)).toThrow("Did you mean 'weak'?");
  expect(() => t.struct({ a: { type: t.bool, reset: true } } as never)).toThrow(
    "Member 'a' has the unknown key 'reset'",
  );
});

describe('the keys of a base class', () => {
  const card = defineKey({
    description: 'Its identity',
    type: t.struct({ vendor: t.uint16, bars: t.array(t.struct({ region: t.string })) }),
    check({ bars }, { regions }) {
      for (const { region } of bars)
        if (!regions.some(({ name }) => name === region)) throw new Error(`No region '${region}'.`);
    },
  });
  const rings = defineKey({ description: 'Its rings', each: t.struct({ size: t.uint16 }) });
  const speed = defineKey({ description: 'Its speed', type: t.uint8, default: 33 });
  const Card = defineDevice(Device, { ...about, abstract: true, keys: { card, rings, speed } });
  const Family = defineDevice(Card, {
    ...about,
    abstract: true,
    card: { vendor: 7 },
    rings: { rx: { size: 1 } },
  });
  const Model = defineDevice(Family, {
    ...about,
    card: { bars: [{ region: 'ram' }] },
    rings: { tx: { size: 2 } },
    regions: { ram: { size: 1, memory: 'ram' } },
  });

  it('merge down the classes, and are seen by the base and by introspection', () => {
    const identity = { vendor: 7, bars: [{ region: 'ram' }] };
    expect([card.of(Model), speed.of(new Model())]).toEqual([identity, 33]);
    expect(describeDevice(Model).keys).toEqual({
      card: identity,
      rings: { rx: { size: 1 }, tx: { size: 2 } },
      speed: 33,
    });
    expect(describeDevice(Family).keys).toMatchObject({ card: { vendor: 7 } });
    expect(() => card.of(Device)).toThrow('device has no base with this key');
  });

  it.each([
    [Card, {}, "needs the key 'card': Its identity."],
    [Family, {}, "Key 'card' of type 'x' lacks the member 'bars'"],
    [Model, { crad: {} }, "unknown key 'crad'. Did you mean 'card'?"],
    [Model, { card: { bars: [{ regoin: 'ram' }] } }, "has no member 'regoin'. Did you mean 'region'?"],
    [Model, { card: { bars: [{ region: 'rom' }] } }, "Key 'card' of type 'x' is wrong: No region 'rom'."],
    [Model, { rings: { rx: { size: -1 } } }, "member 'rx',"],
    [Model, { keys: { speed } }, 'has the name of another key'],
    [Device, { keys: { queues: speed } }, 'has the name of another key'],
    [Device, { keys: { properties: speed } }, 'has the name of another key'],
    [Device, { speed: 1 }, "unknown key 'speed'"],
  ])('refuse a wrong declaration (%#)', (base, declaration, message) => {
    expect(define(declaration, base)).toThrow(message);
  });
});

it("a bus's state is reset with it, and saved", () => {
  const Wire = defineBus(Bus, { ...about, state: { target: { type: t.optional(t.uint8) } } });
  class Queued extends defineBus(Wire, {
    name: 'queued',
    description: 'x',
    queues: { bytes: { capacity: 2 } },
  }) {}
  const { device, machine } = mount(
    defineDevice(Device, { ...about, properties: { wire: { type: t.child(Queued), description: 'x' } } }),
  );
  device.wire.target = 0x50;
  device.wire.bytes.push(1);
  const saved = saveSnapshot(machine);
  machine.reset();
  expect(stateOf(device.wire)).toEqual({ target: null, bytes: [] });
  loadSnapshot(machine, saved);
  expect(stateOf(device.wire)).toEqual({ target: 0x50, bytes: [1] });
  expect(() => defineBus(Bus, { ...about, timers: [] } as never)).toThrow("unknown key 'timers'");
});
