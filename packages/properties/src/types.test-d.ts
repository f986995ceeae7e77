import { QomObject } from '@qom/kernel';
import { defineObject, setProperties, t, type Infer } from '@qom/properties';
import { expectTypeOf, test } from 'vitest';

class Motor extends defineObject(QomObject, {
  name: 'motor',
  description: 'Turns',
  properties: {
    speed: { type: t.uint32, default: 10, description: 'Turns a second' },
    mode: { type: t.enum(['eco', 'sport']), default: 'eco', description: 'Mode' },
    gears: { type: t.array(t.uint8), default: [1, 2], description: 'Gears' },
    serial: { type: t.uint64, description: 'Serial number' },
    label: { type: t.optional(t.string), description: 'Label' },
    rpm: { type: t.number, access: 'computed', description: 'Turns a minute' },
  },
}) {
  get rpm() {
    return this.speed * 60;
  }
}

class Car extends defineObject(QomObject, {
  name: 'car',
  description: 'Drives',
  properties: {
    motor: { type: t.child(Motor), options: { serial: 1n }, description: 'Motor' },
    speed: { alias: 'motor.speed' },
    spare: { type: t.link(Motor), description: 'Spare' },
  },
}) {}

test('properties are typed, read-only fields', () => {
  const motor = new Motor({ serial: 1n });
  expectTypeOf(motor.mode).toEqualTypeOf<'eco' | 'sport'>();
  expectTypeOf(motor.speed).toEqualTypeOf<number>();
  expectTypeOf(motor.label).toEqualTypeOf<string | undefined>();
  expectTypeOf(new Car().speed).toEqualTypeOf<number>();
  expectTypeOf(new Car().motor).toEqualTypeOf<Motor>();
  expectTypeOf(new Car({ spare: motor }).spare?.rpm).toEqualTypeOf<number | undefined>();
  // @ts-expect-error a field is set through setProperties
  motor.speed = 3;
  // @ts-expect-error the value has the wrong type
  setProperties(motor, { speed: '3' });
});

test('options are checked', () => {
  // @ts-expect-error serial is required
  new Motor({});
  // @ts-expect-error there is no such mode
  new Motor({ serial: 1n, mode: 'fast' });
  // @ts-expect-error a computed property is not an option
  new Motor({ serial: 1n, rpm: 3 });
  // @ts-expect-error an alias has its target's type
  new Car({ speed: 'fast' });
});

test('a wrong default does not compile', () => {
  const about = { name: 'x', description: 'x' };
  defineObject(QomObject, {
    ...about,
    // @ts-expect-error a string is no uint32
    properties: { a: { type: t.uint32, default: '1', description: 'a' } },
  });
  defineObject(QomObject, {
    ...about,
    // @ts-expect-error c is not in the enum
    properties: { a: { type: t.enum(['b']), default: 'c', description: 'a' } },
  });
  // @ts-expect-error the description is missing
  defineObject(QomObject, { ...about, properties: { a: { type: t.bool, default: true } } });
  // @ts-expect-error an inherited default keeps its type
  defineObject(Motor, { ...about, defaults: { speed: true } });
  // @ts-expect-error nothing of that name is inherited
  defineObject(Motor, { ...about, defaults: { sped: 1 } });
});

test('declarations stack, and a default makes an option optional', () => {
  class Stock extends defineObject(Motor, {
    name: 'stock',
    description: 'x',
    defaults: { serial: 7n },
    properties: { turbo: { type: t.bool, default: false, description: 'Turbo' } },
  }) {}
  expectTypeOf(new Stock().rpm).toEqualTypeOf<number>();
  expectTypeOf(new Stock({ turbo: true, speed: 1 })).toExtend<Motor>();
});

test('a computed property needs its getter', () => {
  const properties = { a: { type: t.bool, access: 'computed', description: 'a' } } as const;
  // @ts-expect-error there is no getter for a
  class Lacking extends defineObject(QomObject, { name: 'x', description: 'x', properties }) {}
  expectTypeOf(Lacking).toBeConstructibleWith();
});

test('a struct infers its members', () => {
  const point = t.struct({ x: t.int8, name: { type: t.optional(t.string), description: 'Name' } });
  expectTypeOf(point.check({})).toEqualTypeOf<Infer<typeof point>>();
  expectTypeOf<{ x: number }>().toExtend<Infer<typeof point>>();
  expectTypeOf<Infer<typeof point>['name']>().toEqualTypeOf<string | undefined>();
});
