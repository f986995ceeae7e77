import { QomError } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineCommand } from '../declarations.js';

/** The most that one array of bytes holds in Node 20. */
const LARGEST_DUMP = 2 ** 32;

export const pmemsave = defineCommand({
  name: 'pmemsave',
  description: 'Writes physical memory to a file; what is unmapped reads as zeros',
  arguments: {
    val: { type: t.size, description: 'The first address' },
    size: { type: t.size.range(0, LARGEST_DUMP), description: 'How many bytes' },
    filename: { type: t.string, description: 'A path on the host' },
  },
  run({ val, size, filename }, { machine, host }) {
    if (!host.writeFile) throw new QomError('not-supported', "This monitor's host cannot write files.");
    const bytes = new Uint8Array(size);
    machine.memory.readBytes(val, bytes);
    host.writeFile(filename, bytes);
  },
});
