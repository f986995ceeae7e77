import { spawnSync } from 'node:child_process';
import { randomFillSync } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileProgram, initramfs, kernel } from '@qom/linux';
import { MissingPeer, type Case, type Result } from '../measure.js';
import { bothProcesses, Running, timeToFirst } from '../peers/process.js';

const WORK = fileURLToPath(new URL('../guest/work.c', import.meta.url));
const DISK_SIZE = 256 * 2 ** 20;

/** Boots Linux, under ours and under QEMU in turn, and gives the times of a job. */
function underLinux(more: string[], job: (command: string[]) => Promise<number>): Promise<Result> {
  if (spawnSync('riscv64-linux-gnu-gcc', ['--version']).error)
    throw new MissingPeer('it needs the tools that build the Linux of apps/linux');
  const initrd = initramfs({ 'bin/work': compileProgram(WORK, ['-lm']) });
  const images = ['-kernel', kernel().image, '-initrd', initrd, '-append', 'quiet'];
  return bothProcesses('riscv64', ['-M', 'virt', '-nographic', ...images, ...more], job, 5);
}

/** Times one run of a work in a Linux that has just booted. Every run, on either side, must give the same sum. */
function timeWork(work: string, more: string[] = []): Promise<Result> {
  const sums = new Set<string>();
  return underLinux(more, async (command) => {
    const machine = new Running(command);
    await machine.until('# ');
    await machine.until('begin', `work ${work}\n`);
    const time = await machine.until('sum ');
    await machine.until(' end');
    sums.add(machine.before);
    await machine.end();
    if (sums.size > 1) throw new Error(`The sums of '${work}' differ: ${[...sums].join(' and ')}.`);
    return time;
  });
}

async function readDisk(): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), 'qom-bench-'));
  try {
    const file = join(folder, 'disk.img');
    writeFileSync(file, randomFillSync(new Uint8Array(DISK_SIZE)));
    const drive = `file=${file.replaceAll(',', ',,')},if=none,format=raw,id=disk`;
    return await timeWork('disk', ['-drive', drive, '-device', 'virtio-blk-device,drive=disk']);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const row = (name: string, target: number, run: Case['run']): Case => ({
  name,
  peer: 'QEMU',
  unit: 'ms',
  target,
  run,
});

/** Linux and static glibc programs, against QEMU. */
export const linuxCases: Case[] = [
  row('Linux to its first process, whole process', 2.5, () =>
    underLinux([], (command) => timeToFirst(command, 'Linux is up')),
  ),
  row('Linux: `qsort`, with calls through pointers and division', 2, () => timeWork('sort')),
  row('Linux: `snprintf` and regular expressions', 2, () => timeWork('text')),
  row('Linux: `sin`, `log`, `sqrt` and division in double precision', 5, () => timeWork('mathematics')),
  row('Linux: `fork` and `exec`', 2, () => timeWork('processes')),
  row('Linux: page faults, and random accesses over 32 MiB', 2, () => timeWork('pages')),
  row('Linux: atomic additions', 5, () => timeWork('atomics')),
  row('Linux: reading a 256 MiB virtio disk', 3, readDisk),
];
