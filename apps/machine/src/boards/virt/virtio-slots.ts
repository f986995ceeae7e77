import { placeYielding } from '@qom/devices';
import type { VirtioMmio } from '@qom/virtio';

const SLOTS = 8;
const FIRST = { address: 0x1000_1000, interrupt: 1 };

/**
 * Puts QEMU's eight virtio slots where users' own devices leave room. `add` makes and realizes one. The highest
 * comes first, so that it takes the first device, and is the first that a guest finds in the device tree.
 */
export function placeVirtioSlots(add: (index: number) => VirtioMmio): void {
  for (let index = SLOTS - 1; index >= 0; index--) {
    const slot = add(index);
    placeYielding(slot, {
      registers: [[FIRST.address + index * slot.registers.size, slot.registers]],
      interrupts: [[FIRST.interrupt + index, slot.irq]],
    });
  }
}
