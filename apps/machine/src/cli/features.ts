import { cpu } from './cpu.js';
import { demo } from './demo.js';
import { drives } from './drives/index.js';
import { seed } from './entropy.js';
import type { Feature } from './feature.js';
import { gdb } from './gdb.js';
import { header } from './header.js';
import { icount } from './icount.js';
import { incoming } from './incoming.js';
import { launcher } from './launcher.js';
import { networks } from './network/index.js';
import { semihosting } from './semihosting/feature.js';
import { smp } from './smp.js';
import { translation } from './translation.js';
import { wires } from './wires.js';

const tracing: Feature = {
  async prepare({ machine, line, files }) {
    if (line.has('trace', 'trace-vcd', 'd', 'D'))
      (await import('./tracing/index.js')).startTracing(machine, line, files);
  },
};

/** Every feature of the command. Within a stage, they run in this order. */
// prettier-ignore
export const FEATURES: readonly Feature[] = [
  launcher,
  smp,
  cpu,
  icount,
  translation,
  seed,
  drives,
  networks,
  wires,
  incoming,
  tracing,
  semihosting,
  gdb,
  header,
  demo,
];
