import { existsSync } from 'node:fs';
import { NullChardev } from '@qom/devices';
import { IsaPc } from '@qom/machine';
import { MissingPeer, race, timed, type Case } from '../measure.js';
import { bothProcesses, qemu, Running, timeToFirst } from '../peers/process.js';

const QTEST = '-M isapc -serial null -nodefaults -display none -S -qtest stdio -qtest-log none'.split(' ');

function buildBoards(count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) {
    using serial0 = new NullChardev();
    using board = new IsaPc({ serial0 });
    board.realize();
    board.reset();
    sum += board.ports.read(0x3fd, 1);
  }
  return sum;
}

const build: Case = {
  name: 'Build and reset an `isapc` in process',
  peer: 'starting QEMU to its first answer',
  unit: 'ms',
  target: 0.02,
  run() {
    const command = [...qemu('i386'), ...QTEST];
    return race(
      () => timed(50, buildBoards) / 1e6,
      () => timeToFirst(command, 'OK', 'inb 0x3fd\n'),
    );
  },
};

const COMMANDS = 200_000;
const ROUND = 'outb 0x3ff 0x5a\ninb 0x3ff\nwritel 0x1000 0x12345678\nreadl 0x1000\n';

const pipelined: Case = {
  name: 'Pipelined qtest commands over a pipe',
  peer: 'QEMU',
  unit: 'µs',
  target: 0.7,
  run: () =>
    bothProcesses('i386', QTEST, async (command) => {
      const machine = new Running(command);
      await machine.until('OK', 'inb 0x3fd\n');
      const time = await machine.until('little', `${ROUND.repeat(COMMANDS / 4)}endianness\n`);
      await machine.end();
      return (1000 * time) / COMMANDS;
    }),
};

const BIOS = '/usr/lib/riscv64-linux-gnu/opensbi/generic/fw_jump.bin';
const KERNEL = '/usr/lib/u-boot/qemu-riscv64_smode/uboot.elf';
const AUTOBOOT = 'Hit any key to stop autoboot';

function firmware(name: string, target: number, job: (command: string[]) => Promise<number>): Case {
  return {
    name,
    peer: 'QEMU',
    unit: 'ms',
    target,
    run() {
      if (![BIOS, KERNEL].every(existsSync))
        throw new MissingPeer("it needs Debian's opensbi and u-boot-qemu");
      return bothProcesses('riscv64', ['-M', 'virt', '-nographic', '-bios', BIOS, '-kernel', KERNEL], job);
    },
  };
}

async function checksum(command: string[]): Promise<number> {
  const machine = new Running(command);
  await machine.until(AUTOBOOT);
  await machine.until('=> ', '\n');
  await machine.until('=> ', 'mw.l 0x84000000 0x12345678 0x400000\n');
  const time = await machine.until('8ff78593', 'crc32 0x84000000 0x1000000\n');
  await machine.end();
  return time;
}

/** Whole machines, against QEMU. */
export const machineCases: Case[] = [
  build,
  pipelined,
  firmware('OpenSBI and U-Boot to the autoboot line, whole process', 1.5, (command) =>
    timeToFirst(command, AUTOBOOT),
  ),
  firmware("U-Boot's `crc32` of 16 MiB", 1.5, checksum),
];
