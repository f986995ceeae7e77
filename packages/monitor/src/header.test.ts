import { defineDevice, EmptyMachine, fieldsOf, SysBusDevice, t, trace } from '@qom/devices';
import type { AccessTrace, RegisterDeclaration } from '@qom/devices';
import { SerialMm } from '@qom/devices/chips';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatHeader, Monitor, TextSession } from './index.js';

class Engine extends defineDevice(SysBusDevice, {
  name: 'dma-engine',
  description: 'Has one of everything',
  properties: { channels: { type: t.uint8, default: 2, description: 'How many channels it has' } },
  regions: {
    all: { size: 0x1000, contains: { inner: 0x100, channel: { offset: 0x800, stride: 0x40 } } },
    inner: { size: 0x200, contains: { registers: 0x20 } },
    registers: { size: 0x40, names: { 0x30: 'RX/TX' } },
    channel: { size: 0x10, count: 'channels', endian: 'big' },
  },
  registers: {
    control: { offset: 0, size: 2, reset: 0x30, fields: { enable: 0, burstSize: { bit: 4, width: 8 } } },
    status: { offset: 2, size: 2, reset: 1, fields: { done: { bit: 0, access: 'clear-on-read' } } },
    base: { offset: 8, size: 8, fields: { valid: 0, page: { bit: 12, width: 52 } } },
    priority: { offset: 0x10, count: 4, stride: 4, fields: { level: { bit: 1, width: 3 } } },
    mode: { offset: 4, size: 2, region: 'channel', fields: { low: 0, high: { bit: 8, width: 8 } } },
  },
}) {}

const macrosOf = (header: string): Record<string, string> =>
  Object.fromEntries(
    Array.from(header.matchAll(/^#define (\S+) +(.*?)(?: \/\*.*)?$/gm), ([, name, value]) => [name, value]),
  );

function withRegisters(registers: Record<string, RegisterDeclaration>, description = 'Odd'): string {
  const regions = { registers: { size: 16, description } };
  return formatHeader(defineDevice(SysBusDevice, { name: 'x', description, regions, registers } as never));
}

describe('a C header', () => {
  it('gives offsets from the outermost container, with an index for each array', () => {
    expect(macrosOf(formatHeader(Engine))).toMatchObject({
      DMA_ENGINE_ALL_SIZE: '0x1000u',
      DMA_ENGINE_REGISTERS_OFFSET: '0x120u',
      DMA_ENGINE_CONTROL: '0x120u',
      DMA_ENGINE_CONTROL_RESET_VALUE: '0x30u',
      DMA_ENGINE_CONTROL_BURST_SIZE: '0xff0u',
      DMA_ENGINE_CONTROL_BURST_SIZE_SHIFT: '4',
      DMA_ENGINE_BASE_BYTES: '8',
      DMA_ENGINE_BASE_VALID: '0x1ull',
      DMA_ENGINE_BASE_PAGE: '0xfffffffffffff000ull',
      'DMA_ENGINE_PRIORITY(i)': '(0x130u + 0x4u * (i))',
      DMA_ENGINE_PRIORITY_COUNT: '4',
      'DMA_ENGINE_MODE(i)': '(0x804u + 0x40u * (i))',
      DMA_ENGINE_MODE_BYTES: '2',
      DMA_ENGINE_CHANNEL_COUNT: '2',
      DMA_ENGINE_RX: '0x150u',
      DMA_ENGINE_TX: '0x150u',
    });
  });

  it('takes a prefix and properties, and refuses wrong ones', () => {
    const header = formatHeader(Engine, { prefix: 'E', properties: { channels: 5 } });
    expect(macrosOf(header).E_CHANNEL_COUNT).toBe('5');
    expect(() => formatHeader(Engine, { prefix: 'a b' })).toThrow('A prefix is');
    expect(() => formatHeader(Engine, { properties: { chanels: 1 } })).toThrow("Did you mean 'channels'?");
  });

  it('has the masks of a chip inside the device', () => {
    expect(macrosOf(formatHeader(SerialMm)).SERIAL_MM_SERIAL_LCR_DIVISOR_LATCH).toBe('0x80u');
  });

  it('gives a name with two meanings to neither', () => {
    const macros = macrosOf(
      withRegisters({ io: { offset: 1, fields: { start: 2 } }, ioStart: { offset: 3 } }),
    );
    expect(macros).toMatchObject({ X_IO: '0x1u', X_io__start: '0x4u', X_ioStart: '0x3u' });
    expect(macros).not.toHaveProperty('X_IO_START');
  });

  it("keeps any text inside comments, and defines each field's mask under a name of its own", () => {
    const pieces = ['*/', '/*', '*', '/', '??/', '?', '\\', '\n', '\r', '\0', '\u202e', '-', '_', 'a', 'A'];
    const text = fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 6 });
    const property = fc.property(text, fc.uniqueArray(text, { maxLength: 6 }), (description, names) => {
      const fields = Object.fromEntries(
        names.map((name, bit) => [`f${name}`, { bit: bit + 8, description }]),
      );
      const header = withRegisters({ r: { offset: 0, size: 2, description, fields } }, description);
      for (const line of header.split('\n'))
        expect(line).toMatch(/^(#\w+( [A-Z]\w*( +\w+)?)?)? ?(\/\* ((?!\*\/|\/\*|\?\?)\P{C})* \*\/)?$/u);
      const values = Object.values(macrosOf(header));
      names.forEach((_, bit) => expect(values).toContain(`0x${(256 << bit).toString(16)}u`));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe('decoding registers', () => {
  function engine(): [EmptyMachine, Engine] {
    const machine = new EmptyMachine();
    machine.realize();
    return [machine, machine.plug(new Engine({ address: 0 }), { id: 'e' })];
  }

  it("shows fields in 'info device', and clears nothing", () => {
    const [machine, device] = engine();
    machine.memory.write(0x134, 1, 6);
    let text = '';
    const session = new TextSession(new Monitor(machine), (bytes) => void (text += Buffer.from(bytes)));
    session.feed('info device e\n');
    expect(text.replaceAll('\r', '')).toContain(`fields:
  control: enable=0 burstSize=3
  status: done=1
  base: valid=0 page=0
  priority[0]: level=0
  priority[1]: level=3
  priority[2] to priority[3]: level=0
`);
    expect(fieldsOf(device)).toMatchObject({ status: { done: 1 }, base: { page: 0n } });
  });

  it('traces the fields that an access carries whole, only when asked to', () => {
    const [machine] = engine();
    machine.plug(new SerialMm({ address: 0x2000 }));
    const [plain, decoded]: AccessTrace[][] = [[], []];
    trace(machine, (event) => plain.push(event as AccessTrace), { types: ['access'] });
    trace(machine, (event) => decoded.push(event as AccessTrace), { types: ['access'], fields: true });
    machine.memory.read(0x120, 4);
    machine.memory.write(0x120, 1, 0xf1);
    machine.memory.write64(0x128, 0x5001n);
    machine.memory.write(0x138, 1, 4);
    machine.memory.write(0x844, 1, 7);
    machine.memory.write(0x2003, 1, 0x80);
    expect(decoded.map(({ fields }) => fields)).toEqual([
      { 'control.enable': 0, 'control.burstSize': 3, 'status.done': 1 },
      { enable: 1 },
      { valid: 1, page: 5n },
      { level: 2 },
      { high: 7 },
      expect.objectContaining({ divisorLatch: 1 }),
    ]);
    expect(plain.filter((event) => 'fields' in event)).toEqual([]);
  });
});
