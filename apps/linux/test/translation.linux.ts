import { readFileSync } from 'node:fs';
import { RingbufChardev, saveSnapshot, SECOND } from '@qom/devices';
import { compileProgram, initramfs, kernel } from '@qom/linux';
import { Virt } from '@qom/machine';
import { configureTranslation, type TranslationOptions, translationStatus } from '@qom/riscv';
import { expect, test } from 'vitest';

/** Boots, has each hart run a program, and powers off. */
function boot(
  harts: number,
  options: TranslationOptions,
): { output: string; snapshot: Uint8Array; share: number } {
  const terminal = new RingbufChardev({ size: 0x1_0000 });
  using machine = new Virt({ 'smp.cpus': harts, serial0: terminal });
  configureTranslation(machine, options);
  machine.realize();
  const program = compileProgram(new URL('mixed.c', import.meta.url).pathname, ['-lm']);
  const work = Array.from({ length: harts }, (_, cpu) => `taskset ${cpu} mixed &`).join(' ');
  machine.boot({
    kernel: readFileSync(kernel().image),
    initrd: readFileSync(initramfs({ 'bin/mixed': program })),
    append: `-- ${work} wait; poweroff`,
  });
  machine.run(20 * SECOND);
  expect([machine.status, machine.log]).toEqual(['shutdown', []]);
  const share = translationStatus(machine).instructions / Number(machine.hart.readCsr('mcycle'));
  return { output: terminal.readText(), snapshot: saveSnapshot(machine), share };
}

test.each([
  [1, {}],
  // So small a limit makes translation start afresh again and again.
  [4, { memoryLimit: 2 ** 21 }],
])('Linux on %i harts gives the same snapshot with translation on and off', (harts, options) => {
  const [reference, run] = [boot(harts, { mode: 'off' }), boot(harts, options)];
  expect(reference.output.match(/mixed: 2000 children 10/g)).toHaveLength(harts);
  expect([reference.share, run.share > 0.5]).toEqual([0, true]);
  expect(run.output).toBe(reference.output);
  expect(Buffer.compare(run.snapshot, reference.snapshot)).toBe(0);
});
