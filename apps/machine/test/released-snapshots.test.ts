// The files in snapshots/ were saved by releases, and must open in every later one. Never edit or replace them.
// To add a set, name it: `QOM_ADD_SNAPSHOTS=v3 pnpm --filter @qom/machine test released-snapshots`.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpusOf, loadSnapshot, MemoryDrive, MS, RingbufChardev, saveSnapshot, SECOND } from '@qom/devices';
import { IsaDebugcon, IsaSerial } from '@qom/devices/chips';
import { At24cEeprom, I2cOcores, Tmp105 } from '@qom/i2c';
import { bundledGuest, IsaPc, Virt } from '@qom/machine';
import { Edu, PciSerial } from '@qom/pci';
import { setProperty } from '@qom/properties';
import { assertReset, isInReset, releaseReset } from '@qom/resettable';
import { VirtioBlk, VirtioConsole, VirtioNetPci, VirtioRngPci, VirtioSerial } from '@qom/virtio';
import { describe, expect, test } from 'vitest';

const FOLDER = new URL('snapshots/', import.meta.url);

const isapc = {
  first: 'v1',

  build() {
    const pc = new IsaPc({ serial0: new RingbufChardev(), ramSize: 2 ** 24 });
    pc.realize();
    pc.plug(new IsaSerial({ index: 1 }), { id: 'com2' });
    pc.plug(new IsaDebugcon());
    return pc;
  },

  /** Leaves something half done in every chip. */
  interrupt(pc) {
    const out = (port, ...bytes) => bytes.forEach((byte) => pc.ports.write(port, 1, byte));
    pc.clock.epoch = Date.UTC(2024, 1, 28, 23, 59, 58);
    pc.memory.write(0xfffffc, 4, 0xdeadbeef);
    out(0x43, 0x30);
    out(0x40, 0x9c, 0x2e);
    out(0x20, 0x11);
    out(0x21, 0x20, 0x04, 0x01);
    out(0xa0, 0x11);
    out(0xa1, 0x28);
    out(0x3fc, 0x18);
    out(0x3fa, 0xc1);
    out(0x3f9, 0x03);
    out(0x3f8, 0x68, 0x69);
    out(0x70, 0x40);
    out(0x71, 0x77);
    out(0x92, 0x02);
    out(0x61, 0x03);
    out(0x60, 0xf2);
    out(0x64, 0x60);
    assertReset(pc.peripheral.children.get('com2'), 'warm');
    pc.run(MS);
    out(0x43, 0x00);
    pc.ports.read(0x40, 1);
  },

  carryOn(pc) {
    const read = (...ports) => ports.map((port) => pc.ports.read(port, 1));
    const cmos = (index) => pc.ports.write(0x70, 1, index) && pc.ports.read(0x71, 1);
    expect([pc.clock.now, pc.memory.read(0xfffffc, 4)]).toEqual([MS, 0xdeadbeef]);
    expect([...read(0x71, 0x92, 0x40), read(0x61)[0] & 3]).toEqual([0x77, 0x02, 0x29, 3]);

    for (const byte of [0x02, 0x01, 0x5a]) pc.ports.write(0xa1, 1, byte);
    expect([read(0xa1), pc.bridge.irq[4].level]).toEqual([[0x5a], true]);
    pc.ports.write(0x21, 1, 0xef);
    expect(pc.pic.acknowledge()).toBe(0x24);

    pc.ports.write(0x60, 1, 0x05);
    expect(read(0x60, 0x60, 0x60)).toEqual([0xfa, 0xab, 0x83]);
    pc.ports.write(0x64, 1, 0x20);
    expect(read(0x60)).toEqual([0x05]);

    expect([read(0x3fa), pc.bridge.irq[0].level]).toEqual([[0xc2], false]);
    pc.run(3 * SECOND);
    expect([read(0x3fa, 0x3f8, 0x3f8), pc.bridge.irq[0].level]).toEqual([[0xcc, 0x68, 0x69], true]);
    expect([0x09, 0x08, 0x07, 0x00].map(cmos)).toEqual([0x24, 0x02, 0x29, 0x01]);

    const com2 = pc.peripheral.children.get('com2');
    expect(isInReset(com2)).toBe(true);
    releaseReset(com2);
    expect(isInReset(com2)).toBe(false);
  },
};

const virt = {
  first: 'v1',

  build() {
    const board = new Virt({ serial0: new RingbufChardev({ lossless: true }), ramSize: 2 ** 24 });
    board.realize();
    return board;
  },

  /** Stops the bundled guest in the middle of a sleep. */
  interrupt(board) {
    board.clock.epoch = Date.UTC(2024, 1, 29, 12);
    board.boot({ bios: bundledGuest() });
    board.serial0.feed('sleep 5000\n');
    board.run(2 * SECOND);
    board.serial0.read();
  },

  carryOn(board) {
    const after = (duration, input = '') => {
      board.serial0.feed(input);
      board.run(duration);
      return board.serial0.readText();
    };
    expect([board.clock.now, after(2900 * MS)]).toEqual([2 * SECOND, '']);
    expect(after(200 * MS)).toMatch(/> $/);
    expect(after(MS, 'date\n')).toMatch(/2024-02-29.12:00:05/);
    expect(after(100 * MS, 'reboot\n')).toMatch(/RISC-V/);
    after(100 * MS, 'poweroff\n');
    expect(board.status).toBe('shutdown');
  },
};

const [EDU_CONFIG, EDU, DISK_STATUS] = [0x3000_8000, 0x4010_0000, 0x1000_8070];

/** Four harts, and devices on PCI, virtio and I2C. */
const buses = {
  first: 'v2',

  build() {
    const board = new Virt({
      serial0: new RingbufChardev({ lossless: true }),
      ramSize: 2 ** 24,
      'smp.cpus': 4,
    });
    board.realize();
    const drive = board.addObject('disk', new MemoryDrive({ contents: new Uint8Array(4096).fill(7) }));
    const devices = {
      edu: new Edu(),
      com: new PciSerial(),
      blk: new VirtioBlk({ drive }),
      rng: new VirtioRngPci(),
      net: new VirtioNetPci(),
      ports: new VirtioSerial(),
      hvc: new VirtioConsole(),
      i2c: new I2cOcores({ address: 0x400_0000, irqNumber: 12 }),
      sensor: new Tmp105({ address: 0x48 }),
      eeprom: new At24cEeprom({ address: 0x50, romSize: 4096 }),
    };
    for (const [id, device] of Object.entries(devices)) board.plug(device, { id });
    return board;
  },

  /** Leaves a BAR placed, a sector written, a driver half way in, and an I2C transfer under way. */
  interrupt(board) {
    virt.interrupt(board);
    const { blk, sensor } = Object.fromEntries(board.peripheral.children);
    board.memory.write(EDU_CONFIG + 0x10, 4, EDU);
    board.memory.write(EDU_CONFIG + 0x04, 2, 0b110);
    board.memory.write(EDU + 4, 4, 0x1234_5678);
    board.memory.write(DISK_STATUS, 4, 3);
    blk.drive.write(512, new Uint8Array(512).fill(9));
    setProperty(sensor, 'temperature', 25_000);
    sensor.bus.transfer(0x50, [0x01, 0x00, 0xab]);
    sensor.bus.start(0x48, 'read');
  },

  carryOn(board) {
    const { blk, sensor } = Object.fromEntries(board.peripheral.children);
    expect(cpusOf(board)).toHaveLength(4);
    expect([EDU + 4, DISK_STATUS].map((at) => board.memory.read(at, 4))).toEqual([0xedcb_a987, 3]);
    expect([...blk.drive.toBytes().subarray(511, 513)]).toEqual([7, 9]);
    expect(sensor.bus.receive(false)).toBe(25);
    sensor.bus.stop();
    expect(sensor.bus.transfer(0x50, [0x01, 0x00], 1)).toEqual([0xab]);
    virt.carryOn(board);
  },
};

describe.each(Object.entries({ isapc, virt, buses }))('%s', (name, { first, build, interrupt, carryOn }) => {
  test('carries on when it is never saved, which is what the files are held to', () => {
    const board = build();
    interrupt(board);
    const set = process.env.QOM_ADD_SNAPSHOTS;
    if (set) writeFileSync(new URL(`${name}-${set}.qom`, FOLDER), saveSnapshot(board), { flag: 'wx' });
    carryOn(board);
  });

  const files = readdirSync(FOLDER).filter((file) => file.startsWith(`${name}-`));
  test.each([...new Set([`${name}-${first}.qom`, ...files])])('carries on from %s', (file) => {
    const board = build();
    loadSnapshot(board, readFileSync(new URL(file, FOLDER)));
    carryOn(board);
  });
});
