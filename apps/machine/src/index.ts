export { IsaPc } from './boards/isapc.js';
export { builtinTypes } from './builtin-types.js';
export { bundledGuest, GUEST_DEMO } from './boards/guest.js';
export { Virt } from './boards/virt.js';
export type { BootImages } from './boards/virt.js';
export type { Image } from './boards/virt/images.js';
