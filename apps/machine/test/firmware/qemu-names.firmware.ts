import { execFileSync } from 'node:child_process';
import { Registry } from '@qom/kernel';
import { builtinTypes } from '@qom/machine';
import { findType } from '@qom/monitor';
import { expect, test } from 'vitest';
import { hostChardevs } from '../../src/cli/chardevs/index.js';
import { parseArguments } from '../../src/cli/options/command-line.js';

const types = new Registry([...builtinTypes, ...hostChardevs]);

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
