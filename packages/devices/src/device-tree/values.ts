import { is } from '@qom/kernel';
import { Device } from '../device/device.js';
import { cells, strings, type FlatNode } from './blob.js';
import { badNode, TreeNode } from './node.js';

/** Turns every value into bytes, and gives a phandle to each node that another refers to. */
export function flatten(root: TreeNode, nodes: ReadonlyMap<Device, TreeNode>): FlatNode {
  const phandles = new Map<TreeNode, number>();

  function encode(node: TreeNode, name: string, value: unknown): Uint8Array {
    const refuse = (fault: string): never => {
      throw badNode(node.device, `its property '${name}' ${fault}`);
    };
    const nodeOf = (device: Device): TreeNode =>
      nodes.get(device) ?? refuse(`refers to ${device}, which has no node`);
    function cellsOf(item: unknown): number[] {
      if (typeof item === 'number' && item === item >>> 0) return [item];
      if (typeof item === 'bigint' && item === BigInt.asUintN(64, item))
        return [Number(item >> 32n), Number(BigInt.asUintN(32, item))];
      const target = is(item, Device) ? nodeOf(item) : item;
      if (!(target instanceof TreeNode))
        return refuse(`holds ${String(item)}, not a 32-bit number, a 64-bit bigint or a device`);
      if (!phandles.has(target)) phandles.set(target, phandles.size + 1);
      return [phandles.get(target)!];
    }

    if (value === true) return new Uint8Array(0);
    if (value instanceof Uint8Array) return value;
    if (typeof value === 'object' && value && 'pathOf' in value)
      return strings([nodeOf(value.pathOf as Device).path]);
    const items: unknown[] = [value].flat();
    if (!items.every((item) => typeof item === 'string')) return cells(items.flatMap(cellsOf));
    return items.some((item) => item.includes('\0')) ? refuse('holds text with a zero byte') : strings(items);
  }

  const encoded = new Map<TreeNode, [string, Uint8Array][]>();
  function visit(node: TreeNode): FlatNode {
    const properties = [...node.properties].map(([name, value]): [string, Uint8Array] => [
      name,
      encode(node, name, value),
    ]);
    encoded.set(node, properties);
    return { name: node.name, properties, children: [...node.children.values()].map(visit) };
  }

  const flat = visit(root);
  for (const [node, phandle] of phandles) encoded.get(node)!.push(['phandle', cells([phandle])]);
  return flat;
}
