import { readFileSync } from 'node:fs';
import { Registry } from '@qom/kernel';
import { builtinTypes } from '@qom/machine';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hostChardevs } from '../src/cli/chardevs/index.js';
import { helpText } from '../src/cli/help.js';
import { OutputFiles } from '../src/cli/host/output-file.js';
import { assemble } from '../src/cli/launch.js';
import { CommandLine } from '../src/cli/options/command-line.js';
import { parseConfig } from '../src/cli/options/config.js';
import { OPTIONS } from '../src/cli/options/table.js';

const CLEAN = readFileSync(new URL('fixtures/machine.cfg', import.meta.url), 'utf8');
const types = new Registry([...builtinTypes, ...hostChardevs]);

const sectionsOf = (bytes: Uint8Array) =>
  parseConfig(bytes, 'my.cfg').map((option) => [option.name, option.items().values]);

describe('a config file reads the same as a clean one', () => {
  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
  test.each([
    ['with a byte-order mark', Buffer.from(`\ufeff${CLEAN}`)],
    ['in UTF-16LE', utf16(`\ufeff${CLEAN}`)],
    ['in UTF-16BE', utf16(`\ufeff${CLEAN}`).swap16()],
    ['in UTF-16LE with no mark', utf16(CLEAN)],
    ['in UTF-16BE with no mark', utf16(CLEAN).swap16()],
    ['with CRLF', Buffer.from(CLEAN.replaceAll('\n', '\r\n'))],
    ['with CR', Buffer.from(CLEAN.replaceAll('\n', '\r'))],
    ['with tabs', Buffer.from(CLEAN.replaceAll(' ', '\t'))],
    ['with blank lines and trailing spaces', Buffer.from(CLEAN.replaceAll('\n', ' \n\t\n'))],
    ['with no last newline', Buffer.from(CLEAN.trimEnd())],
    ['with a comment in Latin-1', Buffer.from(`# caf\xe9\n${CLEAN}`, 'latin1')],
  ])('%s', (_, bytes) => {
    expect(sectionsOf(bytes)).toEqual(sectionsOf(Buffer.from(CLEAN)));
    expect(sectionsOf(bytes).at(-1)).toEqual([
      'device',
      { id: 'com2', driver: 'isa-serial', chardev: 'c', iobase: '0x2f8' },
    ]);
  });
});

describe('fuzzing', () => {
  /** Runs an attempt, which must work or be refused with an error of ours, and says which. */
  function works(attempt: () => void): boolean {
    try {
      attempt();
      return true;
    } catch (error) {
      for (let cause = error; cause; cause = (cause as Error).cause) expect(cause).toHaveProperty('code');
      return false;
    }
  }

  /** Goes as far as a real run does before it opens any character device. */
  function build(line: CommandLine): void {
    if (helpText(line, types) === undefined) assemble(line, types, [], new OutputFiles()).machine.dispose();
  }

  const pieces = [
    ...[
      ',',
      ',,',
      '=',
      '.',
      ':',
      '{',
      '}',
      '"',
      '-',
      '0',
      '1',
      '0x3f8',
      '1.5M',
      '9'.repeat(30),
      'on',
      'help',
      'none',
    ],
    ...['isapc', 'virt', 'isa-serial', 'isa-pit', 'memory-backend-ram', 'ringbuf', 'socket', 'null', 'stdio'],
    ...[
      'mon:',
      'tcp:',
      'unix:',
      'chardev:',
      ',id=a',
      ',id=constructor',
      ',__proto__=1',
      ',chardev=a',
      ',size=',
      ',irq=',
    ],
    ...[
      'type=',
      'base=',
      'accel=',
      '{"driver":',
      '{"type":',
      '{"size":',
      '[]',
      'null',
      '\n',
      '\u0000',
      '\ud800',
    ],
  ];
  const text = fc
    .array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 })
    .map((parts) => parts.join(''));

  test('any command line builds a machine or is refused', () => {
    const opensFiles = ['readconfig', 'qtest-log', 'bios', 'kernel'];
    const option = fc
      .tuple(
        fc.constantFrom(...[...OPTIONS].filter(([name]) => !opensFiles.includes(name))),
        text,
        fc.nat(19),
      )
      .map(([[name, { value }], given, chance]) =>
        chance === 0 ? [given] : value ? [`-${name}`, given] : [`-${name}`],
      );
    const results = fc
      .sample(fc.array(option, { minLength: 1, maxLength: 3 }), { seed: 1, numRuns: 2500 })
      .map((options) => works(() => build(new CommandLine(options.flat()))));
    expect(new Set(results)).toEqual(new Set([true, false]));
  });

  test('any damage to a config file builds a machine, or is refused with the line', () => {
    const edit = fc.tuple(
      fc.nat(CLEAN.length),
      fc.nat(8),
      fc.oneof(text, fc.string({ unit: 'binary', maxLength: 3 })),
    );
    const results = fc
      .sample(fc.array(edit, { minLength: 1, maxLength: 2 }), { seed: 2, numRuns: 1000 })
      .map((edits) => {
        const damaged = edits.reduce(
          (old, [at, cut, put]) => old.slice(0, at) + put + old.slice(at + cut),
          CLEAN,
        );
        return works(() => {
          try {
            build(
              Object.assign(new CommandLine([]), { options: parseConfig(Buffer.from(damaged), 'my.cfg') }),
            );
          } catch (error) {
            expect((error as Error).message).toMatch(/^my\.cfg:\d+: /);
            throw error;
          }
        });
      });
    expect(new Set(results)).toEqual(new Set([true, false]));
  });

  test('a line as long as the limit allows is refused without a search that never ends', () => {
    for (const start of ['[a', '[a ', 'a', 'a =', 'a = "', '[a "b"'])
      for (const filler of [' ', 'a', '"'])
        expect(() => parseConfig(Buffer.from(`${start}${filler.repeat(2 ** 20 - 8)}!`), 'f')).toThrow(
          /^f:1: /,
        );
  });
});
