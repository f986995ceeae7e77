import { defineDevice, SysBusDevice, t, type TestBench } from '@qom/devices';
import { setProperties } from '@qom/properties';
import { I2cBus } from './bus.js';
import type { I2cTarget } from './target.js';

const DEFAULT_ADDRESS = 0x50;

class BareController extends defineDevice(SysBusDevice, {
  name: 'i2c-test-controller',
  description: 'Provides an I2C bus for a test to drive',
  properties: { i2c: { type: t.child(I2cBus), description: 'Its bus' } },
}) {}

export const bench: TestBench<I2cTarget> = {
  hooks: ['onStart', 'receive', 'transmit', 'onStop'],
  provide: (machine) => void machine.plug(new BareController(), { id: 'controller' }),
  complete: (target) => setProperties(target, { address: target.address ?? DEFAULT_ADDRESS }),
  exercise({ bus, address }, random) {
    const byte = (): number => random(random(2) ? 8 : 256);
    const some = <T>(make: () => T): T[] => Array.from({ length: random(5) }, make);
    // Single steps leave a transfer half done, so that resets and snapshots fall inside one.
    const moves = [
      () => bus.transfer(address!, some(byte), random(4)),
      () => bus.start(random(8) ? address! : random(0x80), random(2) ? 'read' : 'write'),
      () => some(() => bus.send(byte())),
      () => some(() => bus.receive(random(4) > 0)),
      () => bus.stop(),
    ];
    return [moves[random(moves.length)](), moves[random(moves.length)]()];
  },
};
