import { Hart } from '@qom/riscv';
import { t } from '@qom/properties';
import type { Feature } from './feature.js';
import type { CommandLine } from './options/command-line.js';

const SHIFT = t.uint8.range(0, 29);
const ITEMS = { shift: t.string, sleep: t.bool, align: t.bool, rr: t.string, rrfile: t.string };

/** What `-icount sleep=` says, if anything. */
export const sleepIn = (line: CommandLine): boolean | undefined =>
  line
    .all('icount')
    .reduce<boolean | undefined>((sleep, each) => each.read(ITEMS, 'shift').sleep ?? sleep, undefined);

/** `-icount shift=N` makes each instruction take 2^N ns. Instructions are always counted, so `auto` changes nothing. */
export const icount: Feature = {
  configure({ machine, line }) {
    for (const option of line.all('icount')) {
      const { shift = 'auto', align, rr = 'off' } = option.read(ITEMS, 'shift');
      if (align)
        throw option.refuse("'align' is not supported: a busy guest runs as fast as the host allows.");
      if (rr !== 'off') throw option.refuse("'rr' is not supported. Equal inputs always give equal runs.");
      if (shift === 'auto') continue;
      const nsPerInstruction = 2 ** option.blaming(() => SHIFT.parse(shift, "'shift'"));
      machine.defaults.set(Hart, { nsPerInstruction });
    }
  },
};
