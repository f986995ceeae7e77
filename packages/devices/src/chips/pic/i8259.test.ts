import { EmptyMachine, IsaBridge, trace } from '@qom/devices';
import { I8259, IsaSerial } from '@qom/devices/chips';
import { checkConformance, mount } from '@qom/devices/testing';
import { expect, test } from 'vitest';

const [EOI, POLL] = [0x20, 0x0c];
const [AUTO_EOI, SPECIAL_FULLY_NESTED] = [0x02, 0x10];

const command = (pic: I8259, ...words: number[]) => words.forEach((word) => pic.write(0, 1, word));
const data = (pic: I8259, ...words: number[]) => words.forEach((word) => pic.write(1, 1, word));

function raise(pic: I8259, ...inputs: number[]): void {
  for (const input of inputs) for (const level of [false, true]) pic.ir[input].drive(level);
}

function setUp({ masterMode = 0, slaveMode = 0 } = {}) {
  const { device: master, machine } = mount(I8259, {
    master: true,
    iobase: 0x20,
    elcrAddress: 0x4d0,
    elcrMask: 0xf8,
  });
  const slave = machine.plug(new I8259({ iobase: 0xa0 }));
  slave.int.connect(master.ir[2]);
  command(master, 0x11);
  data(master, 0x20, 0x04, 0x01 | masterMode);
  command(slave, 0x11);
  data(slave, 0x28, 0x02, 0x01 | slaveMode);
  return { master, slave, machine };
}

test('a request interrupts a lower one in service, and waits behind a higher one', () => {
  const { master } = setUp();
  raise(master, 4);
  expect(master.acknowledge()).toBe(0x24);
  raise(master, 4, 5);
  expect(master.int.level).toBe(false);
  raise(master, 1);
  expect([master.acknowledge(), master.isr]).toEqual([0x21, 0x12]);
  command(master, EOI);
  expect([master.isr, master.int.level]).toEqual([0x10, false]);
  command(master, 0x64);
  expect(master.acknowledge()).toBe(0x24);
});

test('masking a pending request lowers the output, and unmasking raises it again', () => {
  const { master } = setUp();
  raise(master, 4);
  const levels = [0x10, 0x00].map((mask) => (data(master, mask), master.int.level));
  expect(levels).toEqual([false, true]);
});

test('a poll acknowledges once, at either port', () => {
  const { master } = setUp();
  raise(master, 6);
  command(master, POLL);
  expect([master.read(1), master.read(1), master.isr]).toEqual([0x86, 0, 0x40]);
  command(master, POLL);
  expect(master.read(0)).toBe(0);
});

test('rotation puts the input just served last, and a set priority names the last', () => {
  const { master } = setUp();
  raise(master, 3, 5);
  master.acknowledge();
  command(master, 0xa0);
  raise(master, 3);
  expect(master.acknowledge()).toBe(0x25);
  command(master, EOI, 0xc6);
  raise(master, 7, 0);
  expect(master.acknowledge()).toBe(0x27);
});

test('automatic end of interrupt leaves nothing in service, and can rotate', () => {
  const { master } = setUp({ masterMode: AUTO_EOI });
  command(master, 0x80);
  const vectors = [0, 1, 2].map(() => (raise(master, 0, 1), master.acknowledge()));
  expect([vectors, master.isr]).toEqual([[0x20, 0x21, 0x20], 0]);
});

test('special mask mode lets lower requests past a masked one in service', () => {
  const { master } = setUp();
  raise(master, 3, 6);
  master.acknowledge();
  data(master, 0x08);
  expect(master.int.level).toBe(false);
  command(master, 0x68);
  expect([master.int.level, master.acknowledge()]).toEqual([true, 0x26]);
});

test.each([
  [0, false],
  [SPECIAL_FULLY_NESTED, true],
])("with ICW4 mode %d, whether a slave's higher request nests is %s", (masterMode, nests) => {
  const { master, slave } = setUp({ masterMode });
  raise(slave, 5);
  expect([master.acknowledge(), master.isr, slave.isr]).toEqual([0x2d, 0x04, 0x20]);
  raise(slave, 1);
  expect(master.int.level).toBe(nests);
});

test('a slave in automatic mode gets each of its requests through', () => {
  const { master, slave } = setUp({ masterMode: AUTO_EOI, slaveMode: AUTO_EOI });
  raise(slave, 0, 4);
  expect([master.acknowledge(), master.acknowledge(), master.int.level]).toEqual([0x28, 0x2c, false]);
});

test('a request that has gone is a spurious IRQ 7, or a 15 that only the master puts in service', () => {
  const { master, slave } = setUp();
  expect([master.acknowledge(), master.isr]).toEqual([0x27, 0]);
  raise(slave, 3);
  data(slave, 0xff);
  expect([master.acknowledge(), master.isr, slave.isr]).toEqual([0x2f, 0x04, 0]);
});

test('a slave with the wrong number does not answer, and that is logged', () => {
  const { master, slave, machine } = setUp();
  command(slave, 0x11);
  data(slave, 0x28, 0x03, 0x01);
  raise(slave, 0);
  expect([master.acknowledge(), machine.log.map(({ kind }) => kind)]).toEqual([0xff, ['guest-error']]);
});

test('an edge is latched and served once, while a level is served for as long as it lasts', () => {
  const { master, machine } = setUp();
  machine.ports.write(0x4d0, 1, 0x27);
  expect(machine.ports.read(0x4d0, 1)).toBe(0x20);
  raise(master, 4, 5);
  master.ir[4].drive(false);
  const vectors = [0, 1, 2].map(() => [master.acknowledge(), command(master, EOI)][0]);
  master.ir[5].drive(false);
  expect([vectors, master.irr, master.int.level]).toEqual([[0x24, 0x25, 0x25], 0, false]);
});

test('initialization forgets an edge, unless ICW1 makes every input level-triggered', () => {
  const { master } = setUp();
  raise(master, 1);
  command(master, 0x13);
  data(master, 0x40, 0x01);
  expect(master.irr).toBe(0);
  command(master, 0x1b);
  data(master, 0x40, 0x01, 0x80);
  expect([master.acknowledge(), master.imr]).toEqual([0x41, 0x80]);
});

test('leaving out ICW4 asks for the 8080 mode, which is logged as unmodelled', () => {
  const { master, machine } = setUp();
  command(master, 0x12);
  data(master, 0x40);
  expect(machine.log).toMatchObject([{ kind: 'unimplemented', message: 'MCS-80/85 mode' }]);
});

test('a trace names what each access means', () => {
  const rig = mount(I8259);
  const names: unknown[] = [];
  trace(rig.machine, (event) => event.type === 'access' && names.push(event.register));
  rig.write(0, 1, 0x13);
  for (const word of [0x20, 0x01, 0xff]) rig.write(1, 1, word);
  rig.read(0, 2);
  expect(names.slice(1)).toEqual(['ICW2', 'ICW4', 'OCW1', 'IRR', 'IMR']);
});

test.each(['controller', 'source'])(
  'a reset with a line high leaves no request, when the %s came first',
  (first) => {
    using machine = new EmptyMachine();
    machine.realize();
    const bridge = machine.plug(new IsaBridge());
    const [pic, com1] = [new I8259({ master: true, iobase: 0x20 }), new IsaSerial()];
    for (const device of first === 'controller' ? [pic, com1] : [com1, pic]) machine.plug(device);
    bridge.irqOut[4].connect(pic.ir[4]);
    machine.ports.write(0x3f9, 1, 0x02);
    const seen = () => [pic.ir[4].level, machine.ports.read(0x20, 1), pic.int.level];
    expect(seen()).toEqual([true, 0x10, true]);
    machine.reset();
    expect(seen()).toEqual([false, 0, false]);
  },
);

test.each([true, false])('it conforms with master=%s', (master) => {
  checkConformance(I8259, {
    options: { master, elcrAddress: 0x4d0 },
    steps: 200,
    actions: [
      ({ device }) => device.acknowledge(),
      ({ device }, random) => raise(device, random(8)),
      ({ device }, random) => (command(device, 0x11), data(device, random(256), 0x04, random(32) | 1)),
    ],
  });
});
