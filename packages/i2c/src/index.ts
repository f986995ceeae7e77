/**
 * The I2C bus, base classes for its targets, a controller and two chips.
 *
 * @module
 */
export { At24cEeprom } from './at24c.js';
export { I2cBus } from './bus.js';
export type { I2cDirection } from './bus.js';
export { I2cOcores } from './ocores.js';
export { I2cRegisterTarget } from './register-target.js';
export { I2cTarget } from './target.js';
export { Tmp105 } from './tmp105.js';
