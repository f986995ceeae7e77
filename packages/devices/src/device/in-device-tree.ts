import { defineInterface } from '@qom/kernel';
import type { Device } from './device.js';
import type { InputLine, OutputLine } from '../lines/lines.js';

/** A number is one 32-bit cell, a `bigint` is two, and a device is the phandle of its node. */
export type DeviceTreeCell = number | bigint | Device;

/**
 * The value of a property in a device tree. `true` is an empty property, and `false` and `undefined` leave
 * it out. `{ pathOf }` is the path of a device's node, as text.
 */
export type DeviceTreeValue =
  | boolean
  | undefined
  | string
  | readonly string[]
  | DeviceTreeCell
  | readonly DeviceTreeCell[]
  | Uint8Array
  | { readonly pathOf: Device };

/** A node of a device tree, as a device describes it. */
export interface DeviceTreeNode {
  /** Its name; by default, that of the device's type. Without an `@`, it gains the address in its `reg`. */
  readonly name?: string;
  /** The drivers that can use it, the best first. */
  readonly compatible?: string | readonly string[];
  /** Its other properties. A `reg` or an `interrupts` here replaces what would be derived. */
  readonly properties?: Readonly<Record<string, DeviceTreeValue>>;
  /** The nodes below it. */
  readonly children?: readonly DeviceTreeNode[];
  /** The path of the node that it goes in. By default `/soc` if it has a `reg`, and otherwise the root. */
  readonly parent?: string;
  /** Makes it an interrupt controller. Each of these inputs has its position as its number. */
  readonly interruptInputs?: readonly (InputLine | undefined)[];
  /**
   * Gives it an `interrupt-map`, as a PCI host has. Each entry leads from a child's address and interrupt to where
   * an output is wired, and is left out if that is no controller. These outputs are not in its own `interrupts`.
   */
  readonly interruptMap?: readonly { readonly child: readonly number[]; readonly output: OutputLine }[];
}

/** A device that says how it appears in its machine's device tree. */
export interface InDeviceTree {
  /**
   * Its node, which gains `reg` from the device's mappings and `interrupts` from its wires, with those of
   * any child that has no node. In an array, the first node is that one and the rest stand as they are
   * given; an empty array hides the device. A machine's node is the root. This must change nothing.
   */
  deviceTreeNode(): DeviceTreeNode | readonly DeviceTreeNode[];
}

/** The run-time token of the interface. */
export const InDeviceTree = defineInterface<InDeviceTree>({
  name: 'in-device-tree',
  description: "Says how it appears in its machine's device tree",
  methods: ['deviceTreeNode'],
});

/** A device's place on a bus that has addresses of its own. */
export interface DeviceTreeSeat {
  /** Its address, in as many cells as the bus has. */
  readonly reg: readonly number[];
  /** What follows the `@` in its node's name; by default the first cell, in hex. */
  readonly unitAddress?: string;
  /** Whether a driver finds it by probing the bus, so that it gets a node only if it describes itself. */
  readonly discoverable?: boolean;
}

/** A bus whose devices have their nodes below that of its controller, if the controller has one. */
export interface DeviceTreeBus {
  /** Says where one of its devices is. This must change nothing. */
  deviceTreeSeat(device: Device): DeviceTreeSeat;
}

/** The run-time token of the interface. */
export const DeviceTreeBus = defineInterface<DeviceTreeBus>({
  name: 'device-tree-bus',
  description: "Has its devices' nodes below its controller's",
  methods: ['deviceTreeSeat'],
});
