import { defineInterface } from '@qom/kernel';
import type { Image } from './program.js';

/** The software that a board is given. Each member stands for the command's option of the same name. */
export interface BootImages {
  /** The firmware, or `'none'`. If this is left out, the board chooses. */
  readonly bios?: Image | 'none';
  /** What the firmware starts. */
  readonly kernel?: Image;
  /** The kernel's first file system. */
  readonly initrd?: Image;
  /** The kernel's command line. */
  readonly append?: string;
  /** A flattened device tree, to use in place of the board's own. */
  readonly dtb?: Image;
}

/** A board that runs software. The command gives it `-bios`, `-kernel`, `-initrd`, `-append` and `-dtb`. */
export interface Bootable {
  /** Takes the software, and ends with a cold reset of the machine. It throws to refuse what it cannot use. */
  boot(images: BootImages): void;
}

/** The run-time token of the interface. */
export const Bootable = /* @__PURE__ */ defineInterface<Bootable>({
  name: 'bootable',
  description: 'A board that takes firmware and a kernel',
  methods: ['boot'],
});
