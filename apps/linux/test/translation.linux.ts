import { saveSnapshot, SECOND } from '@qom/devices';
import { harness } from '@qom/devices/testing';
import { compileProgram, linuxImages } from '@qom/linux';
import { Virt } from '@qom/machine';
import { configureTranslation, type TranslationOptions, translationStatus } from '@qom/riscv';
import { expect, test } from 'vitest';

/** Boots, has each hart run a program, and powers off. */
async function boot(
  harts: number,
  options: TranslationOptions,
): Promise<{ output: string; snapshot: Uint8Array; share: number }> {
  const machine = new Virt({ 'smp.cpus': harts });
  configureTranslation(machine, options);
  using guest = harness(machine);
  const program = compileProgram(new URL('mixed.c', import.meta.url).pathname, ['-lm']);
  const work = Array.from({ length: harts }, (_, cpu) => `taskset ${cpu} mixed &`).join(' ');
  machine.boot(linuxImages({ 'bin/mixed': program }, `-- ${work} wait; poweroff`));
  await guest.waitForEvent('shutdown', { timeout: 20 * SECOND });
  expect(guest.log).toEqual([]);
  const share = translationStatus(machine).instructions / Number(machine.hart.readCsr('mcycle'));
  return { output: guest.output(), snapshot: saveSnapshot(machine), share };
}

test.each([
  [1, {}],
  // So small a limit makes translation start afresh again and again.
  [4, { memoryLimit: 2 ** 21 }],
])('Linux on %i harts gives the same snapshot with translation on and off', async (harts, options) => {
  const [reference, run] = [await boot(harts, { mode: 'off' }), await boot(harts, options)];
  expect(reference.output.match(/mixed: 2000 children 10/g)).toHaveLength(harts);
  expect([reference.share, run.share > 0.5]).toEqual([0, true]);
  expect(run.output).toBe(reference.output);
  expect(Buffer.compare(run.snapshot, reference.snapshot)).toBe(0);
});
