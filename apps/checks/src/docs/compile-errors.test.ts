import { join } from 'node:path';
import { expect, it } from 'vitest';
import { fromSource, typeCheck } from '../compiler.js';
import { scratch, writeFiles } from '../workspace.js';

/** Declarations with a common slip, and what the start of the compiler's first line must say. */
const SLIPS = [
  ["timers: ['tick']", 'MustHaveMethods<"onTick">'],
  ['registers: { data: { size: 3 } }', 'A size is 1, 2, 4 or 8 bytes'],
  ['registers: { data: { fields: { mode: { bit: 0, widht: 3 } } } }', "There is no key 'widht'"],
  ['registers: { address: { size: 4 } }', "The name 'address' is taken"],
  ['state: { clock: { type: t.bool } }', "The name 'clock' is taken"],
  ["inputs: { detach: 'x' }", "The name 'detach' is taken"],
  ["registers: { irq: {} }, outputs: { irq: 'x' }", "The name 'irq' is taken"],
];

it("the compiler's first line names a common slip in a declaration", () => {
  using folder = scratch();
  const lines = SLIPS.map(
    ([keys], i) =>
      `export class C${i} extends defineDevice(SysBusDevice, { name: 'x', description: 'x', ${keys} }) {}`,
  );
  const source = ["import { defineDevice, SysBusDevice, t } from '@qom/devices';", ...lines].join('\n');
  writeFiles(folder.path, { 'slips.mts': source });
  const errors = typeCheck(folder.path, [join(folder.path, 'slips.mts')], fromSource());
  expect(errors.map(({ line, message }) => [line, message.split('\n')[0].slice(0, 160)])).toEqual(
    SLIPS.map(([, text], i) => [i + 2, expect.stringContaining(text)]),
  );
});
