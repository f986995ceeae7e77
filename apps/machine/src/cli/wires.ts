import { addWire } from '@qom/devices';
import { t } from '@qom/properties';
import type { Feature } from './feature.js';

/** `-wire` connects lines, once every device is there. */
export const wires: Feature = {
  attach({ machine, line }) {
    for (const option of line.all('wire')) {
      const { from, to, id } = option.read({ from: t.string, to: t.string, id: t.string });
      if (from === undefined || to === undefined) throw option.refuse("A wire needs a 'from' and a 'to'.");
      option.blaming(() => addWire(machine, { from, to, id }));
    }
  },
};
