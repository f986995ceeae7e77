export { bootLinux } from './boot.js';
export type { LinuxOptions } from './boot.js';
export { compileModule, compileProgram } from './compile.js';
export { ext2Root, initramfs } from './file-systems.js';
export type { Files } from './file-systems.js';
export { kernel } from './kernel.js';
export type { Kernel } from './kernel.js';
