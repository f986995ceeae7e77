import { Chardev, defineDevice, loadSnapshot, MS, NullChardev, saveSnapshot, t, trace } from '@qom/devices';
import { IsaSerial, SerialMm, Uart } from '@qom/devices/chips';
import { checkConformance, mount, type Action } from '@qom/devices/testing';
import { defineObject } from '@qom/properties';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

const [DATA, IER, IIR, LCR, MCR, LSR, MSR, SCR] = [0, 1, 2, 3, 4, 5, 6, 7];
const FCR = IIR;

/** Takes as many bytes as it has been given room for. */
class SlowLine extends defineObject(Chardev, { name: 'slow-line', description: 'Has limited room' }) {
  room = Infinity;
  text = '';
  send(byte: number) {
    if (this.room-- <= 0) return false;
    this.text += String.fromCharCode(byte);
    return true;
  }
  open(room: number) {
    this.room = room;
    this.resumeOutput();
  }
}

function setUp({ lossless = false, waiting = '' } = {}) {
  const line = new SlowLine({ lossless });
  line.feed(waiting);
  const rig = mount(Uart, { chardev: line });
  const read = (...offsets: number[]) => offsets.map((offset) => rig.read(offset));
  const write = (offset: number, ...bytes: number[]) => bytes.forEach((byte) => rig.write(offset, 1, byte));
  const drain = () => {
    let text = '';
    while (rig.read(LSR) & 1) text += String.fromCharCode(rig.read(DATA));
    return text;
  };
  return { rig, line, read, write, drain, uart: rig.device, clock: rig.clock, machine: rig.machine };
}

describe('receiving', () => {
  test.each([
    [0x01, 1],
    [0x41, 4],
    [0x81, 8],
    [0xc1, 14],
  ])('FCR %d interrupts at %d bytes, and stops below that', (fcr, level) => {
    const { line, read, write, uart } = setUp();
    write(FCR, fcr);
    write(IER, 0x01);
    line.feed('x'.repeat(level - 1));
    expect(uart.irq.level).toBe(false);
    line.feed('x');
    expect(read(IIR, DATA, IIR)).toEqual([0xc4, 0x78, 0xc1]);
  });

  test('bytes below the trigger level time out after four characters, and each read starts that again', () => {
    const { line, read, write, clock } = setUp();
    write(LCR, 0x80);
    write(DATA, 6);
    write(LCR, 0x0f); // 19,200 baud and 12 bits: 625 µs
    write(FCR, 0xc1);
    write(IER, 0x01);
    line.feed('ab');
    for (const byte of [0x61, 0x62]) {
      clock.advance(2.5 * MS - 1);
      expect(read(IIR)).toEqual([0xc1]);
      clock.advance(1);
      expect(read(IIR, DATA, IIR)).toEqual([0xcc, byte, 0xc1]);
    }
    expect(clock.pendingTimers).toBe(0);
  });

  test('an overrun loses the old byte without a FIFO, and the new one with it', () => {
    const { read, write, drain } = setUp();
    write(MCR, 0x10);
    write(DATA, 1, 2);
    expect(read(LSR, LSR, DATA, DATA)).toEqual([0x63, 0x61, 2, 2]);
    write(FCR, 0x01);
    write(DATA, ...new TextEncoder().encode('0123456789abcdefg'));
    expect([read(LSR), drain(), read(DATA)]).toEqual([[0x63], '0123456789abcdef', [0]]);
  });

  test('a break is a line status interrupt and a zero byte', () => {
    const { line, read, write } = setUp();
    write(IER, 0x04);
    line.feedBreak();
    expect(read(IIR, LSR, IIR, DATA, LSR)).toEqual([0x06, 0x71, 0x01, 0, 0x60]);
  });

  test('interrupts come in order: line status, data, transmitter, modem', () => {
    const { line, read, write, uart } = setUp();
    uart.nCts.drive(true);
    line.feedBreak();
    write(IER, 0x0f);
    expect(read(IIR, LSR, IIR, DATA, IIR, IIR, MSR, IIR)).toEqual([6, 0x71, 4, 0, 2, 0, 0xa1, 1]);
    expect(uart.irq.level).toBe(false);
  });
});

describe("the host's input", () => {
  test('it waits in the chardev until there is room, and throughout loopback', () => {
    const { line, write, drain } = setUp({ waiting: 'a'.repeat(40) });
    expect([line.pendingInput, drain()]).toEqual([39, 'a'.repeat(40)]);
    write(MCR, 0x10);
    line.feed('b');
    expect(drain()).toBe('');
    write(MCR, 0);
    expect(drain()).toBe('b');
  });

  test('a flush discards what the FIFO holds', () => {
    const { line, write, drain, clock } = setUp();
    write(FCR, 0x01);
    line.feed('stale');
    write(FCR, 0x03);
    clock.advance(10 * MS);
    expect(drain()).toBe('');
  });

  test("from a lossless chardev it outlasts firmware's flush and blind read", () => {
    const { read, write, drain, clock } = setUp({ lossless: true, waiting: 'version\n' });
    write(FCR, 0x07);
    expect(read(LSR, DATA)).toEqual([0x60, 0]);
    clock.advance(2 * MS);
    expect(drain()).toBe('version\n');
  });

  test('from a lossless chardev it arrives once and in order, whatever is flushed or reset', () => {
    const moves = fc.constantFrom('feed', 'take', 'reset', 'wait', 'loop', 0x00, 0x01, 0x07, 0xc3);
    const property = fc.property(fc.array(moves, { maxLength: 60, size: 'max' }), (script) => {
      const { line, read, write, drain, clock, machine } = setUp({ lossless: true });
      let [sent, got] = ['', ''];
      for (const move of script) {
        const text = `<${sent.length}>`;
        if (move === 'feed' && line.feed(text)) sent += text;
        if (move === 'take' && read(LSR)[0] & 1) got += String.fromCharCode(...read(DATA));
        if (move === 'reset') machine.reset();
        if (move === 'wait') clock.advance(2 * MS);
        if (move === 'loop') write(MCR, 0x10, 0x00);
        if (typeof move === 'number') write(FCR, move);
      }
      clock.advance(2 * MS);
      expect(got + drain()).toBe(sent);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test('loading a snapshot consumes none of it', () => {
    const saved = setUp();
    saved.write(FCR, 0x01);
    saved.line.feed('old ');
    const { line, write, drain, machine } = setUp();
    write(MCR, 0x10);
    line.feed('new');
    loadSnapshot(machine, saveSnapshot(saved.machine));
    expect(drain()).toBe('old new');
  });
});

describe('transmitting', () => {
  test('each byte makes a new edge on the interrupt line', () => {
    const { rig, line, write, uart } = setUp();
    write(IER, 0x02);
    const probe = rig.probe(uart.irq);
    write(DATA, 0x68, 0x69);
    expect([line.text, probe.changes.map(({ level }) => level)]).toEqual(['hi', [false, true, false, true]]);
  });

  test('a host that refuses bytes keeps the transmitter busy, and loses none', () => {
    const { line, read, write } = setUp();
    write(FCR, 0x01);
    write(IER, 0x02);
    line.open(0);
    write(DATA, 0x61);
    expect(read(LSR)).toEqual([0x20]);
    write(DATA, 0x62, 0x63);
    line.open(1);
    expect([line.text, read(LSR, IIR)]).toEqual(['a', [0x00, 0xc1]]);
    line.open(9);
    expect([line.text, read(LSR, IIR)]).toEqual(['abc', [0x60, 0xc2]]);
  });

  test('writing to a full transmitter is logged', () => {
    const { line, write, machine } = setUp();
    line.open(0);
    write(DATA, 0x61, 0x62, 0x63);
    line.open(9);
    expect([line.text, machine.log.map(({ kind }) => kind)]).toEqual(['ac', ['guest-error']]);
  });
});

describe('modem lines', () => {
  test('MSR notes each change until it is read, and a ring only when it ends', () => {
    const { read, uart } = setUp();
    uart.nDcd.drive(true);
    uart.nDsr.drive(true);
    uart.ring.drive(true);
    expect(read(MSR, MSR)).toEqual([0x5a, 0x50]);
    uart.ring.drive(false);
    expect(read(MSR)).toEqual([0x14]);
  });

  test('loopback turns MCR into MSR, and idles the pins', () => {
    const { read, write, uart } = setUp();
    const pins = () =>
      [uart.nDtr, uart.nRts, uart.nOut1, uart.nOut2, uart.breaking].map(({ level }) => +level);
    write(LCR, 0x40);
    write(MCR, 0x05);
    expect(pins()).toEqual([0, 1, 0, 1, 1]);
    write(MCR, 0x15);
    expect([pins(), read(MSR)]).toEqual([[1, 1, 1, 1, 0], [0x60]]);
  });

  test('two ports joined by a null modem see each other, and a reset leaves no change noted', () => {
    const { read, uart, machine } = setUp();
    const other = machine.plug(new Uart());
    other.nRts.connect(uart.nCts);
    other.write(MCR, 1, 0x02);
    expect(read(MSR)).toEqual([0xb1]);
    machine.reset();
    expect(read(MSR)).toEqual([0xa0]);
  });
});

describe('isa-serial', () => {
  test('ports take COM1 to COM4 in turn, and a freed one again', () => {
    const { machine, device } = mount(IsaSerial);
    const ports = [device, ...[1, 2, 3].map(() => machine.plug(new IsaSerial()))];
    expect(ports.map(({ iobase }) => iobase)).toEqual([0x3f8, 0x2f8, 0x3e8, 0x2e8]);
    expect(ports.map(({ irqNumber }) => irqNumber)).toEqual([4, 3, 4, 3]);
    expect(() => machine.plug(new IsaSerial())).toThrow(/COM1 to COM4 are taken/);
    expect(machine.plug(new IsaSerial({ iobase: 0x280, irqNumber: 5 })).index).toBeUndefined();
    machine.unplug(ports[1]);
    expect(machine.plug(new IsaSerial()).index).toBe(1);
  });

  test('a port that is refused leaves its chardev free', () => {
    const { machine } = mount(IsaSerial);
    const chardev = machine.addChardev('c', new NullChardev());
    expect(() => machine.plug(new IsaSerial({ index: 0, chardev }))).toThrow(/overlap/);
    expect([chardev.connected, chardev.refCount]).toEqual([false, 1]);
  });

  test('a trace names the registers, and the divisor latch while it is open', () => {
    const rig = mount(IsaSerial);
    const names: unknown[] = [];
    trace(rig.machine, (event) => event.type === 'access' && names.push(event.register));
    rig.read(DATA, 4);
    rig.write(IIR, 2, 0x8000);
    rig.read(DATA, 2);
    expect(names).toEqual(['RBR', 'IER', 'IIR', 'LCR', 'FCR', 'LCR', 'DLL', 'DLM']);
  });
});

describe('serial-mm', () => {
  test('a wide access reaches one register, and an unaligned one is cut up, as in QEMU', () => {
    const rig = mount(SerialMm);
    rig.write(MCR, 4, 0x11223308);
    expect([rig.read(SCR), rig.read(MCR, 4), rig.read(LSR, 2), rig.read(IER, 4)]).toEqual([
      0, 8, 0xb060, 0x8000100,
    ]);
  });

  test.each([
    ['little', 0x60, 0x5an],
    ['big', 0x60000000, 0x5an << 56n],
  ] as const)('spaced registers can be %s-endian', (endianness, status, scratch) => {
    const { memory } = mount(SerialMm, { address: 0x1000, regshift: 3, endianness }).machine;
    memory.write64(0x1038, scratch);
    expect([memory.read(0x1028, 4), memory.read(0x1038, 1), memory.read64(0x1038)]).toEqual([
      status,
      0x5a,
      scratch,
    ]);
  });

  test("its interrupt is the board's", () => {
    const rig = mount(SerialMm, { irqNumber: 10 });
    rig.write(IER, 1, 0x02);
    expect(rig.machine.systemBus.interrupt(10).level).toBe(true);
  });
});

class CountingUart extends defineDevice(Uart, {
  name: 'counting-serial',
  description: 'Shows in its scratch register how many bytes it has sent',
  state: { sent: { type: t.uint8 } },
}) {
  override read(offset: number): number {
    return offset === SCR ? this.sent : super.read(offset);
  }
  protected override transmit(byte: number): boolean {
    this.sent = (this.sent + 1) & 0xff;
    return super.transmit(byte);
  }
}

test('a subclass adds state and behaviour, and can stand in for the UART inside isa-serial', () => {
  const rig = mount(IsaSerial, ({ types }) => {
    types.register(Uart);
    types.substitute('serial', CountingUart);
    return {};
  });
  rig.write(DATA, 1, 0x41);
  expect(rig.read(SCR)).toBe(1);
  rig.machine.reset();
  expect(rig.read(SCR)).toBe(0);
  expect(new IsaSerial().serial).not.toBeInstanceOf(CountingUart);
});

test.each(Object.entries({ Uart, CountingUart, IsaSerial, SerialMm }))('%s conforms', (_name, type) => {
  const uartOf = (device: unknown) => (device as IsaSerial).serial ?? device;
  const actions: Action[] = [
    ({ device }, random) => uartOf(device).receive(random(256)),
    ({ device }) => uartOf(device).receiveBreak(),
    (rig, random) => {
      for (const [offset, value] of [
        [LCR, 3],
        [FCR, random(256) | 1],
        [IER, 0x0f],
        [MCR, 0x10],
        [DATA, 1],
      ]) {
        rig.write(offset, 1, value);
      }
    },
  ];
  checkConformance(type as typeof Uart, {
    actions,
    steps: 150,
    options: () => ({ chardev: new NullChardev() }),
  });
});
