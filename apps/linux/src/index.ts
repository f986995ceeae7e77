export { compileModule, compileProgram } from './compile.js';
export { ext2Root, initramfs } from './file-systems.js';
export type { Files } from './file-systems.js';
export { linuxImages } from './images.js';
export { kernel } from './kernel.js';
export type { Kernel } from './kernel.js';
