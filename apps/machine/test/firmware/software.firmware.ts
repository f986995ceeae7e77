import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Run, run, scratch, words } from '../support/process.js';
import { compile } from './compile.js';
import { COMPILER, U_BOOT } from './packages.js';

const BOARD = words`-M virt -nographic`;

/** Their trap handlers save no floating-point registers. */
const INTEGER_ONLY = words`-march=rv64imac_zicsr -mabi=lp64`;

describe('the built-in SBI firmware', () => {
  test.each([
    ['rv64', 1],
    ['rv64,sstc=off,pmp=off', 0],
  ])('answers every call on %s, before and after a reboot', async (cpu, hasPmp) => {
    const flags = [...INTEGER_ONLY, '-Wl,-Ttext=0x80200000', `-DHAS_PMP=${hasPmp}`];
    const kernel = compile('sbi.c', scratch()('kernel'), flags);
    const args = [...BOARD, ...words`-smp 3 -cpu ${cpu} -bios default -kernel ${kernel}`];
    expect(await run(args, 'abcdef')).toMatchObject({ status: 0, stdout: 'abc.def.' });
  });

  test("starts Debian's U-Boot", async () => {
    const machine = new Run([...BOARD, ...words`-smp 2 -kernel ${U_BOOT}/u-boot.bin`]);
    await machine.until(() => machine.stdout.includes('stop autoboot'));
    machine.child.stdin.write('\npoweroff\n');
    expect(await machine.ended).toMatchObject({ status: 0, stderr: '' });
  });
});

test.each([
  ['older', 1],
  ['newer', 0],
])("a kernel that uses the board as %s xv6 does runs with xv6's command line", async (_, isOld) => {
  const disk = scratch()('fs.img');
  writeFileSync(disk, Buffer.alloc(0x4000).fill('disk', 0, 4));
  const kernel = compile('teaching-kernel.c', scratch()('kernel'), [...INTEGER_ONLY, `-DOLD=${isOld}`]);
  const machine = new Run(words`-machine virt -bios none -kernel ${kernel} -m 128M -smp 3 -nographic
    -global virtio-mmio.force-legacy=false -drive file=${disk},if=none,format=raw,id=x0
    -device virtio-blk-device,drive=x0,bus=virtio-mmio-bus.0`);
  await machine.until(() => machine.stdout === 'disk');
  machine.child.stdin.write('!');
  expect(await machine.ended).toMatchObject({ status: 0, stdout: 'disk!' });
  expect(readFileSync(disk, 'latin1').match(/disk/g)).toHaveLength(11);
});

describe('what real tools make', () => {
  // It adds two words from where they are stored, and gives the sum to the finisher.
  const SOURCE = `
    .globl _start
    _start: ld t0, stored_data; ld t1, stored_fast; add t0, t0, t1; li t1, 0x100000; sw t0, (t1)
    .data; .dword 0x73300
    .bss; .space 0x200000
    .section .fast, "aw"; .dword 0x33
    .section .registers, "aw", @nobits; .space 64`;
  const ROM_SCRIPT = `
    MEMORY { ROM : ORIGIN = 0x80000000, LENGTH = 1M  RAM : ORIGIN = 0x80200000, LENGTH = 4M
             TCM : ORIGIN = 0x80600000, LENGTH = 1M  IO : ORIGIN = 0x10000000, LENGTH = 4K }
    SECTIONS { .text : { *(.text) . = ALIGN(8); } > ROM
      .data : { *(.data) } > RAM AT> ROM
      .bss : { *(.bss) } > RAM
      .fast : { *(.fast) } > TCM AT> ROM
      .registers (NOLOAD) : { *(.registers) } > IO
      stored_data = LOADADDR(.data); stored_fast = LOADADDR(.fast); }`;

  function link(...flags: string[]): string {
    const path = scratch();
    writeFileSync(path('a.S'), SOURCE);
    writeFileSync(path('a.ld'), ROM_SCRIPT);
    execFileSync(COMPILER, ['-nostdlib', '-Wl,--no-relax', ...flags, 'a.S'], { cwd: path(), stdio: 'pipe' });
    return path('a.out');
  }

  test('runs as an ELF file whose zeros cover its data, as Intel HEX, as S-records and through gzip', async () => {
    const elf = link('-Ta.ld');
    for (const format of ['ihex', 'srec'])
      execFileSync(COMPILER.replace(/gcc$/, 'objcopy'), ['-O', format, elf, `${elf}.${format}`]);
    execFileSync('gzip', ['-k', elf]);
    for (const ending of ['', '.ihex', '.srec', '.gz'])
      expect(await run([...BOARD, '-bios', elf + ending])).toMatchObject({ status: 7 });
  });

  test('runs with its build id outside RAM', async () => {
    const symbols = '--defsym=stored_data=ADDR(.data),--defsym=stored_fast=ADDR(.fast)';
    const elf = link(`-Wl,--build-id,-Ttext=0x80000000,${symbols}`);
    expect(await run([...BOARD, '-bios', elf])).toMatchObject({ status: 7 });
  });
});
