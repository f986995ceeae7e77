import { buildDeviceTree } from '@qom/devices';
import { GoldfishRtc } from '@qom/devices/chips';
import { Virt } from '@qom/machine';
import { VirtioRng } from '@qom/virtio';
import { expect, test } from 'vitest';

const slotsIn = (virt: Virt): string[] =>
  new TextDecoder().decode(buildDeviceTree(virt)).match(/(?<=virtio_mmio@1000)\d/g)!;

test('the slots are filled, and listed in the device tree, from the highest down', () => {
  using virt = new Virt();
  virt.realize();
  const buses = Array.from({ length: 8 }, () => virt.plug(new VirtioRng()).bus.childName!.at(-1));
  expect([buses.join(''), slotsIn(virt).join('')]).toEqual(['76543210', '87654321']);
  expect(() => virt.plug(new VirtioRng())).toThrow('all are taken');
});

test("a slot that a user's device covers is passed over", () => {
  using virt = new Virt();
  virt.realize();
  virt.plug(new GoldfishRtc({ address: 0x1000_8000, irqNumber: 8 }));
  expect(virt.plug(new VirtioRng()).bus.childName).toBe('virtio-mmio-bus.6');
  expect(slotsIn(virt).join('')).toBe('7654321');
});
