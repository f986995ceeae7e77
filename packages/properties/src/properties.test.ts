import { containerOf } from '@qom/embed';
import { Container, create, defineInterface, QomObject, resolve } from '@qom/kernel';
import {
  defineObject,
  describeType,
  getProperty,
  listProperties,
  PropertyDefaults,
  readOptions,
  setProperties,
  setProperty,
  t,
  watchProperty,
} from '@qom/properties';
import { describe, expect, test } from 'vitest';

const about = (name) => ({ name, description: `A ${name}` });
const coded = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

let motorsMade = 0;

class Motor extends defineObject(QomObject, {
  ...about('motor'),
  properties: {
    topSpeed: { type: t.uint16, default: 100, description: 'The limit' },
    speed: { type: t.uint16, default: 0, access: 'writable', description: 'The speed' },
    mode: {
      name: 'drive_mode',
      type: t.enum(['eco', 'sport']),
      default: 'eco',
      access: 'writable',
      description: 'The mode',
    },
    gears: { type: t.array(t.uint8), default: [1, 2], description: 'The ratios' },
    poles: { type: t.uint8, default: 4, access: 'read-only', description: 'The poles' },
    load: { type: t.number, access: 'computed', description: 'The share of the limit' },
  },
}) {
  realized = false;
  serial = ++motorsMade;
  get load() {
    return this.speed / this.topSpeed;
  }
  onPropertyChange() {
    if (this.speed > this.topSpeed) throw new Error('Too fast');
  }
}

class Car extends defineObject(QomObject, {
  ...about('car'),
  properties: {
    motor: { type: t.child(Motor), options: { topSpeed: 150 }, description: 'Its motor' },
    speed: { alias: 'motor.speed' },
    spare: { type: t.link(Motor), access: 'writable', description: 'A spare' },
    seen: { type: t.link(Motor, { weak: true }), access: 'writable', description: 'Any other' },
  },
  families: { 'seat[*]': { type: Container, description: 'A seat' } },
}) {}

describe('a property', () => {
  test('is a plain field, with its own copy of its default', () => {
    const [a, b] = [new Motor(), new Motor({ topSpeed: 5 })];
    expect(Object.getOwnPropertyDescriptor(b, 'topSpeed').value).toBe(5);
    expect([a.topSpeed, a.gears, a.gears === b.gears]).toEqual([100, [1, 2], false]);
  });

  test('is inherited, with a default that a subclass can change', () => {
    const Racer = defineObject(Motor, { ...about('racer'), defaults: { topSpeed: 300 } });
    expect([new Racer().topSpeed, new Racer().mode, new Motor().topSpeed]).toEqual([300, 'eco', 100]);
  });

  test('keeps its value however many a class has', () => {
    const names = Array.from({ length: 40 }, (_, i) => `p${i}`);
    const properties = Object.fromEntries(
      names.map((name, i) => [name, { type: t.uint8, default: i, description: name }]),
    );
    const wide = new (defineObject(QomObject, { ...about('wide'), properties }))({ p39: 7 });
    expect(names.map((name) => wide[name])).toEqual([...names.keys()].with(39, 7));
  });

  test('is validated at construction', () => {
    const Needy = defineObject(QomObject, {
      ...about('needy'),
      properties: { id: { type: t.uint8, description: 'Id' } },
    });
    expect(() => new Needy()).toThrow(coded('missing-property', /needy: Property 'id' is required/));
    expect(() => new Motor({ topSpeed: '1' })).toThrow(
      coded('bad-value', /motor: Property 'top-speed'.*uint16.*"1"/),
    );
    expect(() => new Motor({ topSped: 1 })).toThrow(coded('unknown-property', /Did you mean 'topSpeed'/));
    expect(() => new Motor({ poles: 1 })).toThrow(coded('read-only-property'));
    expect(() => new Motor(null)).toThrow(coded('bad-value'));
  });

  test('is read and set by its name on the wire, as a value, JSON or text', () => {
    const motor = new Motor();
    setProperty(motor, 'top-speed', '0x10', 'text');
    setProperty(motor, 'drive_mode', 'sport', 'json');
    setProperty(motor, 'speed', 4);
    expect(['type', 'top-speed', 'drive_mode', 'load'].map((name) => getProperty(motor, name))).toEqual([
      'motor',
      16,
      'sport',
      0.25,
    ]);
    expect(() => setProperty(motor, 'speed', '4', 'json')).toThrow(coded('bad-value'));
    for (const name of ['topSpeed', 'serial', 'constructor', '__proto__']) {
      expect(() => getProperty(motor, name)).toThrow(coded('unknown-property'));
      expect(() => setProperty(motor, name, 1)).toThrow(coded('unknown-property'));
    }
  });

  test('follows its access', () => {
    const motor = Object.assign(new Motor(), { realized: true });
    expect(() => setProperty(motor, 'top-speed', 1)).toThrow(coded('already-realized'));
    for (const name of ['type', 'poles', 'load'])
      expect(() => setProperty(motor, name, 1)).toThrow(coded('read-only-property'));
    setProperty(motor, 'speed', 1);
    expect(motor.speed).toBe(1);
  });

  test('tells its watchers of each change, also through an alias', () => {
    const car = new Car();
    const heard = [];
    const stop = watchProperty(car, 'speed', (value, previous) => heard.push([value, previous]));
    for (const speed of [5, 5, 6]) setProperties(car.motor, { speed });
    stop();
    setProperty(car, 'speed', 7);
    expect([heard, car.speed]).toEqual([
      [
        [5, 0],
        [6, 5],
      ],
      7,
    ]);
  });

  test('is set with others all or nothing', () => {
    const motor = new Motor();
    const heard = [];
    watchProperty(motor, 'drive_mode', (value) => heard.push(value));
    expect(() => setProperties(motor, { mode: 'sport', speed: -1 })).toThrow(coded('bad-value'));
    expect(() => setProperties(motor, { mode: 'sport', speed: 200 })).toThrow('Too fast');
    expect([motor.mode, motor.speed, heard]).toEqual(['eco', 0, []]);
    setProperties(motor, { speed: 200, topSpeed: 200 });
    expect(motor.load).toBe(1);
  });

  test.each([
    [{ a: { type: t.bool } }, /needs a description/],
    [{ a: { type: 'bool', description: 'A' } }, /needs a type/],
    [{ a: { type: t.array(t.json), description: 'A' } }, /t\.json/],
    [{ a: { type: t.uint8, default: 256, description: 'A' } }, /default of 'a'.*255/],
    [{ a: { type: t.uint8, defualt: 1, description: 'A' } }, /Did you mean 'default'/],
    [{ speed: { type: t.uint8, description: 'A' } }, /inherited already/],
    [{ path: { type: t.uint8, description: 'A' } }, /field name/],
    [{ a: { name: 'top-speed', type: t.uint8, description: 'A' } }, /taken/],
    [{ a: { alias: 'gears.length' } }, /not a child/],
  ])('is refused when it is declared as sample %#', (properties, message) => {
    expect(() => defineObject(Motor, { ...about('faulty'), properties })).toThrow(message);
  });
});

describe('a child', () => {
  test('is created with its parent, from options and aliases, and stays', () => {
    const car = new Car({ speed: 120 });
    expect([car.motor.path, car.motor.topSpeed, car.motor.speed]).toEqual(['/motor', 150, 120]);
    expect(containerOf(car.motor, Car, 'motor')).toBe(car);
    expect(() => car.removeChild('motor')).toThrow(coded('read-only-property'));
    car.dispose();
    expect(car.motor.finalized).toBe(true);
  });

  test('that is added later must be of a declared family', () => {
    const car = new Car();
    expect(getProperty(car, car.addChild('seat[*]', new Container()).childName, 'json')).toBe('/seat[0]');
    expect(() => car.addChild('seat[*]', new Motor())).toThrow(coded('undeclared-child', /'container'/));
    expect(() => car.addChild('trailer', new Container())).toThrow(coded('undeclared-child', /families/));
    expect(() => car.addChild('spare', new Motor())).toThrow(coded('duplicate-name'));
  });
});

describe('a link', () => {
  function garage() {
    const root = new Container();
    return {
      root,
      car: root.addChild('car', new Car()),
      motor: root.addChild('shelf', new Container()).addChild('m', new Motor()),
    };
  }

  test('appears as a path, and can be followed in one', () => {
    const { root, car, motor } = garage();
    setProperty(car, 'spare', 'm', 'text');
    expect([car.spare, resolve(root, '/car/spare')]).toEqual([motor, motor]);
    expect([getProperty(car, 'spare', 'json'), getProperty(car, 'seen', 'json')]).toEqual(['/shelf/m', '']);
    setProperty(car, 'spare', '', 'json');
    expect([car.spare, motor.refCount]).toEqual([undefined, 1]);
  });

  test('appears as an id where its target asks for that', () => {
    const Tape = defineObject(QomObject, { ...about('tape'), linkedById: true });
    const Deck = defineObject(QomObject, {
      ...about('deck'),
      properties: { tape: { type: t.link(Tape), description: 'Tape' } },
    });
    const root = new Container();
    const [first, tape] = ['first', 'tape'].map((id) => root.addChild(id, new Tape()));
    const deck = root.addChild('deck', new Deck({ tape: first }));
    expect(getProperty(deck, 'tape', 'json')).toBe('first');
    expect(readOptions(Deck, { tape: 'tape' }, 'text', root).tape).toBe(tape);
    expect(() => readOptions(Deck, { tape: 'frist' }, 'text', root)).toThrow(/'tape'.*Did you mean 'first'/);
  });

  test('is type-checked', () => {
    const { car, root } = garage();
    expect(() => setProperties(car, { spare: root })).toThrow(coded('bad-value', /link<motor>/));
    expect(() => setProperty(car, 'spare', '/shelf', 'json')).toThrow(
      coded('bad-value', /shelf \(container\)/),
    );
  });

  test('that is strong keeps its target until it lets go', () => {
    const { root, car, motor } = garage();
    setProperties(car, { spare: motor });
    root.removeChild('shelf');
    expect([motor.finalized, getProperty(car, 'spare', 'json')]).toEqual([false, '']);
    root.removeChild('car');
    expect([motor.finalized, car.spare]).toEqual([true, undefined]);
  });

  test('that is weak is cleared when its target ends', () => {
    const { root, car, motor } = garage();
    setProperties(car, { seen: motor });
    const heard = [];
    watchProperty(car, 'seen', (value) => heard.push(value));
    root.removeChild('shelf');
    expect([car.seen, heard]).toEqual([undefined, [undefined]]);
    expect(() => setProperties(car, { seen: motor })).toThrow(/finalized/);
  });

  test('is let go when a construction fails', () => {
    const motor = new Motor();
    class Wreck extends defineObject(Car, about('wreck')) {
      broken = this.nothing.here;
    }
    expect(() => new Car({ spare: motor, speed: -1 })).toThrow(coded('bad-value'));
    expect(() => create(Wreck, { spare: motor })).toThrow(TypeError);
    expect(motor.refCount).toBe(1);
  });
});

test('defaults by type reach subclasses and children, and yield to options', () => {
  const Racer = defineObject(Motor, about('racer'));
  const defaults = new PropertyDefaults();
  defaults.set(Motor, readOptions(Motor, { drive_mode: 'sport', speed: '9', 'top-speed': '10' }, 'text'));
  const [racer, car] = defaults.during(() => [new Racer({ speed: 1 }), new Car()]);
  expect([racer.mode, racer.speed, car.speed, car.motor.topSpeed]).toEqual(['sport', 1, 9, 150]);
  expect(new Motor().mode).toBe('eco');
  expect(() => defaults.set(Motor, { mode: 'fast' })).toThrow(coded('bad-value'));
});

describe('the schema', () => {
  test('is computed without making an object', () => {
    const before = motorsMade;
    const { properties, families, options } = describeType(Car);
    expect(properties.map(({ name, type }) => `${name}: ${type}`)).toEqual([
      'type: str',
      'motor: child<motor>',
      'speed: uint16',
      'spare: link<motor>',
      'seen: link<motor>',
    ]);
    expect(properties[2]).toMatchObject({ alias: 'motor.speed', description: 'The speed', default: 0 });
    expect(families).toEqual([{ name: 'seat[*]', type: 'child<container>', description: 'A seat' }]);
    expect(Object.keys(options.properties)).toEqual(['speed', 'spare', 'seen']);
    expect(describeType(Motor).properties.find(({ name }) => name === 'drive_mode').values).toEqual([
      'eco',
      'sport',
    ]);
    expect(motorsMade).toBe(before);
  });

  test('covers abstract types, interfaces and containers', () => {
    expect(describeType(QomObject)).toMatchObject({ abstract: true, properties: [{ name: 'type' }] });
    expect(describeType(defineInterface(about('turning')))).toMatchObject({
      kind: 'interface',
      properties: [],
    });
    expect(describeType(Container).families).toMatchObject([{ name: '*', type: 'child<object>' }]);
  });

  test("lists an object's children with their real types", () => {
    const root = new Container();
    root.addChild('car', new Car());
    expect(listProperties(root).map(({ name, type }) => `${name}: ${type.name}`)).toEqual([
      'type: str',
      'car: child<car>',
    ]);
  });
});
