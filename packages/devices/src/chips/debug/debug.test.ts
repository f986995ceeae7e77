import { Chardev, RingbufChardev } from '@qom/devices';
import { IsaDebugcon, IsaDebugExit } from '@qom/devices/chips';
import { checkConformance, mount } from '@qom/devices/testing';
import { defineObject } from '@qom/properties';
import { expect, test } from 'vitest';

test('the debug console sends what is written to port 0xe9, and reads back 0xe9', () => {
  const chardev = new RingbufChardev();
  const { ports } = mount(IsaDebugcon, { chardev }).machine;
  for (const byte of [0x6f, 0x6b]) ports.write(0xe9, 1, byte);
  expect([chardev.readText(), ports.read(0xe9, 2)]).toEqual(['ok', 0xffe9]);
});

test('the debug console keeps 4096 bytes for a host that is behind, through a reset, and logs any more', () => {
  class Stalled extends defineObject(Chardev, { name: 'stalled', description: 'Takes nothing at first' }) {
    taken: number[] | undefined;
    send(byte: number) {
      return this.taken?.push(byte) !== undefined;
    }
    open() {
      this.taken = [];
      this.resumeOutput();
    }
  }
  const chardev = new Stalled();
  const { machine } = mount(IsaDebugcon, { chardev });
  const bytes = Array.from({ length: 4097 }, (_, i) => i % 251);
  for (const byte of bytes) machine.ports.write(0xe9, 1, byte);
  machine.reset();
  chardev.open();
  expect([chardev.taken, machine.log.length]).toEqual([bytes.slice(0, 4096), 1]);
});

test.each([
  [1, 0x00, 1],
  [1, 0x10, 0x21],
  [2, 0x1281, 0x03],
] as const)(
  'a write of width %d and value %d to the exit port powers off with status %d',
  (width, value, status) => {
    const { machine } = mount(IsaDebugExit);
    const events: unknown[] = [];
    machine.on('shutdown', (event) => events.push(event));
    expect(machine.ports.read(0x501, 2)).toBe(0);
    machine.ports.write(0x501, width, value);
    expect([events, machine.status]).toEqual([[{ status }], 'shutdown']);
  },
);

test('both conform', () => {
  checkConformance(IsaDebugcon, { steps: 60, options: () => ({ chardev: new RingbufChardev() }) });
  checkConformance(IsaDebugExit, { steps: 60, options: { iosize: 4 } });
});
