import { parseJson, stringifyJson, t } from '@qom/properties';
import { Container } from '@qom/kernel';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

const point = t.struct({
  x: t.int8,
  id: t.optional(t.uint64),
  tag: { type: t.optional(t.string), description: 'Tag' },
});

describe('every value type', () => {
  const cases = [
    [t.bool, fc.boolean()],
    [t.uint8, fc.nat(255)],
    [t.uint16, fc.nat(65535)],
    [t.uint32, fc.integer({ min: 0, max: 2 ** 32 - 1 })],
    [t.uint64, fc.bigInt(0n, 2n ** 64n - 1n)],
    [t.int8, fc.integer({ min: -128, max: 127 })],
    [t.int16, fc.integer({ min: -32768, max: 32767 })],
    [t.int32, fc.integer()],
    [t.int64, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    [t.size, fc.maxSafeNat()],
    [t.number, fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0)],
    [t.string, fc.string({ unit: 'binary' })],
    [t.bytes(), fc.uint8Array()],
    [t.enum(['a', 'b']), fc.constantFrom('a', 'b')],
    [t.array(t.int64), fc.array(fc.bigInt(-5n, 2n ** 62n))],
    [t.optional(t.bytes(2)), fc.option(fc.uint8Array({ minLength: 2, maxLength: 2 }), { nil: undefined })],
    [point, fc.record({ x: fc.nat(9), id: fc.bigInt(0n, 2n ** 63n) }, { requiredKeys: ['x'] })],
  ].map(([type, values]) => ({ type, values, name: type.name }));

  test.each(cases)('$name goes through JSON text without loss', ({ type, values }) => {
    const holds = (value) =>
      expect(type.fromJson(parseJson(stringifyJson(type.toJson(value))))).toEqual(value);
    fc.assert(
      fc.property(values, (value) => void holds(value)),
      { seed: 1 },
    );
  });

  test.each(cases)(
    '$name takes or refuses anything with a clear error, and is a Standard Schema',
    ({ type }) => {
      const holds = (value, text) => {
        const result = type['~standard'].validate(value);
        if (result.issues) expect(result.issues[0].message).toMatch(/^The value/);
        else expect(type.check(result.value)).toEqual(result.value);
        for (const read of [() => type.fromJson(value), () => type.parse(text)]) {
          try {
            read();
          } catch (error) {
            expect(error.code).toBe('bad-value');
          }
        }
      };
      fc.assert(fc.property(fc.anything({ withBigInt: true, withNullPrototype: true }), fc.string(), holds), {
        seed: 1,
      });
    },
  );
});

test.each([
  [t.uint16, '0x3f8', 0x3f8],
  [t.uint16, '010', 8],
  [t.int8, '-0x80', -128],
  [t.uint64, '0xffffffffffffffff', 2n ** 64n - 1n],
  [t.bool, 'on', true],
  [t.bool, 'no', false],
  [t.size, '1.5M', 1_572_864],
  [t.size, '4k', 4096],
  [t.size, '0x1b', 27],
  [t.size, '010', 10],
  [t.number, '-2.5e3', -2500],
  [t.bytes(2), '0xBEef', Uint8Array.of(0xbe, 0xef)],
  [t.array(t.uint8), '1,0x10', [1, 16]],
  [t.array(t.uint8), '[1, 2]', [1, 2]],
  [point, "{'x': 1}", { x: 1 }],
])('text %#: %$ is read', (type, text, value) => {
  expect(type.parse(text)).toEqual(value);
});

test.each([
  [t.uint8, '256'],
  [t.uint8, ''],
  [t.uint8, '08'],
  [t.uint8, '1 '],
  [t.uint8, '-1'],
  [t.uint8, '1.0'],
  [t.bool, 'maybe'],
  [t.size, '1.5'],
  [t.size, '1X'],
  [t.size, '9E'],
  [t.number, ''],
  [t.number, 'Infinity'],
  [t.bytes(2), 'ab'],
  [point, '{'],
])('text %# is refused', (type, text) => {
  expect(() => type.parse(text, 'It')).toThrow(/^It must be/);
});

test.each([
  [t.uint32, '1', 'It must be an integer from 0 to 4294967295 (uint32), not the string "1".'],
  [t.uint32, 1.5, /not 1.5/],
  [t.uint64, 2 ** 53, /uint64/],
  [t.uint8.range(1, 4), 5, /from 1 to 4/],
  [t.bool, 'true', /bool/],
  [t.string, null, /not null/],
  [t.bytes(), 'a===', /base64/],
  [t.enum(['little', 'big']), 'litle', /one of 'little', 'big'.*Did you mean 'little'/],
  [t.array(t.bool, { maxLength: 1 }), [true, true], /at most 1/],
  [t.array(t.bool), [true, 0], /It, item 1, must be/],
  [point, {}, /lacks the member 'x'/],
  [point, { x: 1, tga: '' }, /no member 'tga'. Did you mean 'tag'/],
  [point, { x: 1, tag: null }, /member 'tag', must be/],
  [point, parseJson('{"x": 1, "__proto__": {}}'), /no member '__proto__'/],
])('JSON %# is refused', (type, json, message) => {
  expect(() => type.fromJson(json, 'It')).toThrow(message);
});

test("bytes are the platform's base64", () => {
  const holds = (bytes) => t.bytes().toJson(bytes) === Buffer.from(bytes).toString('base64');
  expect(fc.check(fc.property(fc.uint8Array(), holds), { seed: 1 }).counterexample).toBeNull();
});

test('a type gives its JSON Schema', () => {
  expect(t.array(point, { length: 2 }).jsonSchema()).toEqual({
    type: 'array',
    minItems: 2,
    maxItems: 2,
    items: {
      type: 'object',
      properties: {
        x: { type: 'integer', minimum: -128, maximum: 127 },
        id: { type: 'integer', minimum: 0, maximum: 2n ** 64n - 1n },
        tag: { type: 'string', description: 'Tag' },
      },
      required: ['x'],
      additionalProperties: false,
    },
  });
});

test('a link cannot hide inside another value, where it could dangle', () => {
  const link = t.link(Container);
  for (const wrap of [() => t.array(link), () => t.optional(link), () => t.struct({ link })]) {
    expect(wrap).toThrow(/cannot hold a link/);
  }
});

describe('a notation', () => {
  const time = t.notation(t.uint16.range(0, 1439), {
    description: 'a time of day',
    pattern: /^\d\d?:[0-5]\d$/,
    read: (text) => parseInt(text) * 60 + Number(text.slice(-2)),
    write: (minutes) => new Date(minutes * 60_000).toISOString().slice(11, 16),
  });

  test('keeps its usual text, and is its integer in JSON', () => {
    expect([time.parse('1:05'), time.fromJson('1:05'), time.fromJson(65)]).toEqual(Array(3).fill('01:05'));
    expect(time.toJson('01:05')).toBe(65);
  });

  test('refuses other text, a bare number in code, and an integer out of range', () => {
    expect(() => time.parse('noon')).toThrow('a time of day');
    expect(() => time.check(65)).toThrow('Write it as text');
    expect(() => time.parse('24:00')).toThrow('0 to 1439');
  });
});

describe('JSON text', () => {
  test("agrees with the platform's on ordinary values", () => {
    const holds = (value) => {
      const text = JSON.stringify(value);
      expect(JSON.stringify(JSON.parse(stringifyJson(parseJson(text))))).toBe(text);
    };
    fc.assert(fc.property(fc.jsonValue({ stringUnit: 'binary' }), holds), { seed: 1, numRuns: 300 });
  });

  test('keeps 64-bit integers, and takes single quotes', () => {
    expect(parseJson(`['it\\'s "\\u0041"', 18446744073709551615, -1]`)).toEqual([
      `it's "A"`,
      2n ** 64n - 1n,
      -1,
    ]);
  });

  test.each(['', '[1,]', '{"a":1,"a":2}', '{a:1}', '01', '"\n"', '"\\x"', '1e999', '[] []', '['.repeat(1e5)])(
    'refuses sample %#',
    (text) => {
      expect(() => parseJson(text)).toThrow(expect.objectContaining({ code: 'bad-json' }));
    },
  );
});
