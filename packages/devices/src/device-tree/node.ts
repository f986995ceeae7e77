import { QomError } from '@qom/kernel';
import type { Device } from '../device/device.js';
import type { DeviceTreeValue } from '../device/in-device-tree.js';

const NODE_NAME = /^[\w,.+-]+(@[\w,.+-]+)?$/;
const PROPERTY_NAME = /^[\w,.+?#-]+$/;

/** A node of the tree that is being built. */
export class TreeNode {
  readonly properties = new Map<string, DeviceTreeValue | TreeNode | readonly (number | TreeNode)[]>();
  readonly children = new Map<string, TreeNode>();

  /** `device` is the one that asked for it, which errors name. */
  constructor(
    readonly device: Device,
    readonly name: string = '',
    readonly parent?: TreeNode,
  ) {}

  get path(): string {
    if (!this.parent) return '/';
    return `${this.parent.parent ? this.parent.path : ''}/${this.name}`;
  }

  /** Adds a child. A name that is taken gains a number, unless it has an address. */
  add(device: Device, wanted: string): TreeNode {
    if (!NODE_NAME.test(wanted)) throw badNode(device, `'${wanted}' cannot be the name of a node`);
    if (wanted.includes('@') && this.children.has(wanted))
      throw badNode(device, `${this.children.get(wanted)!.device} has the node '${wanted}' already`);
    let name = wanted;
    for (let n = 1; this.children.has(name); n++) name = `${wanted}-${n}`;
    const child = new TreeNode(device, name, this);
    this.children.set(name, child);
    return child;
  }

  /** Sets properties, but for those that are `false` or `undefined`. */
  set(properties: Readonly<Record<string, DeviceTreeValue>>): this {
    for (const [name, value] of Object.entries(properties)) {
      if (!PROPERTY_NAME.test(name)) throw badNode(this.device, `'${name}' cannot be the name of a property`);
      if (name === 'phandle')
        throw badNode(this.device, 'phandles are given out; refer to the device itself');
      if (value !== false && value !== undefined) this.properties.set(name, value);
    }
    return this;
  }
}

export function badNode(device: Device, fault: string): QomError {
  return new QomError('bad-device-tree', `Cannot put ${device} in the device tree: ${fault}.`);
}
