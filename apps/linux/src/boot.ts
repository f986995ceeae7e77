import { readFileSync } from 'node:fs';
import type { Harness } from '@qom/devices/testing';
import type { RiscvPlatform } from '@qom/machine';
import { initramfs, type Files } from './file-systems.js';
import { kernel } from './kernel.js';

/** What {@link bootLinux} gives the guest. */
export interface LinuxOptions {
  /** What the initramfs holds beside the first process, or `false` for no initramfs. */
  readonly files?: Files | false;
  /** The kernel's command line; `quiet` by default. */
  readonly append?: string;
}

/** Boots our kernel on a harness's board, and waits for the shell. Gives what the console has shown. */
export function bootLinux(
  guest: Harness<RiscvPlatform>,
  { files = {}, append = 'quiet' }: LinuxOptions = {},
): Promise<string> {
  const initrd = files ? readFileSync(initramfs(files)) : undefined;
  guest.machine.boot({ kernel: readFileSync(kernel().image), initrd, append });
  return guest.waitForPrompt({ prompt: '# ' });
}
