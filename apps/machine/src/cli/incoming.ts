import { loadSnapshot } from '@qom/devices';
import type { Feature } from './feature.js';
import { readSnapshot } from './monitor-host.js';

/** `-incoming` starts from a snapshot. */
export const incoming: Feature = {
  prepare({ machine, line }) {
    const option = line.last('incoming');
    if (!option) return;
    const path = /^file:(.+)$/s.exec(option.text)?.[1];
    if (path === undefined) throw option.refuse('A snapshot is given as file:PATH.');
    option.blaming(() => loadSnapshot(machine, readSnapshot(path)));
  },
};
