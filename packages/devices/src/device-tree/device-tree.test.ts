import {
  buildDeviceTree,
  Bus,
  defineDevice,
  Device,
  DeviceTreeBus,
  EmptyMachine,
  InDeviceTree,
  SysBusDevice,
  t,
} from '@qom/devices';
import type { DeviceTreeNode, DeviceTreeSeat } from '@qom/devices';
import { SerialMm, TestFinisher } from '@qom/devices/chips';
import { defineObject } from '@qom/properties';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

type Tree = Record<string, Record<string, Uint8Array>>;

/** Reads a DTB, as each node's properties by its path. */
function parse(blob: Uint8Array): Tree {
  const word = (at: number) => new DataView(blob.buffer).getUint32(at);
  const name = (at: number) => new TextDecoder().decode(blob.subarray(at, blob.indexOf(0, at)));
  const padded = (length: number) => (length + 3) & ~3;
  expect([word(0), word(4), word(20)]).toEqual([0xd00dfeed, blob.length, 17]);
  const tree: Tree = {};
  const open: string[] = [];
  const path = () => open.join('/') || '/';
  let at = word(8);
  for (let token; (token = word((at += 4) - 4)) !== 9;) {
    if (token === 1) {
      open.push(name(at));
      at += padded(name(at).length + 1);
      tree[path()] = {};
    } else if (token === 3) {
      tree[path()][name(word(12) + word(at + 4))] = blob.slice(at + 8, at + 8 + word(at));
      at += 8 + padded(word(at));
    } else open.pop();
  }
  expect([open, at]).toEqual([[], word(8) + word(36)]);
  return tree;
}

const cells = (value: Uint8Array) =>
  Array.from({ length: value.length / 4 }, (_, i) => new DataView(value.buffer).getUint32(4 * i));
const text = (value: Uint8Array) => new TextDecoder().decode(value);

class Controller extends defineDevice(Device, {
  name: 'controller',
  description: 'Takes interrupts',
  interfaces: [InDeviceTree],
  inputs: { source: { count: 8, description: 'Requests' } },
}) {
  deviceTreeNode(): DeviceTreeNode {
    return { interruptInputs: this.source };
  }
}

class Plain extends defineDevice(SysBusDevice, {
  name: 'plain',
  description: 'Knows nothing of device trees',
  outputs: { irq: 'One interrupt', other: 'Another' },
  regions: { first: { size: 0x10, memory: 'ram' }, second: { size: 0x20, memory: 'ram' } },
}) {}

class Custom extends defineDevice(Device, {
  name: 'custom',
  description: 'Gives the nodes that it is told to',
  interfaces: [InDeviceTree],
}) {
  nodes: DeviceTreeNode | DeviceTreeNode[] = {};
  deviceTreeNode() {
    return this.nodes;
  }
}

function board() {
  const machine = new EmptyMachine();
  machine.realize();
  const controller = machine.plug(new Controller());
  machine.systemBus.routeInterrupts(controller.source);
  const add = (nodes: Custom['nodes']) => Object.assign(machine.plug(new Custom()), { nodes });
  return { machine, controller, add, tree: () => parse(buildDeviceTree(machine)) };
}

describe('a device tree', () => {
  it('gives a system bus device a plain node, from its real mappings and wires', () => {
    const { machine, controller, tree } = board();
    const plain = machine.plug(new Plain({ address: 0x1_0000_2000, irqNumber: 5 }));
    const { '/soc/plain@100002000': node, '/controller': parent, '/soc': soc } = tree();
    expect([text(node.compatible), text(soc.compatible)]).toEqual(['qom,plain\0', 'simple-bus\0']);
    expect([node.reg, node.interrupts].map(cells)).toEqual([[1, 0x2000, 0, 0x10], [5]]);
    expect(node['interrupt-parent']).toEqual(parent.phandle);
    expect([parent['interrupt-controller'], parent['#interrupt-cells']].map(cells)).toEqual([[], [1]]);

    plain.first.mappings[0].move(0x3000);
    machine.memory.map(0x4000, plain.second);
    machine.ports.map(0x80, plain.second);
    plain.other.connect(controller.source[2]);
    const moved = tree()['/soc/plain@3000'];
    expect(cells(moved.reg)).toEqual([0, 0x3000, 0, 0x10, 0, 0x4000, 0, 0x20]);
    expect([cells(moved['interrupts-extended']), moved.interrupts]).toEqual([[1, 5, 1, 2], undefined]);

    machine.unplug(plain);
    expect(Object.keys(tree())).toEqual(['/', '/controller']);
  });

  it("puts a bus's devices below their controller, however deep, but for those that a driver can discover", () => {
    class Wire extends defineObject(Bus, {
      name: 'wire',
      description: 'A bus',
      interfaces: [DeviceTreeBus],
    }) {
      deviceTreeSeat(device: Device): DeviceTreeSeat {
        const { seat } = device as Hub;
        return { reg: [seat], discoverable: seat === 0 };
      }
    }
    const wire = { type: t.child(Wire), description: 'Its bus' };
    const Root = defineDevice(SysBusDevice, { name: 'root', description: 'Has a bus', properties: { wire } });
    class Hub extends defineDevice(Device, {
      name: 'hub',
      description: 'Is on a bus, and has another',
      bus: Wire,
      properties: { wire, seat: { type: t.uint8, description: 'Its address' } },
    }) {}
    const { machine, tree } = board();
    machine.plug(new Root());
    const [near, hidden] = [0x1a, 0].map((seat) => machine.plug(new Hub({ seat })));
    machine.plug(new Hub({ seat: 2 }), { id: 'far', bus: near.wire });
    machine.plug(new Hub({ seat: 3 }), { bus: hidden.wire });
    const nodes = tree();
    expect(Object.keys(nodes).slice(2)).toEqual(['/root', '/root/hub@1a', '/root/hub@1a/hub@2']);
    const { reg, compatible, '#address-cells': addresses, '#size-cells': sizes } = nodes['/root/hub@1a'];
    expect([text(compatible), ...[reg, addresses, sizes].map(cells)]).toEqual([
      'qom,hub\0',
      [0x1a],
      [1],
      [0],
    ]);
  });

  it("derives an interrupt map from the wires, and leaves those out of the device's own interrupts", () => {
    class Nexus extends defineDevice(Plain, {
      name: 'nexus',
      description: 'Maps',
      interfaces: [InDeviceTree],
    }) {
      deviceTreeNode(): DeviceTreeNode {
        return { interruptMap: [this.irq, this.other].map((output, i) => ({ child: [7, i], output })) };
      }
    }
    const { machine, tree } = board();
    machine.plug(new Nexus({ address: 0, irqNumber: 5 }));
    const node = tree()['/soc/nexus@0'];
    expect([cells(node['interrupt-map']), node.interrupts]).toEqual([[7, 0, 1, 5], undefined]);
  });

  it("counts a child's interrupt as its parent's", () => {
    const { machine, tree } = board();
    machine.plug(new SerialMm({ address: 0x1000, irqNumber: 3, regshift: 2 }));
    const node = tree()['/soc/serial@1000'];
    expect([node.reg, node.interrupts, node['reg-shift'], node['clock-frequency']].map(cells)).toEqual([
      [0, 0x1000, 0, 32],
      [3],
      [2],
      [1_843_200],
    ]);
  });

  it('numbers nodes of one name, and points each at its own device', () => {
    const { machine, tree } = board();
    for (const address of [0x1000, 0x2000]) machine.plug(new TestFinisher({ address }));
    const nodes = tree();
    expect(cells(nodes['/reboot'].regmap)).toEqual(cells(nodes['/soc/test@1000'].phandle));
    expect(cells(nodes['/reboot-1'].regmap)).toEqual(cells(nodes['/soc/test@2000'].phandle));
    expect(nodes['/reboot'].regmap).not.toEqual(nodes['/reboot-1'].regmap);
  });

  it('encodes each kind of value', () => {
    const { controller, add, tree } = board();
    const properties = { on: true, off: false, list: ['a', 'é'], mixed: [1, 2n ** 32n + 2n, controller] };
    add({ properties: { ...properties, where: { pathOf: controller } }, children: [{ name: 'inner' }] });
    const { '/custom': node, '/custom/inner': inner } = tree();
    expect(Object.keys(node)).toEqual(['on', 'list', 'mixed', 'where']);
    expect([node.on, node.list, node.where].map(text)).toEqual(['', 'a\0é\0', '/controller\0']);
    expect([cells(node.mixed), inner]).toEqual([[1, 1, 2, 1], {}]);
  });

  it('carries any bytes, under names of any length', () => {
    const values = fc.dictionary(fc.stringMatching(/^x[a-z-]{0,9}$/), fc.uint8Array(), {
      noNullPrototype: true,
    });
    const property = fc.property(values, fc.stringMatching(/^[a-z]{1,9}$/), (properties, name) => {
      const { add, tree } = board();
      add({ name, parent: '/controller', properties });
      expect(tree()[`/controller/${name}`]).toEqual(properties);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('leaves out a device that gives no node', () => {
    const { add, tree } = board();
    add([]);
    expect(Object.keys(tree())).toEqual(['/', '/controller']);
  });

  it.each<[Custom['nodes'], string]>([
    [{ name: 'a/b' }, "'a/b' cannot be the name of a node"],
    [{ properties: { 'a b': 1 } }, "'a b' cannot be the name of a property"],
    [{ properties: { phandle: 1 } }, 'phandles are given out'],
    [{ properties: { a: -1 } }, "'a' holds -1"],
    [{ properties: { a: 2 ** 32 } }, "'a' holds 4294967296"],
    [{ properties: { a: 2n ** 64n } }, "'a' holds 18446744073709551616"],
    [{ compatible: 'a\0b' }, 'a zero byte'],
    [{ properties: { a: new Custom() } }, 'which has no node'],
    [{ parent: '/nowhere' }, "no node '/nowhere'"],
    [[{ name: 'a@1' }, { name: 'a@1' }], "has the node 'a@1' already"],
    [undefined as never, 'must return a node'],
  ])('refuses what it cannot hold, naming the device (%#)', (nodes, fault) => {
    const { add, tree } = board();
    const { path } = add(nodes);
    for (const part of [fault, path])
      expect(tree).toThrow(
        expect.objectContaining({ code: 'bad-device-tree', message: expect.stringContaining(part) }),
      );
  });

  it('needs a realized machine', () => {
    expect(() => buildDeviceTree(new EmptyMachine())).toThrow(/before it is realized/);
  });
});
