import { buildDeviceTree, defineDevice, Device, loadSnapshot, MS, RingbufChardev } from '@qom/devices';
import { saveSnapshot, SysBusDevice, t, type Machine } from '@qom/devices';
import { cast, Registry, resolve } from '@qom/kernel';
import { getProperty, stringifyJson } from '@qom/properties';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { Bootable, builtinTypes } from '../index.js';
import { BoardFileError, boardSchema, readBoard } from './index.js';

class Gadget extends defineDevice(SysBusDevice, {
  name: 'gadget',
  description: 'Has a property of each kind',
  properties: {
    label: { type: t.string, default: '', description: 'Text' },
    wide: { type: t.uint64, default: 0n, description: 'A large number' },
    on: { type: t.bool, default: false, description: 'A switch' },
    key: { type: t.optional(t.bytes(2)), description: 'Bytes' },
    spans: { type: t.array(t.struct({ size: t.size })), default: [], description: 'Nested values' },
    peer: { type: t.link(Device), description: 'Another device' },
  },
  inputs: { in: 'Anything' },
  outputs: { out: 'Anything' },
}) {}

const types = new Registry([...builtinTypes, Gadget]);

const ACME = `# A board
name: acme
extends: riscv
memory:
  ram: { addr: 0x4000_0000, size: 4M }
  sram: { addr: 0x20000000, size: 64K }
parts:
  uart:
    type: serial-mm
    addr: 0x9000000
    irq: 3
    chardev: serial0
  button: { type: gadget, label: "né" }
wires:
  - { from: button/out, to: "plic/source[5]" }
`;

type Files = Record<string, string | Uint8Array>;

function build(contents: string | Uint8Array, files: Files = {}, options?: object): Machine {
  const readFile = (path: string): string | Uint8Array => {
    if (path in files) return files[path];
    throw new Error(`There is no file ${path}.`);
  };
  const machine = new (readBoard({ name: 'boards/b.yaml', contents }, { types, readFile }))(options);
  onTestFinished(() => machine.dispose());
  machine.realize();
  return machine;
}

const part = (machine: Machine, name: string): Gadget => machine.children.get(name) as Gadget;
const treeOf = (machine: Machine): string => new TextDecoder().decode(buildDeviceTree(machine));

describe('a board file', () => {
  it('runs a kernel, with its RAM and its console where it says', () => {
    const terminal = new RingbufChardev();
    const machine = build(ACME, {}, { serial0: terminal });
    const printsA = Uint32Array.of(0x04100513, 0x00100893, 0x00000073, 0x0000006f);
    cast(machine, Bootable).boot({ kernel: new Uint8Array(printsA.buffer) });
    machine.run(MS);
    expect(terminal.readText()).toBe('A');
    for (const node of ['memory@40000000', 'serial@9000000', 'sram@20000000', 'qom,acme-machine'])
      expect(treeOf(machine)).toContain(node);
  });

  it('keeps its memories and wires through a reset and a snapshot', () => {
    const [first, second] = [build(ACME), build(ACME)];
    first.memory.write(0x2000_0000, 4, 0x1234);
    first.reset();
    part(first, 'button').out.set(true);
    loadSnapshot(second, saveSnapshot(first));
    expect(second.memory.read(0x2000_0000, 4)).toBe(0x1234);
    expect(second.memory.read(0xc00_1000, 4)).toBe(1 << 5);
  });

  it('opens an older snapshot only if it says which parts are newer', () => {
    const snapshot = saveSnapshot(build(ACME));
    const grown = ACME.replace('parts:', 'parts:\n  extra: { type: gadget }');
    expect(() => loadSnapshot(build(grown), snapshot)).toThrow('/machine/extra');
    expect(() => loadSnapshot(build(ACME.replace('[5]', '[6]')), snapshot)).toThrow('source[');
    loadSnapshot(build(`${grown}added: { 2: [extra] }`), snapshot);
  });

  it('reads each scalar as its property would on the command line', () => {
    const machine = build(`extends: virt
parts:
  g: { type: gadget, label: 007, wide: 0xffffffffffffffff, on: Yes, key: 0102, spans: [{ size: 1 KiB }] }
  card: { type: edu, addr: 10 }`);
    const spans = [{ size: 1024 }];
    expect(part(machine, 'g')).toMatchObject({ label: '007', wide: 2n ** 64n - 1n, on: true, spans });
    expect(part(machine, 'g').key).toEqual(Uint8Array.of(1, 2));
    expect(getProperty(part(machine, 'card'), 'addr', 'json')).toBe(0x10 << 3);
  });

  it('follows buses and links to later parts, and in a circle', () => {
    const machine = build(`extends: riscv
parts:
  sensor: { type: tmp105, bus: second/i2c }
  first: &controller { type: i2c-ocores, addr: 0x4000000 }
  second: { <<: *controller, addr: 0x4001000 }
  a: { type: gadget, peer: b }
  b: { type: gadget, peer: a }`);
    expect(part(machine, 'sensor').bus.parent).toBe(part(machine, 'second'));
    expect(part(machine, 'a').peer).toBe(part(machine, 'b'));
    expect(part(machine, 'b').peer).toBe(part(machine, 'a'));
  });

  it('amends, replaces and removes what a file that it extends has', () => {
    const machine = build(
      `extends: ../lib/acme.yaml
memory: { ram: { size: 8M }, boot: { addr: 0x8000000, size: 16, file: boot.bin } }
defaults: { rv64-riscv-cpu: { zba: off } }
parts: { uart: { addr: 0x9100000 }, button: null, second: { type: serial-mm, addr: 0x9200000 } }
links: { serial1: second/chardev }`,
      { 'lib/acme.yaml': ACME, 'boards/boot.bin': Uint8Array.of(42) },
      { serial1: new RingbufChardev() },
    );
    expect(part(machine, 'uart')).toMatchObject({ address: 0x910_0000, irqNumber: 3 });
    expect(machine.children.has('button')).toBe(false);
    expect(machine.ram.mappings).toMatchObject([{ base: 0x4000_0000, region: { size: 8 * 2 ** 20 } }]);
    machine.memory.write(0x800_0000, 1, 1);
    expect(machine.memory.read(0x800_0000, 1)).toBe(42);
    expect(getProperty(resolve(machine, 'hart'), 'zba')).toBe(false);
    expect(getProperty(part(machine, 'second'), 'chardev')).toBeInstanceOf(RingbufChardev);
  });

  it('wires the interrupt that a serial port has from its chip', () => {
    const machine = build(ACME.replace('    irq: 3\n', '').replace('button/out', 'uart/irq'));
    machine.memory.write(0x900_0001, 1, 2);
    expect(machine.memory.read(0xc00_1000, 4)).toBe(1 << 5);
  });

  it('needs no other board', () => {
    const machine = build('{ "memory": { "ram": { "addr": "0x1000", "size": 4096 } } }');
    expect(machine.memory.write(0x1000, 1, 1)).toBe(true);
    expect(treeOf(machine)).toContain('memory@1000');
  });

  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
  it.each([
    ['a byte-order mark', Buffer.from(`\ufeff${ACME}`)],
    ['CRLF', ACME.replaceAll('\n', '\r\n')],
    ['CR', ACME.replaceAll('\n', '\r')],
    ['UTF-16', utf16(`\ufeff${ACME}`)],
    ['UTF-16 with no mark', utf16(ACME)],
    ['big-endian UTF-16', utf16(`\ufeff${ACME}`).swap16()],
    ['JSON with tabs', JSON.stringify(parse(ACME), null, '\t')],
  ])('reads the same with %s', (_, contents) => {
    expect(saveSnapshot(build(contents))).toEqual(saveSnapshot(build(ACME)));
  });
});

describe('a mistake in a board file', () => {
  const edited = (from: string, to: string): string => ACME.replace(from, to);
  const bomb = Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`);
  const tower = Array.from({ length: 40 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}]`);

  it.each([
    [7, "Did you mean 'parts'?", edited('parts', 'prats')],
    [3, "Did you mean 'riscv'?", edited('riscv', 'riscw')],
    [9, "Did you mean 'serial-mm'?", edited('serial-mm', 'serial-m')],
    [11, "Did you mean 'irq'?", edited('irq', 'irg')],
    [11, 'must be an integer', edited('irq: 3', 'irq: three')],
    [11, 'octal or decimal', edited('irq: 3', 'irq: 010')],
    [11, "'addr' is given already, on line 10", edited('irq', 'addr')],
    [8, "'addr' is required", edited('    addr: 0x9000000\n', '')],
    [11, 'no interrupt 500', edited('irq: 3', 'irq: 500')],
    [15, 'to be in quotes', edited('"plic/source[5]"', 'plic/source[5]')],
    [1, 'does not begin with #', '// A board\n{ "name": "a" }'],
    [5, "'addr' must be a single value", edited('0x4000_0000', 'null')],
    [1, "needs its 'size'", 'memory: { ram: { addr: 0 } }'],
    [10, 'overlap', edited('0x9000000', '0x20000000')],
    [12, "There is no chardev with the id 'tty'", edited('serial0', 'tty')],
    [15, "Did you mean 'out'?", edited('button/out', 'button/oit')],
    [13, "has a part named 'plic'", edited('button:', 'plic:')],
    [2, "a board named 'virt' already", edited('acme', 'virt')],
    [5, 'cannot move it', edited('riscv', 'virt').replace('uart', 'port')],
    [11, 'Tabs are not allowed', edited('    irq', '\tirq')],
    [9, 'a curly quote', edited('serial-mm', '\u201cserial-mm\u201d')],
    [13, 'Save the file as UTF-8', Buffer.from(ACME, 'latin1')],
    [1, 'is not text', Uint8Array.of(0x7f, 0x45, 0x4c, 0x46, 2)],
    [1, 'it is empty', '# Nothing'],
    [16, 'A second document', `${ACME}---\nname: b`],
    [1, 'at most 262144 bytes', '#'.repeat(300_000)],
    [1, 'nest at most 32', '['.repeat(200_000)],
    [1, 'nest at most 32', '- '.repeat(100_000)],
    [33, 'nest at most 32', ['a0: &a0 x', ...tower].join('\n')],
    [13, 'at most 10000 values', ['a0: &a0 x', ...bomb].join('\n')],
    [1, "No anchor '&a'", 'parts: &a { b: *a }'],
    [1, 'in a circle', 'extends: ../boards/./b.yaml'],
    [1, 'There is no file boards/c.yaml', 'extends: c.yaml'],
  ])('is refused at line %i: %s', (line, reason, contents) => {
    const message = expect.stringContaining(reason);
    expect(() => build(contents)).toThrow(expect.objectContaining({ file: 'boards/b.yaml', line, message }));
  });

  it('is laid at the file that has it', () => {
    const files = { 'boards/base.yaml': edited('irq: 3', 'irq: -1') };
    expect(() => build('extends: base.yaml', files)).toThrow(/^boards\/base.yaml:11: /);
  });

  it('ends a chain of files that never repeats a name', () => {
    const source = { name: 'a.yaml', contents: 'extends: loop/a.yaml' };
    expect(() => readBoard(source, { types, readFile: () => source.contents })).toThrow('at most 16 files');
  });

  it('always has a line, whatever is cut or added', () => {
    const insert = fc.constantFrom('', ...'[]{}:,-&*!|>?"\'#%\n ', '<<: ', '? ', '!!set ', '__proto__', '~');
    const edit = fc.tuple(fc.nat(ACME.length), fc.nat(12), insert);
    const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const contents = edits.reduce(
        (text, [at, cut, more]) => text.slice(0, at) + more + text.slice(at + cut),
        ACME,
      );
      try {
        readBoard({ name: 'b.yaml', contents }, { types });
      } catch (error) {
        expect(error).toBeInstanceOf(BoardFileError);
        expect((error as Error).cause).not.toBeInstanceOf(TypeError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe('the schema of board files', () => {
  const isValid = new Ajv({ allowUnionTypes: true, strictTypes: false }).compile(
    JSON.parse(stringifyJson(boardSchema(types))),
  );

  it.each([ACME, 'extends: base.yaml\nparts: { uart: { irq: 4 }, button: null }\nproperties: { any: 1 }'])(
    'accepts a good file (%#)',
    (text) => expect(isValid(parse(text))).toBe(true),
  );

  it.each([
    ['serial-mm', 'serial-m'],
    ['label', 'lable'],
    ['irq: 3', 'irq: 70000'],
    ['riscv', 'riscw'],
    ['size: 64K', 'size: big'],
    ['memory:', 'properties: { rom-bass: 0 }\nmemory:'],
  ])('refuses %s as %s, as the reader does', (from, to) => {
    expect(isValid(parse(ACME.replace(from, to)))).toBe(false);
    expect(() => build(ACME.replace(from, to))).toThrow(BoardFileError);
  });
});
