import { saveSnapshot, type Machine } from '@qom/devices';
import { descendants } from '@qom/kernel';
import { formatGraph, formatMtree, formatQomTree, formatQtree } from '@qom/monitor';

/** The tree, the maps, the wiring, the references and the state, to compare before and after a failure. */
export function picture(machine: Machine): unknown[] {
  return [
    formatQomTree(machine.root),
    formatQtree(machine),
    formatMtree(machine),
    formatGraph(machine),
    Array.from(descendants(machine.root), (object) => object.refCount),
    saveSnapshot(machine),
  ];
}
