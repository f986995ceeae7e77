import { defineDevice, Device } from '@qom/devices';
import {
  addChardev,
  addDevice,
  formatGraph,
  formatHelp,
  formatMtree,
  formatQomTree,
  formatQtree,
} from '@qom/monitor';
import { AliasRegion, ContainerRegion, Region } from '@qom/ioport';
import { describe, expect, it } from 'vitest';
import { bench } from './test/bench.js';

class Plain extends defineDevice(Device, { name: 'plain', description: 'Does nothing' }) {}

describe('help', () => {
  it('lists the types that a user can create, of each kind', () => {
    const { types } = bench().machine;
    const all = (['device', 'object', 'chardev', 'board'] as const).map((kind) => formatHelp(types, kind));
    expect(all.join('')).toMatchInlineSnapshot(`
      "Devices:
      name "gadget", bus ISA, desc "Has one of everything"
      List of user creatable objects:
        memory-backend-ram  RAM in the host's own memory
      Available chardev backend types:
        null     Discards the guest's output
        ringbuf  Keeps the newest bytes of the guest's output
      Supported machines are:
      bench  RAM and an ISA bus
      "
    `);
  });

  it("gives each of a type's options with its type, description, values and default", () => {
    const { types } = bench().machine;
    expect(formatHelp(types, 'device', 'gadget')).toMatchInlineSnapshot(`
      "gadget options:
        chardev=<link<chardev>>  - Where it prints
        faulty=<bool>            - Whether it refuses to be realized (default: false)
        iobase=<uint32>          - Its first port (default: 512)
        irq=<uint32>             - The ISA interrupt that it raises, if any (default: 3)
        label=<str>              - A note (default: "") (can be set at any time)
        mode=<enum>              - How it runs (values: fast, slow) (default: "fast")
        serial=<uint64>          - Its serial number (default: 0) (can be set at any time)

      gadget: Has one of everything
      "
    `);
    expect(formatHelp(types, 'object', 'memory-backend-ram')).toMatch(/size=<size> +- .* \(required\)/);
    expect(formatHelp(types, 'board', 'bench')).toMatch(/^bench-machine options:\n +memory-backend=/);
    expect(formatHelp(types, 'chardev', 'ringbuf')).toMatch(/size=<size> .*default: 65536/);
    types.register(Plain);
    expect(formatHelp(types, 'device', 'plain')).toMatch(/^There are no options for plain/);
  });
});

describe('the trees', () => {
  it('show buses and devices with their lines and settings', () => {
    const { machine } = bench();
    addChardev(machine, 'null,id=c');
    addDevice(machine, 'gadget,iobase=0x300,chardev=c,label=a\n"b');
    expect(formatQtree(machine)).toMatchInlineSnapshot(`
      "bus: main-system-bus
        type System
        dev: isabus-bridge, id ""
          gpio-in "irq" 16
          gpio-out "irqOut" 16
          addr = null
          irq = null
          bus: isa.0
            type ISA
            dev: gadget, id "g"
              gpio-in "knock" 2
              gpio-in "powerGood" 1
              gpio-out "irq" 1
              iobase = 512 (0x200)
              irq = 3 (0x3)
              chardev = ""
              mode = "fast"
              serial = 0 (0x0)
              label = ""
              faulty = false
            dev: gadget, id ""
              gpio-in "knock" 2
              gpio-in "powerGood" 1
              gpio-out "irq" 1
              iobase = 768 (0x300)
              irq = 3 (0x3)
              chardev = "c"
              mode = "fast"
              serial = 0 (0x0)
              label = "a\\n\\"b"
              faulty = false
      "
    `);
  });

  it('show every object with its type', () => {
    expect(formatQomTree(bench().machine.root)).toMatchInlineSnapshot(`
      "/ (container)
        /objects (container)
          /ram (memory-backend-ram)
        /chardevs (container)
        /machine (bench-machine)
          /main-system-bus (System)
          /peripheral (container)
            /g (gadget)
          /peripheral-anon (container)
          /bridge (isabus-bridge)
            /isa.0 (ISA)
      "
    `);
  });

  it('show every mapping with its owner', () => {
    const { machine } = bench();
    machine.memory.map(0x8000, new AliasRegion(machine.ram, { name: 'mirror', offset: 16, size: 16 }), {
      priority: 1,
    });
    expect(formatMtree(machine)).toMatchInlineSnapshot(`
      "address-space: memory
        0000000000000000-000000000000ffff (prio 0, ram): ram of /objects/ram (memory-backend-ram)
        0000000000008000-000000000000800f (prio 1, ram): alias mirror @ram 0000000000000010-000000000000001f

      address-space: I/O
        0000000000000200-0000000000000203 (prio 0, i/o): registers of /machine/peripheral/g (gadget)

      "
    `);
  });

  it('of memory shows what a window on a container holds, at the addresses where it is seen', () => {
    const { machine } = bench();
    const bus = new ContainerRegion({ name: 'bus', size: 0x1000 });
    bus.space.map(0x10, new Region({ name: 'outside', size: 8 }));
    bus.space.map(0x810, new Region({ name: 'inside', size: 8 }));
    machine.memory.map(0x2_0000, new AliasRegion(bus, { name: 'window', offset: 0x800 }));
    expect(formatMtree(machine).split('\n').slice(2, 5)).toEqual([
      expect.stringContaining('alias window @bus'),
      '    0000000000020010-0000000000020017 (prio 0, i/o): inside',
      '',
    ]);
  });
});

describe('the graph', () => {
  it('has the devices, the buses and the wires', () => {
    expect(formatGraph(bench().machine)).toMatchInlineSnapshot(`
      "flowchart LR
        n0["machine<br>bench-machine"]
        n1(["main-system-bus<br>System"])
        n0 --- n1
        n2["bridge<br>isabus-bridge"]
        n1 --- n2
        n3(["isa.0<br>ISA"])
        n2 --- n3
        n4["g<br>gadget"]
        n3 --- n4
        n4 -. "irq to irq[3]" .-> n2
      "
    `);
  });

  it('keeps a name from becoming markup', () => {
    const { machine } = bench();
    machine.addChild('"]<b>#`\n', new Plain()).realize();
    expect(formatGraph(machine)).toContain('["#34;]#60;b#62;#35;#96;#10;<br>plain"]');
  });
});
