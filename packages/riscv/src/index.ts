/**
 * A 64-bit RISC-V hart and its interrupt controllers, as devices.
 *
 * @module
 */
export { AclintMtimer, AclintSwi, Clint } from './clint.js';
export { serveSemihosting, watchTraps } from './debug/hooks.js';
export { Hart } from './hart.js';
export type { PrivilegeMode } from './hart.js';
export { Plic } from './plic.js';
export type { Trap } from './privileged/traps.js';
export { Timebase, TimeSource } from './time-source.js';
export { wireHart } from './wiring.js';
export { configureTranslation, translationStatus } from './translate/settings.js';
export type { TranslationOptions, TranslationStatus } from './translate/settings.js';
