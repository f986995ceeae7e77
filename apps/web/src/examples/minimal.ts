// Write a number, and read twice as much. Plug it in, and try:
//   guest> poke 0x4000000 21
//   guest> peek 0x4000004
import { defineDevice, SysBusDevice } from '@qom/devices';

export class Doubler extends defineDevice(SysBusDevice, {
  name: 'doubler',
  description: 'Doubles a number',
  defaults: { address: 0x400_0000 },
  registers: {
    input: { offset: 0, size: 4, description: 'The number' },
    result: { offset: 4, size: 4, access: 'read-only', description: 'Twice that' },
  },
  regions: { registers: { size: 8 } },
}) {
  onInputWrite(): void {
    if (this.input.value >= 2 ** 31) this.guestError('The result does not fit');
    this.result.value = 2 * this.input.value;
  }
}
