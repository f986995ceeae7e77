import { buildDeviceTree, InDeviceTree } from '@qom/devices';
import { is } from '@qom/kernel';
import { formatGraph } from '@qom/monitor';
import { RiscvPlatform, romOf } from '../boards/riscv/platform.js';
import { machineItem } from './board.js';
import type { Run } from './feature.js';
import { writeAtomically } from './host/files.js';
import { stdout } from './host/stdout.js';

function writeDump(path: string, bytes: Uint8Array): void {
  if (path === '-') stdout().write(bytes);
  else writeAtomically(path, bytes);
}

/** Writes the files that are asked for in place of a run, and says whether there were any. */
export function dump({ machine, line }: Run): boolean {
  const [graph, tree] = [line.last('dump-graph'), machineItem(line, 'dumpdtb')];
  if (tree && !is(machine, InDeviceTree))
    throw tree.option.refuse(`'dumpdtb' needs a board with a device tree. Try -M virt.`);
  const build = (): Uint8Array =>
    is(machine, RiscvPlatform) ? romOf(machine).deviceTree() : buildDeviceTree(machine);
  tree?.option.blaming(() => writeDump(tree.text, build()));
  graph?.blaming(() => writeDump(graph.text, Buffer.from(formatGraph(machine))));
  return !!(graph ?? tree);
}
