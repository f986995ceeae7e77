import { QomError } from '@qom/kernel';
import { parseOptions } from '@qom/monitor';
import { stringifyJson, type Json } from '@qom/properties';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bench, qmpClient, qtestClient, textClient } from './test/bench.js';

const settings = { seed: 1, numRuns: 300 };
const words = (text: string) => fc.constantFrom(...text.split(' '));
const soup = (parts: fc.Arbitrary<string>, between = '') =>
  fc
    .array(fc.oneof({ arbitrary: parts, weight: 6 }, fc.string({ unit: 'binary', maxLength: 3 })))
    .map((all) => all.join(between));

const NUMBERS = '0 1 -1 010 0x200 0x203 0xffff 0x10000 0x20000000000000 18446744073709551615 1e9 0x';
const NAMES =
  'g / /machine bridge ram label serial iobase irq knock gadget null ringbuf __proto__ constructor';
/** What a JavaScript error says when a parser has let something through. */
const SLIP = /Cannot read prop|is not a function|is not iterable|Cannot convert|undefined|NaN/;

describe('whatever it is sent', () => {
  it('QMP answers in JSON, and recovers after 0xFF', () => {
    const json = soup(words('{ } [ ] " \' \\ : , \n "execute" "arguments" "id" "stop" 1e999 null'));
    fc.assert(
      fc.property(fc.array(fc.oneof(json, fc.uint8Array())), (chunks) => {
        const { ask } = qmpClient(bench().monitor);
        for (const reply of [...chunks, Uint8Array.of(0xff)].flatMap((chunk) => ask(chunk))) {
          expect('error' in reply || 'return' in reply).toBe(true);
        }
        expect(ask('{"execute":"stop","id":7}')).toEqual([{ return: {}, id: 7 }]);
      }),
      settings,
    );
  });

  it('a command gives a result or a clear error', () => {
    const { monitor } = bench();
    const { ask } = qmpClient(monitor);
    const value = fc.oneof(
      words(NAMES),
      fc.jsonValue({ maxDepth: 2 }),
      fc.bigInt({ min: -1n, max: 2n ** 64n }),
    );
    const request = fc
      .constantFrom(...monitor.commands.values())
      .chain(({ name, arguments: { members } }) => {
        const given = Object.fromEntries(Array.from(members!.keys(), (key) => [key, value]));
        return fc.record({ execute: fc.constant(name), arguments: fc.record(given) });
      });
    fc.assert(
      fc.property(request, (each) => {
        const replies = ask(stringifyJson(each as Json)).filter((message) => !message.event);
        expect(replies).toHaveLength(1);
        expect(stringifyJson(replies[0].error ?? '')).not.toMatch(SLIP);
      }),
      { ...settings, numRuns: 1000 },
    );
  });

  it('qtest answers each line once', () => {
    const { ask } = qtestClient(bench().machine);
    const verb = words(
      'inb outl readq writeq writew read write b64read b64write memset clock_step clock_set set_irq_in irq_intercept_in',
    );
    const rest = fc.array(fc.oneof(words(NUMBERS), words(NAMES), fc.string()), { maxLength: 4 });
    fc.assert(
      fc.property(verb, rest, (name, args) => {
        const answer = ask([name, ...args].join(' '));
        expect(answer).toMatch(/^(IRQ .*\n)*(OK|FAIL)( .*)?$/);
        expect(answer).not.toMatch(SLIP);
      }),
      { ...settings, numRuns: 2000 },
    );
  });

  it('the text monitor prints no control character, and completes without failing', () => {
    const { ask, session } = textClient(bench().monitor);
    const verb = fc.constantFrom(...session.complete('')[0], 'info device', 'info qom-tree');
    const rest = soup(
      fc.oneof(words(NUMBERS), words(NAMES), words('/2xb /c -j " , = { help gadget,id=a')),
      ' ',
    );
    fc.assert(
      fc.property(verb, rest, fc.nat(3), (name, args, count) => {
        const line = [name, ...args.split(' ', count)].join(' ');
        const [completions, word] = session.complete(line);
        expect(completions.filter((each) => !each.startsWith(word))).toEqual([]);
        const answer = ask(line);
        expect(answer.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
        expect(answer).not.toMatch(SLIP);
      }),
      { ...settings, numRuns: 2000 },
    );
  });

  it('the option parser gives options or a QomError', () => {
    fc.assert(
      fc.property(soup(words(', ,, = { } " a no help __proto__')), (text) => {
        try {
          return typeof parseOptions(text, 'type').values === 'object';
        } catch (error) {
          return error instanceof QomError;
        }
      }),
      settings,
    );
  });
});

it('any value survives being written as option text', () => {
  fc.assert(
    fc.property(fc.dictionary(fc.stringMatching(/^[a-z_]{1,5}$/), soup(words(', = help'))), (values) => {
      const text = Object.entries(values).map(([key, value]) => `${key}=${value.replaceAll(',', ',,')}`);
      expect(parseOptions(text.join(','), 'type').values).toEqual({ ...values });
    }),
    settings,
  );
});
