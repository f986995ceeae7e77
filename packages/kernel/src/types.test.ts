import {
  cast,
  Container,
  defineInterface,
  defineType,
  is,
  isSubtype,
  isType,
  QomObject,
  Registry,
  suggest,
  tryCast,
  typeInfo,
} from '@qom/kernel';
import { describe, expect, test, vi } from 'vitest';

const about = (name) => ({ name, description: `A ${name}` });
const coded = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

const Speaker = defineInterface({ ...about('speaker'), methods: ['speak'] });
const Singer = defineInterface({ ...about('singer'), extends: [Speaker], methods: ['sing'] });

class Animal extends defineType(QomObject, {
  ...about('animal'),
  abstract: true,
  userCreatable: true,
  shared: { legs: 4 },
}) {}
class Dog extends defineType(Animal, { ...about('dog'), interfaces: [Speaker] }) {
  speak() {
    return 'woof';
  }
}
class Puppy extends defineType(Dog, { ...about('puppy'), userCreatable: false }) {
  speak() {
    return `${super.speak()}!`;
  }
}
class Bird extends defineType(Animal, { ...about('bird'), interfaces: [Singer], shared: { legs: 2 } }) {
  speak() {}
  sing() {}
}

describe('a type', () => {
  test('is a native class with static data', () => {
    expect(typeInfo(Dog)).toMatchObject({
      name: 'dog',
      description: 'A dog',
      kind: 'class',
      abstract: false,
    });
    expect(typeInfo(Puppy).parent).toBe(new Dog().type);
    expect(typeInfo(Bird).interfaces).toEqual([Speaker, Singer]);
    expect([Animal, Dog, Puppy, Container].map((type) => typeInfo(type).userCreatable)).toEqual([
      false,
      true,
      false,
      false,
    ]);
  });

  test('has virtual methods that reach their parent through super', () => {
    expect(cast(new Puppy(), Dog).speak()).toBe('woof!');
  });

  test('shares class-wide data, so a family can come from a table', () => {
    const family = [6, 8].map((legs) => defineType(Animal, { ...about(`bug${legs}`), shared: { legs } }));
    expect([new Dog(), new Bird(), ...family.map((Bug) => new Bug())].map(({ legs }) => legs)).toEqual([
      4, 2, 6, 8,
    ]);
    expect(Object.hasOwn(new Dog(), 'legs')).toBe(false);
  });

  test('refuses instances when it is abstract', () => {
    expect(() => new Animal()).toThrow(coded('abstract-type', /'animal'/));
  });

  test.each([
    [{ name: 'a b', description: 'x' }, /needs a name/],
    [{ name: 'a' }, /needs a description/],
    [{ ...about('a'), interfaces: [Dog] }, /class as an interface/],
  ])('refuses the declaration %j', (declaration, message) => {
    expect(() => defineType(QomObject, declaration)).toThrow(coded('bad-declaration', message));
  });

  test('must extend QomObject', () => {
    expect(() => defineType(Map, about('map'))).toThrow(coded('not-a-type', /Map/));
    expect([Dog, Speaker, Map, new Dog(), null].map(isType)).toEqual([true, true, false, false, false]);
  });
});

describe('a cast', () => {
  test('serves classes and interfaces alike', () => {
    const types = [QomObject, Animal, Dog, Puppy, Bird, Speaker, Singer];
    expect(types.filter((type) => is(new Dog(), type))).toEqual([QomObject, Animal, Dog, Speaker]);
    expect(types.filter((type) => is(new Bird(), type))).toEqual([QomObject, Animal, Bird, Speaker, Singer]);
    expect(types.filter((type) => isSubtype(type, Speaker))).toEqual([Dog, Puppy, Bird, Speaker, Singer]);
  });

  test('tells a subclass with no name from its base and its siblings', () => {
    class Left extends Dog {}
    class Right extends Dog {}
    expect([is(new Left(), Dog), is(new Dog(), Left), is(new Left(), Right), is(new Left(), Left)]).toEqual([
      true,
      false,
      false,
      true,
    ]);
  });

  test.each([undefined, null, 7, 'dog', {}, Dog])('does not take %o for an object', (value) => {
    expect(tryCast(value, Dog)).toBeUndefined();
    expect(() => cast(value, Speaker)).toThrow(coded('bad-cast', /'speaker'/));
  });

  test("that fails names the object's path, its type and the type wanted", () => {
    const rex = new Container().addChild('rex', new Dog());
    expect(() => cast(rex, Singer)).toThrow("/rex (dog) is not of type 'singer'.");
  });

  test('says so when something comes from a second copy of the kernel', async () => {
    vi.resetModules();
    const other = await import('@qom/kernel');
    const stranger = new other.Container();
    const uses = [
      () => is(stranger, Container),
      () => is(new Container(), other.Container),
      () => new Container().addChild('a', stranger),
      () => new Registry([other.Container]),
      () => defineType(other.Container, about('mixed')),
    ];
    for (const use of uses) expect(use).toThrow(coded('duplicate-kernel', /second copy of @qom\/kernel/));
  });
});

describe('a registry', () => {
  test('creates by name, and knows bases and interfaces', () => {
    const registry = new Registry([Puppy, Bird]);
    expect(registry.create('dog')).toBeInstanceOf(Dog);
    expect(registry.list(Animal)).toEqual([Animal, Dog, Puppy, Bird]);
    expect(registry.list(registry.get('singer'))).toEqual([Bird, Singer]);
    expect(new Registry().has('dog')).toBe(false);
  });

  test('passes arguments to the constructor', () => {
    class Named extends defineType(QomObject, about('named')) {
      constructor(name) {
        super();
        this.name = name;
      }
    }
    expect(new Registry([Named]).create('named', 'Rex').name).toBe('Rex');
  });

  test('suggests the nearest name, and treats built-in words as ordinary', () => {
    expect(() => new Registry([Puppy]).create('pupyp')).toThrow(
      "There is no type 'pupyp'. Did you mean 'puppy'?",
    );
    expect(() => new Registry().get('constructor')).toThrow(coded('unknown-type'));
  });

  test('refuses abstract types and interfaces', () => {
    for (const name of ['animal', 'speaker'])
      expect(() => new Registry([Dog]).create(name)).toThrow(coded('abstract-type'));
  });

  test('refuses a duplicate, and then adds nothing', () => {
    const registry = new Registry([Dog, Dog]);
    expect(() => registry.register(Bird, defineType(QomObject, about('dog')))).toThrow(
      coded('duplicate-type', /'dog'/),
    );
    expect(registry.has('bird')).toBe(false);
  });

  test('refuses a subclass that forgot its own name', () => {
    expect(() => new Registry([class Poodle extends Dog {}])).toThrow(coded('unnamed-type', /Poodle.*'dog'/));
  });

  test('refuses a class that claims an interface without its methods', () => {
    class Mute extends defineType(QomObject, { ...about('mute'), interfaces: [Singer] }) {
      sing() {}
    }
    expect(() => new Registry([Mute])).toThrow(coded('missing-method', /'speak'.*'speaker'/));
    expect(() => new Mute()).toThrow(coded('missing-method'));
  });

  test('loads a type once, on first use', () => {
    const load = vi.fn(() => Dog);
    const registry = new Registry();
    registry.registerLazy('dog', load);
    expect([registry.has('dog'), load.mock.calls.length]).toEqual([true, 0]);
    expect(() => registry.register(Dog)).toThrow(coded('duplicate-type'));
    expect([registry.create('dog').speak(), registry.get('dog'), load.mock.calls.length]).toEqual([
      'woof',
      Dog,
      1,
    ]);
  });

  test('keeps a loader that failed, so that the error is told again', () => {
    const registry = new Registry();
    registry.registerLazy('cat', () => Dog);
    for (const use of [() => registry.get('cat'), () => registry.list()])
      expect(use).toThrow(coded('bad-loader'));
  });

  test('substitutes a subclass until told to stop', () => {
    const registry = new Registry([Dog]);
    class Double extends Dog {}
    const restore = registry.substitute('dog', Double);
    expect(registry.create('dog')).toBeInstanceOf(Double);
    restore();
    expect(registry.create('dog')).not.toBeInstanceOf(Double);
    expect(() => registry.substitute('dog', Bird)).toThrow(coded('bad-substitute'));
  });
});

test.each(
  [
    ['isa-seral', 'isa-serial'],
    ['ISA-PIT', 'isa-pit'],
    ['serial', 'isa-serial'],
    ['riq', 'irq'],
    ['keyboard', undefined],
    ['x', undefined],
    ['i'.repeat(1e6), undefined],
  ].map(([typo, name]) => ({ typo, name })),
)('the suggestion %# is $name', ({ typo, name }) => {
  expect(suggest(typo, ['isa-pit', 'isa-serial', 'irq', 'y'])).toBe(name ? ` Did you mean '${name}'?` : '');
});
