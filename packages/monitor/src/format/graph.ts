import { Bus, partsOf, WireDevice, type Device, type Machine } from '@qom/devices';
import { is } from '@qom/kernel';
import { joinLines } from '../strings.js';
import { partsBelow } from './trees.js';

/** Writes all but plain characters as Mermaid's entity codes, so that a name is never markup. */
function escape(text: string): string {
  return text.replace(/[^a-z\d ./[\]-]/giu, (char) => `#${char.codePointAt(0)};`);
}

/**
 * Draws a machine as a Mermaid flowchart. A box is a device and a rounded box a bus. A plain edge joins
 * one to what holds it, and a dotted arrow is a wire, labelled with its output and its input.
 */
export function formatGraph(machine: Machine): string {
  const ids = new Map<Bus | Device | undefined, string>();
  const lines: string[] = [];

  function draw(part: Bus | Device, holder?: string): void {
    const id = `n${ids.size}`;
    ids.set(part, id);
    const label = `"${escape(part.childName ?? '')}<br>${escape(part.type.name)}"`;
    lines.push(is(part, Bus) ? `${id}([${label}])` : `${id}[${label}]`);
    if (holder) lines.push(`${holder} --- ${id}`);
    for (const below of is(part, Bus) ? part.devices : partsBelow(part))
      if (!is(below, WireDevice)) draw(below, id);
  }

  draw(machine);
  for (const device of [machine, ...machine.devices]) {
    for (const output of partsOf(device).outputs) {
      for (const input of output.targets.filter(({ owner }) => ids.has(owner))) {
        const label = escape(`${output.label} to ${input.label}`);
        lines.push(`${ids.get(device)} -. "${label}" .-> ${ids.get(input.owner)}`);
      }
    }
  }
  return joinLines(['flowchart LR', ...lines.map((line) => `  ${line}`)]);
}
