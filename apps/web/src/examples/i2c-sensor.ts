// A light sensor on an I2C bus. The workbench adds a controller for it.
// These commands turn that on, call the sensor, and read its first register:
//   guest> poke 0x4100000 39 1
//   guest> poke 0x4100001 0 1
//   guest> poke 0x4100002 0x80 1
//   guest> poke 0x4100003 0x53 1
//   guest> poke 0x4100004 0x90 1
//   guest> sleep 1
//   guest> poke 0x4100004 0x68 1
//   guest> sleep 1
//   guest> peek 0x4100003 1
import { defineDevice, t } from '@qom/devices';
import { I2cRegisterTarget } from '@qom/i2c';

export class LightSensor extends defineDevice(I2cRegisterTarget, {
  name: 'light-sensor',
  description: 'Measures the light that falls on it',
  defaults: { address: 0x29 },
  properties: { lux: { type: t.uint8, default: 42, access: 'writable', description: 'The light on it' } },
  registers: { level: { offset: 0, access: 'read-only', description: 'The latest measurement' } },
  regions: { registers: { size: 1 } },
}) {
  onLevelRead(): void {
    this.level.value = this.lux;
  }
}
