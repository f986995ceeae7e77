import { buildDeviceTree, defineDevice, SysBusDevice } from '@qom/devices';
import { Edu, GpexHost } from '@qom/pci';
import { cast } from '@qom/kernel';
import { describe, expect, it } from 'vitest';
import { virt } from '../test/virt.js';

class Holder extends defineDevice(SysBusDevice, {
  name: 'holder',
  description: "A user's device",
  outputs: { irq: 'Its interrupt' },
  regions: { registers: { size: 8, memory: 'ram' } },
}) {}

describe("virt's PCI host", () => {
  it("leaves a user's device its address and interrupt, and describes what is left", () => {
    const { machine, memory } = virt();
    const holder = machine.plug(new Holder({ address: 0x4000_0000, irqNumber: 33 }));
    const edu = machine.plug(new Edu());
    edu.configWrite(0x10, 4, 0x4000_0000);
    edu.configWrite(0x04, 2, 2);
    expect(memory.rangeAt(0x4000_0000)?.region).toBe(holder.registers);

    memory.write(0x4000_0060, 4, 1);
    expect(machine.plic.source.flatMap(({ level }, number) => (level ? number : []))).toEqual([36]);
    const { ranges } = cast(machine.children.get('virt.pcie'), GpexHost).deviceTreeNode().properties!;
    expect((ranges as unknown[]).slice(4, 8)).toEqual([0x200_0000, 0x4000_1000n, 0x4000_1000n, 0x3fff_f000n]);
  });

  it("leaves the device tree, and takes no device, under a user's device in its configuration space", () => {
    const { machine } = virt();
    const isDescribed = (): boolean =>
      new TextDecoder().decode(buildDeviceTree(machine)).includes('pci@30000000');
    expect(isDescribed()).toBe(true);
    machine.plug(new Holder({ address: 0x3000_0000 }));
    expect(isDescribed()).toBe(false);
    expect(() => machine.plug(new Edu())).toThrow(/holder.* lies over/);
  });
});
