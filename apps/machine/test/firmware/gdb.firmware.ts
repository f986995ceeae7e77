import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { run, Run, scratch, words } from '../support/process.js';
import { compile } from './compile.js';

const BOARD = words`-M virt -smp 2 -serial stdio`;

/** Starts a paused machine and has GDB run these commands on it. */
async function debug(args: (elf: string) => string[], commands: string) {
  const path = scratch();
  const elf = compile('debuggee.c', path('debuggee.elf'));
  const machine = new Run([...BOARD, ...args(elf), ...words`-S -gdb unix:${path('gdb')}`]);
  await machine.until(() => existsSync(path('gdb')));
  const script = [`target remote ${path('gdb')}`, ...commands.split(/[;\n]/)].flatMap((line) => [
    '-ex',
    line,
  ]);
  const gdb = promisify(execFile)('gdb-multiarch', ['-nx', '-batch', elf, ...script]);
  return { elf, machine, gdb };
}

test('GDB breaks, watches and steps on two harts, and the run is the same as without it', async () => {
  const { elf, machine, gdb } = await debug(
    (elf) => ['-bios', elf],
    `break tick; continue; backtrace; print $priv; print $satp >> 60 & 15; finish; next; stepi; delete
    break tick if hart == 1 && counts[1] == 5; continue; info threads; print $mhartid; delete
    watch *(u64 *)((u64)&total + 0x40000000); continue; continue; delete
    rwatch finished; continue; delete; x/x 0x10000000; monitor info cpus
    tbreak scaled; continue; print $fa0.double; continue`,
  );
  const { stdout, stderr } = await gdb;
  for (const expected of [
    /Thread 1 hit Breakpoint 1, tick \(hart=(hart@entry=)?0\)/,
    /#1 .* in work /,
    /\$1 = 1\n\$2 = 8\n/,
    /\* 2 +Thread 2 \(CPU#1 \[running]\) tick \(hart=(hart@entry=)?1\).*\$3 = 1\n/s,
    /(hit Hardware watchpoint 3.*Old value = \d+\nNew value = \d+.*){2}/s,
    /hit Hardware read watchpoint 4: finished/,
    /\$4 = 4\n/,
    /exited with code 06/,
  ])
    expect(stdout).toMatch(expected);
  expect(stderr).toMatch(/Cannot access memory at address 0x10000000.*CPU #1: \/machine\/hart1 /s);
  const alone = await run([...BOARD, '-bios', elf]);
  expect(alone).toMatchObject({ status: 6, stdout: expect.stringMatching(/^[\da-f]{8}$/) });
  expect(await machine.ended).toEqual(alone);
});

test('GDB loads a program, interrupts it, changes it and calls into it', async () => {
  const { machine, gdb } = await debug(
    () => words`-bios none`,
    `load; compare-sections; thread 2; set $pc = _start; set var spin = 1; continue
    thread 1; print counts; print scaled(3); set var scale = 2; set var spin = 0; detach`,
  );
  await machine.until(() => machine.stdout === '.');
  gdb.child.kill('SIGINT');
  expect((await gdb).stdout).toMatch(
    /\.text.* matched.*received signal SIGINT.*\$1 = \{3000, 3000}\n\$2 = 4\.5\n/s,
  );
  expect((await machine.ended).status).toBe(8);
});
