/**
 * The I2C bus, a controller and targets.
 *
 * @module
 */
export {};
