import { execFileSync } from 'node:child_process';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RAM, RAM_SIZE } from './layout.js';

/** QEMU's generic hart, less the hypervisor extension, and with all the event counters. */
const CPU = 'rv64,h=off,pmu-num=29';
const TIMEOUT_MS = 10_000;

function run(command: string, args: readonly string[], cwd: string): void {
  try {
    execFileSync(command, args, { cwd, timeout: TIMEOUT_MS, stdio: ['ignore', 'ignore', 'pipe'] });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ENOENT') throw cause;
    const packages = 'qemu-system-misc and gcc-riscv64-unknown-elf';
    throw new Error(`${command} is not installed. On Debian, install ${packages}.`, { cause });
  }
}

/** Leaves program.s and program.elf in `folder`, and returns the image. */
export function assemble(source: string, folder: string): Uint8Array {
  writeFileSync(join(folder, 'program.s'), source);
  run('riscv64-unknown-elf-as', ['-march=rv64gc_zba_zbb_zbc_zbs', '-o', 'program.o', 'program.s'], folder);
  run('riscv64-unknown-elf-ld', [`-Ttext=${RAM.toString(16)}`, '-o', 'program.elf', 'program.o'], folder);
  run('riscv64-unknown-elf-objcopy', ['-O', 'binary', 'program.elf', 'program.bin'], folder);
  return readFileSync(join(folder, 'program.bin'));
}

/** Runs an image until it powers off, and returns RAM, which QEMU shares with us as a file. */
export function runOnQemu(image: Uint8Array, folder: string): Uint8Array {
  const ram = join(folder, 'ram');
  writeFileSync(ram, image);
  truncateSync(ram, RAM_SIZE);
  const backend = `memory-backend-file,id=ram,mem-path=ram,size=${RAM_SIZE},share=on`;
  const machine = ['-M', 'virt,memory-backend=ram', '-object', backend, '-cpu', CPU, '-bios', 'none'];
  // With room for a second hart, QEMU makes atomics atomic, and so reports their faults as store faults.
  run('qemu-system-riscv64', [...machine, '-smp', '1,maxcpus=2', '-nodefaults', '-display', 'none'], folder);
  return readFileSync(ram);
}
