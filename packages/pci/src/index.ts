/**
 * The PCI bus, its devices and an ECAM host.
 *
 * @module
 */
export {};
