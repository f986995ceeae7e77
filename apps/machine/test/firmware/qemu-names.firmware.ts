import { execFileSync } from 'node:child_process';
import { findType } from '@qom/monitor';
import { expect, test } from 'vitest';
import { parseArguments } from '../../src/cli/options/command-line.js';
import { commandTypes } from '../../src/cli/types.js';

const types = commandTypes();

test.each([
  ['option', '-help', /(?<=^-)[\w-]+/gm],
  ['board', '-M help', /^(?!Supported)\S+/gm],
  ['device', '-device help', /(?<=(?:^name|alias) ")[^"]+(?<!-cpu)(?=")/gm],
  ['object', '-object help', /(?<=^ {2})\S+/gm],
  ['chardev', '-chardev help', /(?<=^ {2})\S+/gm],
] as const)('no %s in the help of the installed QEMU is taken for a typo', (kind, help, pattern) => {
  const names = execFileSync('qemu-system-riscv64', help.split(' '), {
    encoding: 'utf8',
    stdio: 'pipe',
  }).match(pattern)!;
  const complaints = names.flatMap((name) => {
    try {
      void (kind === 'option' ? parseArguments([`-${name}`]) : findType(types, kind, name));
      return [];
    } catch (error) {
      return (error as Error).message;
    }
  });
  expect(complaints.filter((message) => !/is not supported|needs a value/.test(message))).toEqual([]);
  expect(complaints.length).toBeGreaterThan(3);
});
