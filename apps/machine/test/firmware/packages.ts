import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const OPENSBI = '/usr/lib/riscv64-linux-gnu/opensbi/generic';
export const U_BOOT = '/usr/lib/u-boot/qemu-riscv64_smode';
export const COMPILER = 'riscv64-unknown-elf-gcc';

const onPath = (command: string): boolean =>
  (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, command)));

/** Fails the whole run at once if a package is missing. */
export function setup(): void {
  const present = {
    opensbi: existsSync(`${OPENSBI}/fw_jump.bin`),
    'u-boot-qemu': existsSync(`${U_BOOT}/uboot.elf`),
    'qemu-system-misc': onPath('qemu-system-riscv64'),
    tmux: onPath('tmux'),
    gtkwave: onPath('vcd2fst'),
    'device-tree-compiler': onPath('dtc'),
    'gdb-multiarch': onPath('gdb-multiarch'),
    'gcc-riscv64-unknown-elf': onPath(COMPILER),
  };
  const missing = Object.entries(present).flatMap(([name, found]) => (found ? [] : name));
  if (missing.length > 0)
    throw new Error(
      `The firmware tests need Debian packages. Run: sudo apt-get install ${missing.join(' ')}`,
    );
}
