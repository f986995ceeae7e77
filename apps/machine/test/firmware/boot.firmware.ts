import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { Run, run, scratch, words } from '../support/process.js';
import { COMPILER, OPENSBI, U_BOOT } from './packages.js';

const near = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const BOARD = words`-M virt -nographic`;
const IMAGES = words`-bios ${OPENSBI}/fw_jump.bin -kernel ${U_BOOT}/uboot.elf`;
const LAMPS = words`-plugin ${near('lamp.js')}
  -device lamp,addr=0x4000000,irq=32 -device plain-lamp,addr=0x4001000,irq=33`;

/** A machine with U-Boot on its standard streams. */
class UBoot extends Run {
  /** Types, and returns what is printed from then until `ending`. */
  async type(input: string, ending: RegExp = /\n=> $/): Promise<string> {
    const from = this.stdout.length;
    this.child.stdin.write(input);
    await this.until(() => ending.test(this.stdout.slice(from)));
    return this.stdout.slice(from);
  }

  /** Types what starts a boot, stops the countdown, and expects both stages to have greeted. */
  async boot(input = ''): Promise<void> {
    expect(await this.type(input, /stop autoboot/)).toMatch(/OpenSBI v.*U-Boot 20/s);
    await this.type('\n');
  }

  async powerOff(): Promise<void> {
    this.child.stdin.write('poweroff\n');
    expect(await this.ended).toMatchObject({ status: 0, stderr: '' });
  }
}

describe("Debian's OpenSBI and U-Boot", () => {
  test('reach the prompt, compute a checksum, boot again and power off', async () => {
    const machine = new UBoot([...BOARD, ...IMAGES]);
    await machine.boot();
    await machine.type('mw.l 0x84000000 0x12345678 0x400000\n');
    expect(await machine.type('crc32 0x84000000 0x1000000\n')).toContain('==> 8ff78593');
    await machine.boot('reset\n');
    await machine.powerOff();
  });

  test('resume from a snapshot in a new process, and reboot there with or without the images', async () => {
    const path = scratch();
    const uri = `file:${path('saved')}`;
    const first = new UBoot([...BOARD, ...IMAGES, ...words`-qmp unix:${path('qmp')},server=on,wait=off`]);
    await first.boot();
    await first.type('setenv kept in-the-snapshot\n');
    const qmp = await first.qmp(path('qmp'));
    await qmp.execute('migrate', { uri });
    expect(await qmp.execute('query-migrate')).toMatchObject({ status: 'completed' });
    await qmp.execute('quit');
    for (const images of [IMAGES, []]) {
      const second = new UBoot([...BOARD, ...images, '-incoming', uri]);
      expect(await second.type('printenv kept\n')).toContain('kept=in-the-snapshot');
      await second.boot('reset\n');
      await second.powerOff();
    }
  });

  test('boot as dynamic ELF firmware and a raw kernel, and find a plug-in and the PCI devices', async () => {
    const images = words`-m 2G -bios ${OPENSBI}/fw_dynamic.elf -kernel ${U_BOOT}/u-boot.bin`;
    const cards = words`-device edu -device pci-serial,addr=4.0,multifunction=on -device edu,addr=4.2`;
    const machine = new UBoot([...BOARD, ...images, ...LAMPS, ...cards]);
    await machine.boot();
    expect(machine.stdout).toContain('DRAM:  2 GiB');
    expect(await machine.type('fdt print /soc/lamp@4000000\n')).toContain('compatible = "acme,lamp"');
    expect(await machine.type('md.l 0x4000000 1\n')).toContain('04000000: 00001a3b');
    const found = (await machine.type('pci enum; pci\n')).matchAll(/^00\.(\S+) +0x(\w+) +0x(\w+)/gm);
    expect(Array.from(found, (match) => match.slice(1).join(' '))).toEqual([
      '00.00 1b36 0008',
      '01.00 1234 11e8',
      '04.00 1b36 0002',
      '04.02 1234 11e8',
    ]);
    const [, bar] = /(0x\w{16})/.exec(await machine.type('pci bar 00.04.02\n'))!;
    expect(await machine.type(`md.l ${bar} 1\n`)).toContain('010000ed');
    await machine.powerOff();
  });

  test('find a virtio disk on each transport, and copy from one to the other', async () => {
    const path = scratch();
    writeFileSync(path('from'), Buffer.alloc(4096, 'abc'));
    writeFileSync(path('to'), Buffer.alloc(8192));
    const disks = words`-drive file=${path('from')},if=none,id=d,readonly=on -device virtio-blk-device,drive=d
      -drive file=${path('to')},if=virtio`;
    const machine = new UBoot([...BOARD, ...IMAGES, ...disks]);
    await machine.boot();
    expect(await machine.type('pci enum; virtio scan; virtio info\n')).toMatch(
      /Device 0: QEMU VirtIO Block.*\(8 x 512\).*Device 1: 1af4 VirtIO Block.*\(16 x 512\)/s,
    );
    await machine.type(
      'virtio dev 0; virtio read 0x84000000 0 8; virtio dev 1; virtio write 0x84000000 8 8\n',
    );
    await machine.powerOff();
    expect(
      readFileSync(path('to'))
        .subarray(4096)
        .equals(readFileSync(path('from'))),
    ).toBe(true);
  });
});

test('dtc reads the dumped tree, with its plug-ins, and has no warning', async () => {
  const file = scratch()('virt.dtb');
  const i2c = words`-device i2c-ocores,addr=0x4002000,irq=12 -device tmp105 -device at24c-eeprom`;
  expect(await run([...words`-M virt,dumpdtb=${file}`, ...LAMPS, ...i2c])).toMatchObject({ status: 0 });
  const { status, stdout, stderr } = spawnSync('dtc', words`-I dtb -O dts ${file}`, { encoding: 'utf8' });
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(
    /\tlamp@4000000 {[^}]*"acme,lamp"[^}]*reg = <0x00 0x4000000 0x00 0x100>[^}]*interrupts = <0x20>/,
  );
  expect(stdout).toMatch(/plain-lamp@4001000 {[^}]*"qom,plain-lamp"[^}]*interrupts = <0x21>/);
  expect(stdout).toMatch(/i2c@4002000 {[^}]*temperature-sensor@48 {[^}]*};\s*eeprom@50 {/);
});

test.each([
  ['-bios', 1, 0],
  ['-bios none -kernel', 11, 5],
])(
  'a program from the real linker, given with %s, reports %i through tohost',
  async (option, value, status) => {
    const path = scratch();
    const source = `
    .globl _start
    _start: li t0, 0x0101000000000021; sd t0, tohost, t1
    1:      ld t0, tohost; bnez t0, 1b
            li t0, ${value}; sw t0, tohost, t1; sw zero, tohost + 4, t1
    2:      j 2b
    .data
    .balign 8
    tohost: .dword 0
  `;
    writeFileSync(path('test.S'), source);
    execFileSync(
      COMPILER,
      words`-nostdlib -Wl,-Ttext=0x80000000,--no-relax ${path('test.S')} -o ${path('test')}`,
    );
    expect(await run([...BOARD, ...option.split(' '), path('test')])).toMatchObject({ status, stdout: '!' });
  },
);

test('the bundled guest and the SBI firmware equal a rebuild', () => {
  const outcome = spawnSync(process.execPath, [near('../../guest/build.js'), '--check'], {
    encoding: 'utf8',
  });
  expect(outcome).toMatchObject({ status: 0, stderr: '' });
});
