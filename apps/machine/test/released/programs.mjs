// Programs of the first release. Each asserts what it saw there, and must keep passing. Never edit one.
import assert from 'node:assert/strict';
import { buildDeviceTree, Cpu, defineDevice, Device, EmptyMachine, MS, t } from '@qom/devices';
import { RamRegion } from '@qom/ioport';
import { Registry, resolve } from '@qom/kernel';
import { builtinTypes, Virt } from '@qom/machine';
import { addDevice, Monitor } from '@qom/monitor';
import { Edu, namesakes, queryName, Tmp105 } from './plugin.mjs';

const PLIC_PENDING = 0xc00_1000;

class Counter extends defineDevice(Device, {
  name: 'counter',
  description: 'A CPU that advances the clock itself',
  interfaces: [Cpu],
  state: { count: { type: t.uint32 }, halted: { type: t.bool } },
}) {
  execute(until) {
    for (this.stopped = false; this.clock.now < until && !this.stopped; this.count++) this.clock.advance(100);
  }
  preempt() {
    this.stopped = true;
  }
}

/** A board that has taken names for parts and members of its own. */
class Extended extends defineDevice(Virt, {
  name: 'extended-machine',
  description: "The user's own board",
  state: { cpus: { type: t.uint8, reset: 3 }, scheduler: { type: t.bool } },
}) {
  onRealize() {
    super.onRealize();
    this.pci = this.addDevice('pci', new Edu({ address: 0x3000_0000, irqNumber: 32 }));
    this.pcie = this.addDevice('pcie', new Edu({ address: 0x300_0000, irqNumber: 35 }));
    this.virtio = this.addDevice('virtio[*]', new Edu({ address: 0x1000_8000, irqNumber: 8 }));
  }
}

function realized(machine) {
  machine.realize();
  return machine;
}

/** Each has `build`, which makes a machine, and `check`. One with `use` has a snapshot that was saved after it. */
export const programs = {
  'devices at addresses and interrupts that were free': {
    file: 'addresses-v1.qom',
    build() {
      const virt = realized(new Virt({ ramSize: 2 ** 20 }));
      virt.plug(new Edu({ address: 0x1000_1000, irqNumber: 1 }), { id: 'low' });
      virt.plug(new Edu({ address: 0x4000_0000, irqNumber: 33 }), { id: 'high' });
      virt.boot();
      return virt;
    },
    use({ memory }) {
      memory.write(0x1000_1004, 4, 5);
      memory.write(0x4000_0004, 4, 6);
    },
    check(virt) {
      const read = (...addresses) => addresses.map((address) => virt.memory.read(address, 4));
      assert.deepEqual(read(0x1000_1000, 0x1000_1004, 0x4000_0000, 0x4000_0004), [0xed0, 5, 0xed0, 6]);
      assert.deepEqual(read(PLIC_PENDING, PLIC_PENDING + 4), [2, 2]);
      assert.deepEqual([virt.plic.source[1].sources.length, virt.plic.source[33].sources.length], [1, 1]);
      const tree = Buffer.from(buildDeviceTree(virt)).toString('latin1');
      assert.deepEqual(tree.match(/[\w-]+@(10001000|40000000)/g), ['edu@10001000', 'edu@40000000']);
      assert.equal(virt.cpu, virt.hart);
    },
  },

  'memory that is mapped before the board is built, or at a low priority': {
    build() {
      const virt = new Virt({ ramSize: 2 ** 20 });
      virt.memory.map(0x1000_2000, new RamRegion({ name: 'early', size: 0x1000 }));
      realized(virt).memory.map(0x3000_0000, new RamRegion({ name: 'below', size: 0x1000 }), {
        priority: -9,
      });
      return virt;
    },
    check({ memory }) {
      for (const address of [0x1000_2000, 0x3000_0000]) {
        memory.write(address, 4, 0x1234);
        assert.equal(memory.read(address, 4), 0x1234);
      }
    },
  },

  'a board with parts of its own': {
    file: 'extended-v1.qom',
    build: () => realized(new Extended({ ramSize: 2 ** 20 })),
    use: ({ memory }) => memory.write(0x3000_0004, 4, 7),
    check(board) {
      assert.deepEqual([board.pci.dma.value, board.virtio.path, board.cpus], [7, '/machine/virtio[0]', 3]);
      assert.deepEqual([board.memory.read(0x300_0000, 4), board.plic.source[32].level], [0xed0, true]);
    },
  },

  'types, commands, ids and buses with names that were free': {
    build() {
      const virt = realized(new Virt({ ramSize: 2 ** 20 }));
      virt.types.register(...builtinTypes, Edu, Tmp105, ...namesakes);
      addDevice(virt, 'edu,id=virtio-mmio-bus.0,addr=0x20000000');
      addDevice(virt, 'tmp105,id=gpex_root,bus=pcie.0,degrees=30');
      return virt;
    },
    check(virt) {
      const edu = resolve(virt.root, 'virtio-mmio-bus.0');
      assert.ok(edu instanceof Edu);
      assert.equal(resolve(virt.root, 'pcie.0'), edu.bridge);
      assert.equal(resolve(virt.root, 'gpex_root').degrees, 30);
      assert.equal(new Registry([Edu, Tmp105, ...builtinTypes]).get('edu'), Edu);
      const lazy = new Registry(builtinTypes);
      lazy.registerLazy('tmp105', () => Tmp105);
      assert.equal(lazy.get('tmp105'), Tmp105);
      const monitor = new Monitor(virt);
      monitor.register(queryName);
      assert.equal(monitor.execute('query-name'), 'mine');
      const properties = monitor.execute('device-list-properties', { typename: 'tmp105' });
      assert.ok(properties.some(({ name }) => name === 'degrees'));
      assert.ok(monitor.execute('query-qmp-schema').length > 0);
    },
  },

  'a CPU that advances the clock': {
    file: 'cpu-v1.qom',
    build() {
      const machine = realized(new EmptyMachine());
      machine.plug(new Counter(), { id: 'cpu' });
      return machine;
    },
    use: (machine) => machine.run(MS),
    check(machine) {
      machine.run(MS);
      assert.deepEqual([machine.cpu.count, machine.clock.now], [20_000, 2 * MS]);
    },
  },
};
