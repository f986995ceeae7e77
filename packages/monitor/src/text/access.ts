import { peekMemory } from '@qom/devices';
import type { Width } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import type { Monitor } from '../monitor.js';
import { parseLow, parsePort, parseWide } from '../numbers.js';
import { hex, joinLines, quoted } from '../strings.js';
import type { TextCommand } from './command.js';
import { chosenCpu } from './cpus.js';

const WIDTHS: Readonly<Record<string, number>> = { b: 1, h: 2, w: 4, g: 8 };
const PORT_SUFFIXES: Readonly<Record<number, string>> = { 1: 'b', 2: 'w', 4: 'l' };
const MOST_ITEMS = 65_536;
const ADDRESS_DIGITS = 16;
const CHARACTER_NAMES: Readonly<Record<string, string>> = {
  '\n': '\\n',
  '\r': '\\r',
  "'": "\\'",
  '\\': '\\\\',
};

interface Format {
  readonly count: number;
  readonly style: string;
  readonly width: number;
}

/** Reads a format such as `/8xb`: a count, a style and a width, each of which may be left out. */
function parseFormat(word = '/'): Format {
  const [, count, letters] = /^\/(\d*)([xduocbhwg]*)$/.exec(word) ?? [];
  if (letters === undefined) {
    throw new QomError(
      'bad-value',
      `${quoted(word)} is not a format: a count, one of xduoc, and one of bhwg.`,
    );
  }
  if (Number(count) > MOST_ITEMS) throw new QomError('bad-value', `A count may be at most ${MOST_ITEMS}.`);
  const style = letters.match(/[xduoc]/g)?.at(-1) ?? 'x';
  const width = WIDTHS[letters.match(/[bhwg]/g)?.at(-1) ?? 'w'];
  return { count: Number(count || 1), style, width };
}

/** Reads an address such as `0x1000+4*8`: sums and differences of products. */
function parseSum(text: string, parseFactor: (factor: string) => bigint): bigint {
  const product = (term: string): bigint =>
    term.split('*').reduce((value, factor) => BigInt.asUintN(64, value * parseFactor(factor)), 1n);
  return BigInt.asUintN(
    64,
    text.split(/(?=[+-])/).reduce((value, term) => value + product(term), 0n),
  );
}

/** The same, where `$name` stands for a register of the chosen CPU. */
function parseAddress(monitor: Monitor, text: string): bigint {
  return parseSum(text, (factor) => {
    const [, sign, name] = /^([+-]?)\$(.*)$/s.exec(factor) ?? [];
    if (name === undefined) return parseWide(factor);
    const registers = Object.values(chosenCpu(monitor).debugTarget().features).flat();
    const register = registers.find((each) => each.name === name);
    if (!register) throw new QomError('bad-value', `The CPU has no register ${quoted(name)}.`);
    return sign === '-' ? -register.read() : register.read();
  });
}

function portWidth(format: string | undefined): Width {
  const { width } = parseFormat(format);
  if (width in PORT_SUFFIXES) return width as Width;
  throw new QomError('bad-value', 'A port is read or written with /b, /h or /w.');
}

function showCharacter(code: number): string {
  const char = String.fromCharCode(code);
  return `'${CHARACTER_NAMES[char] ?? (/[ -~]/.test(char) ? char : `\\x${hex(code, 2)}`)}'`;
}

function showItem(bytes: Uint8Array, style: string): string {
  const bits = 8 * bytes.length;
  const value = bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  if (style === 'x') return `0x${hex(value, bits / 4)}`;
  if (style === 'c') return showCharacter(bytes[0]);
  if (style === 'o') return (value ? `0${value.toString(8)}` : '0').padStart(Math.ceil(bits / 3));
  return String(style === 'd' ? BigInt.asIntN(bits, value) : value).padStart(
    String(2n ** BigInt(bits)).length,
  );
}

function readPort({ machine }: Monitor, format: string | undefined, address: string): string {
  const [width, port] = [portWidth(format), parsePort(address)];
  return `port${PORT_SUFFIXES[width]}[0x${hex(port, 4)}] = 0x${hex(machine.ports.read(port, width), 2 * width)}\n`;
}

/** `read` fills an item from an address, and says whether it could. */
function showMemory(
  format: string | undefined,
  start: bigint,
  read: (address: bigint, item: Uint8Array) => boolean,
): string {
  const { count, style, width: asked } = parseFormat(format);
  const width = style === 'c' ? 1 : asked;
  const perLine = asked === 1 ? 8 : 16;
  const lines: string[] = [];
  const item = new Uint8Array(width);
  for (let offset = 0; offset < count * width; offset += width) {
    const address = start + BigInt(offset);
    const place = hex(address, ADDRESS_DIGITS);
    if (!read(address, item)) return joinLines([...lines, `${place}: Cannot access memory`]);
    if (offset % perLine === 0) lines.push(`${place}:`);
    lines[lines.length - 1] += ` ${showItem(item, style)}`;
  }
  return joinLines(lines);
}

function showPhysical(monitor: Monitor, format: string | undefined, text: string): string {
  const start = parseAddress(monitor, text);
  if (start > Number.MAX_SAFE_INTEGER)
    throw new QomError('bad-value', `The address ${quoted(text)} is beyond memory, which ends at 2^53.`);
  return showMemory(format, start, (address, item) =>
    monitor.machine.memory.readBytes(Number(address), item),
  );
}

function showVirtual(monitor: Monitor, format: string | undefined, text: string): string {
  const cpu = chosenCpu(monitor);
  return showMemory(format, parseAddress(monitor, text), (address, item) => {
    const bytes = peekMemory(cpu, address, item.length);
    item.set(cpu.debugTarget().bigEndian ? bytes.reverse() : bytes);
    return bytes.length === item.length;
  });
}

export const accessCommands: TextCommand[] = [
  {
    name: 'i',
    usage: '[/FMT] PORT',
    description: 'Reads a port: /b for a byte, /h for two, /w (the default) for four',
    run: readPort,
  },
  {
    name: 'o',
    usage: '[/FMT] PORT VALUE',
    description: 'Writes a port',
    run: ({ machine }, format, port, value) =>
      void machine.ports.write(parsePort(port), portWidth(format), parseLow(value)),
  },
  {
    name: 'xp',
    usage: '[/FMT] ADDRESS',
    description: 'Shows memory; FMT is a count, a style (x d u o c) and a width (b h w g), such as /8xb',
    run: showPhysical,
  },
  {
    name: 'x',
    usage: '[/FMT] ADDRESS',
    description: "Shows RAM and ROM at the chosen CPU's virtual address, such as $sp+16; no device sees it",
    run: showVirtual,
  },
];
