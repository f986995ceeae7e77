import { readFileSync } from 'node:fs';
import type { BootImages } from '@qom/machine';
import { initramfs, type Files } from './file-systems.js';
import { kernel } from './kernel.js';

/** What a board's `boot` takes to start our kernel, with these files in its initramfs and this command line. */
export function linuxImages(files: Files = {}, append: string = 'quiet'): BootImages {
  return { kernel: readFileSync(kernel().image), initrd: readFileSync(initramfs(files)), append };
}
