// The other files here were written for, or saved by, the first release. Never edit or replace them.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadSnapshot } from '@qom/devices';
import { describe, expect, test } from 'vitest';
import { drive, words } from '../support/process.js';
import { programs } from './programs.mjs';

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

describe.each(Object.entries(programs))('%s', (_, { file, build, use, check }) => {
  test('still works', () => {
    const machine = build();
    use?.(machine);
    check(machine);
  });

  if (file) {
    test(`carries on from ${file}`, () => {
      const machine = build();
      loadSnapshot(machine, readFileSync(here(file)));
      check(machine);
    });
  }
});

test("the command opens a snapshot with the same command line, and a plug-in's names win", async () => {
  const { qmp, qtest } = await drive(words`-M virt -m 1 -plugin ${here('plugin.mjs')}
    -device edu,id=pcie,addr=0x10001000,irq=1 -device tmp105,id=virtio,bus=pcie.0,degrees=30
    -device edu,id=pci,addr=0x40000000,irq=33 -device virtio-mmio -incoming file:${here('command-v1.qom')}`);
  expect(
    [await qtest('readl 0x10001004'), await qtest('readl 0x40000004')].map((ok) => Number(ok.slice(3))),
  ).toEqual([5, 6]);
  expect(await qmp.execute('query-name')).toBe('mine');
  expect(await qmp.execute('qom-get', { path: 'virtio', property: 'degrees' })).toBe(30);
  expect(await qmp.execute('qom-get', { path: 'pcie', property: 'irq' })).toBe(1);
});
