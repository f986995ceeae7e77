import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Linux, scratch, words } from './support.js';

const BOARD = `
extends: riscv
properties: { plic-base: 0x14000000, clint-base: 0x3100000 }
memory:
  ram: { addr: 0x40000000, size: 96M }
  sram: { addr: 0x20000000, size: 64K }
parts:
  uart: { type: serial-mm, addr: 0x9000000, irq: 3, chardev: serial0 }
  power: { type: riscv.sifive.test, addr: 0x9001000 }
  pci: { type: gpex-pcihost, addr: 0x30000000, irq: 20, mmio-base: 0x60000000, mmio-size: 0x10000000 }
  card: { type: edu }
`;

test("Linux finds a board file's RAM, console and PCI host in its device tree", async () => {
  const board = scratch()('board.yaml');
  writeFileSync(board, BOARD);
  const linux = await Linux.boot(words`-M ${board} -smp 2`);
  const map = await linux.run('cat /proc/iomem');
  expect(map).toMatch(/^09000000-09000007 : serial/m);
  expect(map).toMatch(/^40\w+-45ffffff : System RAM/m);
  expect(map).toMatch(/^ +60000000-600fffff : 0000:00:01.0/m);
  expect(await linux.run('devmem 0x20000000 32 7; devmem 0x20000000')).toMatch(/^0x0*7$/m);
  await linux.powerOff();
});
