import { MAX_TIME, type Machine } from '@qom/devices';
import type { Width } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import { LIMITS } from '../limits.js';
import { parseAtMost, parseLow, parseNumber, parsePort, parseWide } from '../numbers.js';
import { fromBase64, hex, quoted, toBase64 } from '../strings.js';
import { setInput, type Interceptor } from './lines.js';

export interface QtestCommand {
  /** Its arguments, as an error shows them. */
  readonly usage: string;
  readonly least: number;
  readonly most: number;
  /** Takes the line's words, the command first, and returns what follows `OK`, if anything. */
  readonly run: (words: string[]) => string | void | Promise<string>;
}

const WIDTHS = [
  ['b', 1],
  ['w', 2],
  ['l', 4],
] as const satisfies readonly (readonly [string, Width])[];

const HEX_DIGITS = '0123456789abcdef';

function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(2 * bytes.length);
  for (let i = 0; i < bytes.length; i++) {
    digits[2 * i] = HEX_DIGITS.charCodeAt(bytes[i] >> 4);
    digits[2 * i + 1] = HEX_DIGITS.charCodeAt(bytes[i] & 0xf);
  }
  return new TextDecoder().decode(digits);
}

function fromHex(text: string): Uint8Array {
  if (!/^0x[\da-f]*$/i.test(text) || text.length % 2) {
    throw new QomError('bad-value', `The data must be 0x and two hex digits a byte, not ${quoted(text)}.`);
  }
  // A letter's low four bits are its value less nine, in either case.
  const digit = (at: number): number => (text.charCodeAt(at) & 0xf) + 9 * (text.charCodeAt(at) >> 6);
  return new Uint8Array(text.length / 2 - 1).map((_, i) => (digit(2 * i + 2) << 4) | digit(2 * i + 3));
}

const parseSize = (word: string): number => parseAtMost(word, LIMITS.transfer, 'A size');

/** The commands of one session, by name. `advanceTo` moves the clock, and gives its new time. */
export function qtestCommands(
  machine: Machine,
  interceptor: Interceptor,
  advanceTo: (time: number) => string | Promise<string>,
): Map<string, QtestCommand> {
  const { ports, memory, clock } = machine;
  const commands = new Map<string, QtestCommand>();

  function add(name: string, usage: string, run: QtestCommand['run']): void {
    const names = usage.split(' ').filter(Boolean);
    commands.set(name, {
      usage,
      run,
      most: names.length,
      least: names.filter((each) => each[0] !== '[').length,
    });
  }

  /** Makes a command that reads a value. A byte that nothing answers is zero, as in QEMU. */
  function addRead(name: string, width: number): void {
    const whole = new DataView(new ArrayBuffer(8));
    const bytes = new Uint8Array(whole.buffer, 0, width);
    add(name, 'ADDR', (words) => {
      memory.readBytes(parseNumber(words[1]), bytes);
      return `0x${hex(whole.getUint32(4, true), 8)}${hex(whole.getUint32(0, true), 8)}`;
    });
  }

  function readBlock([, address, size]: string[]): Uint8Array {
    const bytes = new Uint8Array(parseSize(size));
    memory.readBytes(parseNumber(address), bytes);
    return bytes;
  }

  /** Writes exactly `size` bytes: the data is cut, or padded with zeros. */
  function writeBlock([, address, size, data]: string[], decode: (text: string) => Uint8Array): void {
    const bytes = new Uint8Array(parseSize(size));
    bytes.set(decode(data).subarray(0, bytes.length));
    memory.writeBytes(parseNumber(address), bytes);
  }

  for (const [suffix, width] of WIDTHS) {
    add(`in${suffix}`, 'PORT', (words) => `0x${hex(ports.read(parsePort(words[1]), width), 4)}`);
    add(
      `out${suffix}`,
      'PORT VALUE',
      (words) => void ports.write(parsePort(words[1]), width, parseLow(words[2])),
    );
    addRead(`read${suffix}`, width);
    add(
      `write${suffix}`,
      'ADDR VALUE',
      (words) => void memory.write(parseNumber(words[1]), width, parseLow(words[2])),
    );
  }
  addRead('readq', 8);
  add('writeq', 'ADDR VALUE', (words) => void memory.write64(parseNumber(words[1]), parseWide(words[2])));
  add('read', 'ADDR SIZE', (words) => `0x${toHex(readBlock(words))}`);
  add('b64read', 'ADDR SIZE', (words) => toBase64(readBlock(words)));
  add('write', 'ADDR SIZE DATA', (words) => writeBlock(words, fromHex));
  add('b64write', 'ADDR SIZE DATA', (words) => writeBlock(words, fromBase64));
  add('memset', 'ADDR SIZE VALUE', ([, address, size, value]) => {
    memory.fill(parseNumber(address), parseSize(size), parseLow(value) & 0xff);
  });
  add('clock_step', '[NS]', ([, step]) => {
    if (step !== undefined) return advanceTo(clock.now + parseAtMost(step, MAX_TIME - clock.now, 'A step'));
    return advanceTo(clock.pendingTimers ? clock.nextDeadline : clock.now);
  });
  add('clock_set', 'NS', ([, time]) => advanceTo(parseAtMost(time, MAX_TIME, 'A time')));
  add('irq_intercept_in', 'PATH [NAME]', ([, path, name]) => interceptor.start('inputs', path, name));
  add('irq_intercept_out', 'PATH [NAME]', ([, path, name]) => interceptor.start('outputs', path, name));
  add('set_irq_in', 'PATH NAME NUM LEVEL', ([, path, name, index, level]) =>
    setInput(machine, path, name, index, level),
  );
  add('endianness', '', () => 'little');
  return commands;
}
