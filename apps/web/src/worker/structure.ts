// The shape of a machine: its tree, its address maps and its lines.
import { cpusOf, Device, partsOf, type Line, type Machine } from '@qom/devices';
import { RamRegion, type AddressSpace } from '@qom/ioport';
import { descendants, is, QomObject } from '@qom/kernel';
import type { MapRow, SpaceMap, TreeNode } from '../common/model.js';
import { devicesOf, idOf, schemaOf, summaryOf } from './values.js';

/** Every object below `object`. Containers that hold nothing are left out. */
export function readTree(object: QomObject, depth: number = 0): TreeNode[] {
  return [...object.children.values()]
    .filter((child) => child.children.size > 0 || child.type.name !== 'container')
    .sort((a, b) => Number(is(b, Device) && depth === 0) - Number(is(a, Device) && depth === 0))
    .flatMap((child) => {
      const below = readTree(child, depth + 1);
      return [{ ...summaryOf(child), depth, hasChildren: below.length > 0 }, ...below];
    });
}

function readSpace(space: AddressSpace): SpaceMap {
  const rows = space.flatten().map(({ start, end, region }): MapRow => {
    const kind = region instanceof RamRegion ? (region.writable ? 'ram' : 'rom') : 'io';
    const owner = region.owner instanceof QomObject ? region.owner.path : undefined;
    return { start, size: end - start, name: region.name, kind, owner };
  });
  const last = rows.at(-1);
  const digits = Math.max(4, last ? (last.start + last.size - 1).toString(16).length : 0);
  return { name: space.name, digits, rows };
}

/** What answers at each address, in the spaces that have anything. */
export const readMemory = ({ memory, ports }: Machine): SpaceMap[] =>
  [memory, ports].map(readSpace).filter(({ rows }) => rows.length > 0);

/** Every line of a machine. */
export const linesOf = (machine: Machine): Line[] =>
  devicesOf(machine).flatMap((device) => [...partsOf(device).outputs, ...partsOf(device).inputs]);

/** The device with the most named bits, which has the most to show. */
export function richestDevice(machine: Machine): Device {
  const fieldsIn = (device: Device): number =>
    schemaOf(device).state.flatMap(({ fields = [] }) => (fields.length > 1 ? fields : [])).length;
  return devicesOf(machine).reduce((best, device) => (fieldsIn(device) > fieldsIn(best) ? device : best));
}

/** The lines that are worth drawing at first: the outputs of `device`, and what interrupts the first CPU. */
export function suggestLines(machine: Machine, device: Device, isOwn: boolean): string[] {
  const outputs = [...new Set([device, ...descendants(device)])]
    .flatMap((each) => (is(each, Device) ? partsOf(each).outputs : []))
    .filter((line) => isOwn || line.targets.length > 0);
  const [cpu] = cpusOf(machine);
  const interrupts = cpu
    ? partsOf(cpu).inputs.flatMap((line) => line.sources)
    : [...machine.devices].flatMap((each) => partsOf(each).outputs.filter((line) => line.targets.length > 0));
  return [...new Set([...outputs, ...interrupts].map(idOf))];
}
