import { cast, defineInterface, defineType, is, QomObject, resolve, tryCast } from '@qom/kernel';
import { expectTypeOf, test } from 'vitest';

interface Speaker {
  speak(): string;
}
const Speaker = defineInterface<Speaker>({ name: 'speaker', description: 'Speaks', methods: ['speak'] });
const claim = { name: 'x', description: 'x', interfaces: [Speaker] } as const;

class Dog extends defineType(QomObject, { ...claim, shared: { legs: 4 } }) {
  constructor(readonly name: string) {
    super();
  }
  speak() {
    return 'woof';
  }
}

test('claiming an interface without its methods does not compile', () => {
  // @ts-expect-error there is no speak
  class Mute extends defineType(QomObject, claim) {}
  // @ts-expect-error speak gives the wrong type
  class Odd extends defineType(QomObject, claim) {
    speak() {
      return 1;
    }
  }
  // @ts-expect-error the interface has no such method
  defineInterface<Speaker>({ name: 'x', description: 'x', methods: ['sing'] });
  expectTypeOf([Mute, Odd]).toBeArray();
});

test('a subclass keeps its constructor and its shared data', () => {
  class Puppy extends defineType(Dog, { name: 'x', description: 'x' }) {}
  expectTypeOf(new Puppy('Rex').legs).toEqualTypeOf<number>();
  // @ts-expect-error the name is missing
  new Puppy();
});

test('casts narrow', () => {
  const value: unknown = new Dog('Rex');
  if (is(value, Speaker)) expectTypeOf(value.speak()).toEqualTypeOf<string>();
  expectTypeOf(cast(value, Dog).name).toEqualTypeOf<string>();
  expectTypeOf(tryCast(value, Speaker)?.path).toEqualTypeOf<string | undefined>();
  expectTypeOf(resolve(new Dog(''), 'rex', Dog)).toExtend<Dog>();
});
