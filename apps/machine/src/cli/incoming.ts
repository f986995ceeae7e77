import { loadSnapshot } from '@qom/devices';
import { deferIncoming } from '@qom/monitor';
import { adviceOn } from './advice.js';
import type { Feature } from './feature.js';
import { snapshotOptions, withSnapshot } from './host/snapshot-file.js';

/** `-incoming` starts from a snapshot, now or when a monitor names one. */
export const incoming: Feature = {
  prepare({ machine, monitor, line }) {
    const option = line.last('incoming');
    if (!option) return;
    if (option.text === 'defer') return deferIncoming(monitor, { runs: !line.has('S') });
    const path = /^file:(.+)$/s.exec(option.text)?.[1];
    if (path === undefined) throw option.refuse("Only file:PATH and 'defer' are supported.");
    try {
      withSnapshot(path, (snapshot) => loadSnapshot(machine, snapshot, snapshotOptions));
    } catch (error) {
      const [blamed, advice] = [option.blame(error), adviceOn(error)];
      if (advice) blamed.message += ` ${advice}`;
      throw blamed;
    }
  },
};
