import { Device, partsOf, WireDevice, type Bus, type Machine } from '@qom/devices';
import { is, type QomObject } from '@qom/kernel';
import type { Graph } from '../common/model.js';
import { devicesOf, idOf, summaryOf } from './values.js';

type Part = Bus | Device;

/** So many like members of a family share one box. */
const CROWD = 4;

function holderOf(part: Part): QomObject | undefined {
  if (is(part, Device) && part.parentBus) return part.parentBus;
  let holder = part.parent;
  while (holder && !is(holder, Device)) holder = holder.parent;
  return holder;
}

/** Gathers the parts into boxes. Only a board's numbered parts that hold nothing, such as empty slots, share one. */
function boxesOf(machine: Machine, parts: readonly Part[]): Part[][] {
  const holders = new Set(parts.map(holderOf));
  const families = new Map<string, Part[]>();
  for (const part of parts) {
    const standsAlone = holders.has(part) || !is(part, Device) || machine.isPeripheral(part);
    const key = standsAlone ? part.path : `${part.path.replace(/\[\d+]$/, '[*]')} ${part.type.name}`;
    families.set(key, [...(families.get(key) ?? []), part]);
  }
  return [...families.values()].flatMap((family) =>
    family.length < CROWD ? family.map((part) => [part]) : [family],
  );
}

function nodeOf([first, ...rest]: readonly Part[]): Graph['nodes'][number] {
  const node = summaryOf(first);
  if (rest.length === 0) return node;
  return { ...node, name: node.name.replace(/\d+]$/, '*]'), type: `${rest.length + 1} × ${node.type}` };
}

function readWires(machine: Machine, pathOf: ReadonlyMap<unknown, string>): Graph['wires'] {
  const wires = new Map<string, { from: string; to: string; labels: string[]; outputs: string[] }>();
  for (const output of devicesOf(machine).flatMap((device) => partsOf(device).outputs)) {
    for (const input of output.targets) {
      const [from, to] = [pathOf.get(output.owner), pathOf.get(input.owner)];
      if (!from || !to || from === to) continue;
      const key = JSON.stringify([from, to]);
      if (!wires.has(key)) wires.set(key, { from, to, labels: [], outputs: [] });
      wires.get(key)!.labels.push(`${output.owner!.childName}/${output.label} → ${input.label}`);
      wires.get(key)!.outputs.push(idOf(output));
    }
  }
  return [...wires.values()];
}

/** The devices, the buses that have any, and the wires between them. The board is there only if it has a wire. */
export function readGraph(machine: Machine): Graph {
  const { inputs, outputs } = partsOf(machine);
  const isWired =
    inputs.some((line) => line.sources.length > 0) || outputs.some((line) => line.targets.length > 0);
  const boxes = boxesOf(machine, [
    ...(isWired ? [machine] : []),
    ...machine.buses.filter((bus) => bus.devices.size > 0),
    ...[...machine.devices].filter((device) => !is(device, WireDevice)),
  ]);
  const pathOf = new Map<unknown, string>(boxes.flatMap((box) => box.map((part) => [part, box[0].path])));
  const holds = boxes.flatMap(([part]) => {
    const holder = holderOf(part);
    return holder !== machine && pathOf.has(holder) ? { from: pathOf.get(holder)!, to: part.path } : [];
  });
  return { nodes: boxes.map(nodeOf), holds, wires: readWires(machine, pathOf) };
}
