import { writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FEATURES } from '../src/cli/features.js';
import { OutputFiles } from '../src/cli/host/output-file.js';
import { assemble } from '../src/cli/launch.js';
import { CommandLine } from '../src/cli/options/command-line.js';
import { commandTypes } from '../src/cli/types.js';
import { scratch } from './support/process.js';

/** Takes a command line as far as a run goes before it opens anything, and gives the types of its devices. */
async function build(text: string): Promise<string[]> {
  const path = scratch();
  // j .
  writeFileSync(path('IMAGE'), Uint8Array.of(0x6f, 0, 0, 0));
  writeFileSync(path('DISK'), new Uint8Array(1024));
  const words = text.split(/\s+/).map((word) => word.replace(/IMAGE|DISK/, (name) => path(name)));
  const run = assemble(new CommandLine(words), commandTypes(), [], new OutputFiles());
  onTestFinished(() => run.machine.dispose());
  for (const feature of FEATURES) await feature.prepare?.(run);
  return [...run.machine.devices].map(({ type }) => type.name);
}

const BLOCK =
  '-drive file=DISK,if=none,format=raw,id=x0 -device virtio-blk-device,drive=x0,bus=virtio-mmio-bus.0';
const XV6 = `-machine virt -bios none -kernel IMAGE -m 128M -smp 3 -nographic -global virtio-mmio.force-legacy=false ${BLOCK}`;

describe('the command line of a well-known project builds its machine', () => {
  test.each([
    ['xv6', XV6],
    ['xv6 under GDB', `${XV6} -S -gdb tcp::25000`],
    ['Linux', '-M virt -m 1G -smp 4 -nographic -kernel IMAGE -initrd DISK -append console=ttyS0 -no-reboot'],
    [
      'Linux from a disk',
      '-nographic -machine virt -kernel IMAGE -append root=/dev/vda -drive file=DISK,format=raw,id=hd0 -device virtio-blk-device,drive=hd0',
    ],
    [
      'Buildroot, without its network',
      '-M virt -bios IMAGE -kernel IMAGE -append rootwait -drive file=DISK,format=raw -nographic',
    ],
    [
      'Linux on PCI',
      '-M virt -nographic -kernel IMAGE -drive file=DISK,format=raw,if=virtio -snapshot -object rng-random,filename=/dev/urandom,id=rng0 -device virtio-rng-device,rng=rng0',
    ],
    [
      'Yocto',
      '-machine virt -m 256 -smp 4 -drive id=disk0,file=DISK,if=none,format=raw,cache=writeback,discard=unmap -device virtio-blk,drive=disk0,bootindex=0 -serial mon:stdio -serial null -nographic -kernel IMAGE',
    ],
    ['OpenSBI', '-M virt -m 256M -nographic -bios IMAGE -kernel IMAGE'],
    [
      'U-Boot',
      '-nographic -machine virt,acpi=off -bios IMAGE -device loader,file=IMAGE,addr=0x80200000 -device virtio-rng-pci',
    ],
    [
      'Zephyr',
      `-nographic -machine virt -bios none -m 256 -net none -pidfile qemu.pid -chardev stdio,id=con,mux=on
      -serial chardev:con -mon chardev=con,mode=readline -icount shift=6,align=off,sleep=off -rtc clock=vm -kernel IMAGE`,
    ],
    ['NuttX', '-semihosting -M virt,aclint=on -cpu rv64 -smp 8 -bios none -kernel IMAGE -nographic'],
    [
      'FreeRTOS',
      `-nographic -machine virt -net none -chardev stdio,id=con,mux=on -serial chardev:con
      -mon chardev=con,mode=readline -bios none -smp 4 -s --kernel IMAGE`,
    ],
    ['rCore', `-machine virt -nographic -bios IMAGE -device loader,file=IMAGE,addr=0x80200000 ${BLOCK}`],
    [
      "Rust's riscv-rt",
      '-machine virt -nographic -semihosting-config enable=on,target=native -bios none -kernel IMAGE',
    ],
    [
      'an OS tutorial in Rust',
      `-machine virt -cpu rv64 -smp 4 -m 128M -d guest_errors,unimp -drive if=none,format=raw,file=DISK,id=foo
      -device virtio-blk-device,scsi=off,drive=foo -device virtio-rng-device -nographic -serial mon:stdio -bios none -kernel IMAGE`,
    ],
    ['riscv-tests', '-M virt -bios none -display none -monitor /dev/null -kernel IMAGE'],
    [
      'picolibc',
      `-chardev stdio,mux=on,id=stdio0 -semihosting-config enable=on,chardev=stdio0,arg=test
      -mon chardev=stdio0,mode=readline -serial none -monitor none -machine virt,accel=tcg
      -cpu rv64,i=true,m=true,a=true,f=false,d=false,c=true -kernel IMAGE -nographic -bios none`,
    ],
    [
      'a script that tunes QEMU',
      `-M virt,dump-guest-core=off,aia=none -accel kvm -accel tcg,thread=multi -audiodev none,id=a
      -vnc none -action reboot=shutdown,panic=none -no-user-config -nodefaults -qmp-pretty null`,
    ],
  ])('%s', async (_, line) => {
    expect(await build(line)).toContain('rv64-riscv-cpu');
  });
});

describe('what only QEMU has is called unsupported', () => {
  test.each([
    '-hda DISK',
    '-usb',
    '-M sifive_u',
    '-M virt,usb=on',
    '-M virt,aia=aplic-imsic',
    '-M virt,pflash0=a',
    '-m 1G,slots=2',
    '-accel kvm',
    '-display gtk',
    '-audio pa',
    '-serial pty',
    '-serial telnet::4444,server=on',
    '-serial /dev/ttyS0',
    '-chardev socket,id=a,port=1,telnet=on',
    '-d in_asm',
    '-trace events=a',
    '-global e1000.mac=0',
    '-incoming tcp::1',
    '-M virt -device virtio-gpu-device',
    '-M virt -netdev tap,id=n',
    '-M virt -nic tap',
    '-M virt -cpu rv32',
    '-M virt -cpu rv64,v=true',
    '-M virt -drive file=DISK,format=qcow2',
    '-M virt -drive file=DISK,if=pflash',
    '-M virt -icount shift=1,rr=record',
    '-object iothread,id=r',
    '-M virt -device virtio-rng-device,packed=on',
    '-M virt -netdev user,id=n',
    '-M virt -nic user',
    '-M virt -net user',
    '-M virt -net nic',
    '-M virt -device virtio-9p-device',
  ])('%s', async (line) => {
    await expect(build(line)).rejects.toThrow(/supported/);
  });
});
