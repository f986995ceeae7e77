import { is, QomError, type QomObject } from '@qom/kernel';
import { Device } from '../device/device.js';
import {
  DeviceTreeBus,
  InDeviceTree,
  type DeviceTreeNode,
  type DeviceTreeSeat,
} from '../device/in-device-tree.js';
import { partsOf } from '../declare/introspection.js';
import type { InputLine, OutputLine } from '../lines/lines.js';
import type { Machine } from '../machine/machine.js';
import { isDisplaced } from '../machine/yielding.js';
import { SysBusDevice } from '../buses/system-bus.js';
import { writeBlob } from './blob.js';
import { badNode, TreeNode } from './node.js';
import { flatten } from './values.js';

const WIDE_ADDRESSES = { '#address-cells': 2, '#size-cells': 2 };
const CONTROLLER = { 'interrupt-controller': true, '#interrupt-cells': 1, '#address-cells': 0 };
const SOC = 'soc';

/** A device that has a node, with the devices inside it that have none. */
interface Subject {
  readonly device: Device;
  readonly family: Device[];
}

function seatOf(device: Device): DeviceTreeSeat | undefined {
  const bus = device.parentBus;
  return is(bus, DeviceTreeBus) ? bus.deviceTreeSeat(device) : undefined;
}

function needsNode(device: Device, isInsideOne: boolean): boolean {
  if (is(device, InDeviceTree)) return true;
  const seat = seatOf(device);
  return seat ? !seat.discoverable : !isInsideOne && is(device, SysBusDevice);
}

/** Finds the devices that describe themselves, and the others that a driver could not find without a node. */
function findSubjects(object: QomObject, found: Subject[] = [], around?: Subject): Subject[] {
  for (const child of object.children.values()) {
    let subject = around;
    if (is(child, Device)) {
      if (!child.realized || isDisplaced(child)) continue;
      if (needsNode(child, around !== undefined)) found.push((subject = { device: child, family: [] }));
      subject?.family.push(child);
    }
    findSubjects(child, found, subject);
  }
  return found;
}

function nodesOf(device: Device): readonly DeviceTreeNode[] {
  const nodes = is(device, InDeviceTree)
    ? [device.deviceTreeNode()].flat()
    : [{ compatible: `qom,${device.type.name}` }];
  if (nodes.every((node) => typeof node === 'object' && node)) return nodes;
  throw badNode(device, 'deviceTreeNode() must return a node, or an array of them');
}

/** The address and size of each place in memory where these devices can be reached. */
function regOf(family: readonly Device[]): bigint[] | undefined {
  const reg = family.flatMap((device) =>
    partsOf(device)
      .regions.flatMap((region) => region.mappings)
      .filter(({ space }) => space === device.machine.memory)
      .flatMap(({ base, region }) => [BigInt(base), BigInt(region.size)]),
  );
  return reg.length > 0 ? reg : undefined;
}

/** What follows the `@` in a node's name: the first address in its `reg`, if that takes one value. */
function unitAddress(reg: unknown, parent: TreeNode): string | undefined {
  const [first, second]: unknown[] = [reg].flat();
  if (typeof first !== 'number') return typeof first === 'bigint' ? first.toString(16) : undefined;
  const inHalves = parent.properties.get('#address-cells') === 2 && typeof second === 'number';
  return (inHalves ? first * 2 ** 32 + second : first).toString(16);
}

class Builder {
  readonly root: TreeNode;
  /** The node that stands for each device. */
  readonly nodes = new Map<Device, TreeNode>();
  readonly #interrupts = new Map<InputLine, readonly [controller: TreeNode, number: number]>();
  readonly #maps = new Map<TreeNode, NonNullable<DeviceTreeNode['interruptMap']>>();

  constructor(machine: Machine) {
    const [own = {}, ...others] = is(machine, InDeviceTree) ? nodesOf(machine) : [];
    this.root = new TreeNode(machine).set(WIDE_ADDRESSES);
    this.nodes.set(machine, this.#fill(this.root, own));
    for (const other of others) this.#add(machine, other);
  }

  describe({ device, family }: Subject): void {
    const [own, ...others] = nodesOf(device);
    if (!own) return;
    const seat = seatOf(device);
    const node = seat
      ? this.#seat(device, own, seat)
      : this.#add(device, { ...own, properties: { reg: regOf(family), ...own.properties } });
    if (!node) return;
    for (const member of family) this.nodes.set(member, node);
    for (const other of others) this.#add(device, other);
  }

  /** Lists the interrupts that a device's outputs reach. Every controller must have been described. */
  wire({ device, family }: Subject): void {
    const node = this.nodes.get(device);
    const properties = node?.properties;
    if (!properties || properties.has('interrupts') || properties.has('interrupts-extended')) return;
    const mapped = new Set(this.#maps.get(node)?.map(({ output }) => output));
    const reached = family
      .flatMap((member) => partsOf(member).outputs.filter((output) => !mapped.has(output)))
      .flatMap((output) => this.#reach(output));
    if (reached.length > 1) properties.set('interrupts-extended', reached.flat());
    if (reached.length === 1)
      properties.set('interrupt-parent', reached[0][0]).set('interrupts', reached[0][1]);
  }

  /** Writes each `interrupt-map`. Every controller must have been described. */
  mapInterrupts(): void {
    for (const [node, entries] of this.#maps) {
      const cells = entries.flatMap(({ child, output }) => {
        const [reached] = this.#reach(output);
        return reached ? [...child, ...reached] : [];
      });
      node.properties.set('interrupt-map', cells);
    }
  }

  #reach({ targets }: OutputLine): (readonly [controller: TreeNode, number: number])[] {
    return targets.map((input) => this.#interrupts.get(input)).filter((interrupt) => interrupt !== undefined);
  }

  /** Adds a device's node below that of its bus's controller, if there is one. */
  #seat(device: Device, given: DeviceTreeNode, { reg, unitAddress }: DeviceTreeSeat): TreeNode | undefined {
    const parent = this.nodes.get(device.bus.parent as Device);
    if (!parent || parent === this.root) return undefined;
    if (!parent.properties.has('#address-cells'))
      parent.set({ '#address-cells': reg.length, '#size-cells': 0 });
    const { name = device.type.name } = given;
    const full = String(name).includes('@') ? name : `${name}@${unitAddress ?? reg[0].toString(16)}`;
    return this.#add(device, { ...given, name: full, properties: { reg, ...given.properties } }, parent);
  }

  #add(device: Device, given: DeviceTreeNode, within?: TreeNode): TreeNode {
    const { name = device.type.name, properties: { reg } = {} } = given;
    const parent = within ?? this.#find(device, given.parent ?? (reg === undefined ? '/' : `/${SOC}`));
    const address = String(name).includes('@') ? undefined : unitAddress(reg, parent);
    return this.#fill(parent.add(device, address ? `${name}@${address}` : name), given);
  }

  #fill(
    node: TreeNode,
    { compatible, properties, children = [], interruptInputs, interruptMap }: DeviceTreeNode,
  ): TreeNode {
    node.set({ compatible, ...(interruptInputs && CONTROLLER), ...properties });
    interruptInputs?.forEach((input, number) => input && this.#interrupts.set(input, [node, number]));
    if (interruptMap) this.#maps.set(node, interruptMap);
    for (const child of children) this.#add(node.device, child, node);
    return node;
  }

  #find(device: Device, path: string): TreeNode {
    const { root } = this;
    const steps = path.split('/').filter(Boolean);
    if (steps[0] === SOC && !root.children.has(SOC))
      root.add(root.device, SOC).set({ compatible: 'simple-bus', ...WIDE_ADDRESSES, ranges: true });
    const node = steps.reduce<TreeNode | undefined>((at, step) => at?.children.get(step), root);
    if (node) return node;
    throw badNode(device, `there is no node '${path}' for it to go in`);
  }
}

/**
 * Describes a realized machine as a flattened device tree (a DTB), by walking its object tree. Each device
 * that implements {@link InDeviceTree} gives its own nodes. Any other `SysBusDevice` gets a plain one, which
 * is compatible with `qom,` and its type's name. So does a device on a {@link DeviceTreeBus}, below its controller.
 *
 * @throws `bad-device-tree` if a device gives a name or a value that a device tree cannot hold.
 */
export function buildDeviceTree(machine: Machine): Uint8Array {
  if (!machine.realized)
    throw new QomError('not-realized', `${machine} has no device tree before it is realized.`);
  const builder = new Builder(machine);
  const subjects = findSubjects(machine);
  // A controller was realized before the devices on its bus, and so is described before them.
  const ranks = new Map([...machine.devices].map((device, rank) => [device, seatOf(device) ? rank : -1]));
  subjects.sort((a, b) => ranks.get(a.device)! - ranks.get(b.device)!);
  for (const subject of subjects) builder.describe(subject);
  builder.mapInterrupts();
  for (const subject of subjects) builder.wire(subject);
  return writeBlob(flatten(builder.root, builder.nodes));
}
