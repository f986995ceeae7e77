import { cpusOf } from '@qom/devices';
import { listProperties, setProperty, t } from '@qom/properties';
import type { Feature } from './feature.js';
import type { CommandLine } from './options/command-line.js';

/** The property through which a board takes `-smp`. */
const COUNT = 'smp.cpus';
const TOPOLOGY = ['drawers', 'books', 'sockets', 'dies', 'clusters', 'modules', 'cores', 'threads'];
const ITEMS = Object.fromEntries(
  ['cpus', 'maxcpus', ...TOPOLOGY].map((key) => [key, t.uint32.range(1, 0xffff)]),
);

/** How many CPUs the `-smp` options ask for together. The topology only multiplies. */
function countIn(line: CommandLine): number {
  const items: Partial<Record<string, number>> = {};
  for (const option of line.all('smp')) Object.assign(items, option.read(ITEMS, 'cpus'));
  const product = TOPOLOGY.reduce((count, key) => count * (items[key] ?? 1), 1);
  const { maxcpus, cpus = maxcpus ?? product, sockets, cores } = items;
  const most = maxcpus ?? cpus;
  const option = line.last('smp')!;
  if (most < cpus) throw option.refuse(`'maxcpus' is ${most}, which is fewer than the ${cpus} CPUs.`);
  if (sockets && cores ? product !== most : most % product !== 0)
    throw option.refuse(`The topology makes ${product} CPUs, and not ${most}.`);
  return cpus;
}

/** `-smp` sets how many CPUs the board has. */
export const smp: Feature = {
  configure({ machine, line }) {
    const option = line.last('smp');
    if (option && listProperties(machine.constructor as never).some(({ name }) => name === COUNT))
      option.blaming(() => setProperty(machine, COUNT, countIn(line)));
  },
  attach({ machine, line }) {
    const count = Math.max(1, cpusOf(machine).length);
    if (line.has('smp') && countIn(line) !== count)
      throw line
        .last('smp')!
        .refuse(`'${machine.type.name}' has no choice of CPUs, so 'cpus' must be ${count}.`);
  },
};
