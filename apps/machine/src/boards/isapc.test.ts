import { loadSnapshot, NullChardev, RingbufChardev, saveSnapshot, defineDevice } from '@qom/devices';
import { IsaSerial } from '@qom/devices/chips';
import { FAULT } from '@qom/ioport';
import { IsaPc } from '@qom/machine';
import { expect, test } from 'vitest';

function boot(options?: ConstructorParameters<typeof IsaPc>[0]): IsaPc {
  const pc = new IsaPc(options);
  pc.realize();
  return pc;
}

function out(pc: IsaPc, port: number, ...bytes: number[]): void {
  for (const byte of bytes) pc.ports.write(port, 1, byte);
}

function setUpInterrupts(pc: IsaPc): void {
  out(pc, 0x20, 0x11);
  out(pc, 0x21, 0x20, 0x04, 0x01);
  out(pc, 0xa0, 0x11);
  out(pc, 0xa1, 0x28, 0x02, 0x01);
}

test('each serial link makes its COM port, and no other exists', () => {
  const serial2 = new RingbufChardev();
  using pc = boot({ serial0: new NullChardev(), serial2 });
  expect([0x3fd, 0x2fd, 0x3ed, 0x2ed].map((port) => pc.ports.read(port, 1))).toEqual([
    0x60, 0xff, 0x60, 0xff,
  ]);
  out(pc, 0x3e8, 0x68, 0x69);
  expect(serial2.readText()).toBe('hi');
  expect([pc.serialPort(2)?.iobase, pc.serialPort(1)]).toEqual([0x3e8, undefined]);
});

test('the host takes interrupts from both controllers, as a CPU would', () => {
  using pc = boot({ serial0: new NullChardev() });
  setUpInterrupts(pc);
  out(pc, 0x3f9, 0x02);
  pc.bridge.irq[10].drive(true);
  expect([pc.intr.level, pc.pic.acknowledge(), pc.intr.level]).toEqual([true, 0x2a, false]);
  out(pc, 0xa0, 0x20);
  out(pc, 0x20, 0x20);
  expect([pc.intr.level, pc.pic.acknowledge(), pc.slavePic.isr]).toEqual([true, 0x24, 0]);
});

test('a transmit interrupt that was left unread is there after loading into a fresh machine', () => {
  using pc = boot({ serial0: new NullChardev(), ramSize: 2 ** 20 });
  out(pc, 0x3f9, 0x02);
  out(pc, 0x3f8, 0x41);
  using fresh = boot({ serial0: new NullChardev(), ramSize: 2 ** 20 });
  loadSnapshot(fresh, saveSnapshot(pc));
  expect(fresh.pic.ir[4].level).toBe(true);
  expect([fresh.ports.read(0x3f9, 1), fresh.ports.read(0x3fa, 1)]).toEqual([0x02, 0x02]);
});

test('RAM starts at zero, and its BIOS area is also just below 4 GiB', () => {
  using pc = boot();
  pc.memory.write(0xffff0, 4, 0x1234);
  const seen = [0xffff_fff0, 0xa0000, 0x7ff_fffc, 0x800_0000].map((address) => pc.memory.read(address, 4));
  expect(seen).toEqual([0x1234, 0, 0, FAULT]);
});

test('RAM beyond 3.5 GiB continues at 4 GiB', () => {
  using pc = boot({ ramSize: 0xe010_0000 });
  pc.memory.write(2 ** 32, 1, 7);
  expect([pc.ram.bytes[0xe000_0000], pc.memory.read(0xe000_0000, 1)]).toEqual([7, FAULT]);
});

test('defaults and substitutes reach the parts of the board', () => {
  class Spy extends defineDevice(IsaSerial, { name: 'spy-serial', description: 'A test double' }) {}
  using pc = new IsaPc({ serial0: new NullChardev() });
  pc.types.register(IsaSerial);
  pc.types.substitute('isa-serial', Spy);
  pc.defaults.set(IsaSerial, { iobase: 0x280 });
  pc.realize();
  expect(pc.serialPort(0)).toBeInstanceOf(Spy);
  expect(pc.ports.read(0x285, 1)).toBe(0x60);
});

test('a part that is asked for too early says so', () => {
  expect(() => new IsaPc().pic).toThrow(/no 'pic-master' before it is realized/);
});

test('the timer, the keyboard, the clock and the mouse are on IRQ 0, 1, 8 and 12', () => {
  using pc = boot();
  setUpInterrupts(pc);
  pc.ports.write(0x70, 2, 0x420b);
  pc.i8042.keyboard.keyDown('a');
  pc.ports.read(0x60, 1);
  pc.i8042.mouse.receive(0xf4);
  pc.run(60e6);
  expect([pc.pic.irr, pc.slavePic.irr]).toEqual([0x07, 0x11]);
});

test('the keyboard controller and port 0x92 each reset the machine, and either opens A20', () => {
  using pc = boot();
  const resets: boolean[] = [];
  pc.on('reset', ({ guest }) => resets.push(guest));
  const a20After = (port: number, byte: number) => (out(pc, port, byte), pc.a20.level);
  expect([a20After(0x64, 0xdd), a20After(0x92, 0x02), a20After(0x92, 0x00)]).toEqual([false, true, false]);
  expect([a20After(0x92, 0x01), a20After(0x64, 0xfe), resets]).toEqual([true, true, [true, true]]);
});

test.each([
  [1, [640, 0, 0, 0]],
  [20, [640, 0x4c00, 0x40, 0]],
  [3600, [640, 0xffff, 0xdf00, 0x100]],
])('CMOS RAM describes %i MiB of memory', (size, words) => {
  using pc = boot({ ramSize: size * 2 ** 20 });
  const cmos = new DataView(pc.rtc.cmos.buffer);
  expect([0x15, 0x30, 0x34, 0x5b].map((index) => cmos.getUint16(index, true))).toEqual(words);
});

test('the property rtc-time is the date of the real-time clock', () => {
  using pc = new IsaPc();
  expect(pc.rtcTime).toBeUndefined();
  pc.realize();
  pc.run(61e9);
  expect(pc.rtcTime).toEqual({ tm_year: 100, tm_mon: 0, tm_mday: 1, tm_hour: 0, tm_min: 1, tm_sec: 1 });
});
