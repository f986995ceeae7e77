import { configureTranslation } from '@qom/riscv';
import type { Feature } from './feature.js';
import { ACCEL_ITEMS } from './options/habits.js';

const MIB = 2 ** 20;

/** `-accel tcg,translate=off` forces the interpreter, and `tb-size` limits translated code, in MiB. As in QEMU, 0 is the default. */
export const translation: Feature = {
  configure({ machine, line }) {
    for (const option of line.all('accel')) {
      const { translate, 'tb-size': size } = option.read(ACCEL_ITEMS, 'accel');
      configureTranslation(machine, { mode: translate, memoryLimit: size ? size * MIB : undefined });
    }
  },
};
