import { QomError } from '@qom/kernel';
import { quoted } from './strings.js';

/** Unsigned numbers that `Number` reads exactly, and as C does. Nearly all are, and skip `BigInt`. */
const SHORT = /^(?:0x[\da-f]{1,13}|[1-9]\d{0,14}|0)$/i;
const INTEGER = /^([+-]?)(?:(0x[\da-f]{1,64}|[1-9]\d{0,63})|(0[0-7]{0,63}))$/i;
const LAST_PORT = 0xffff;

/** Reads 64 bits as C does: `0x` begins hex, a leading `0` octal, and a negative number wraps around. */
export function parseWide(word: string): bigint {
  const [, sign, plain, octal] = INTEGER.exec(word) ?? [];
  const size = sign === undefined ? undefined : BigInt(plain ?? `0o${octal}`);
  if (size === undefined || size >> 64n) {
    throw new QomError('bad-value', `${quoted(word)} is not a number of at most 64 bits.`);
  }
  return BigInt.asUintN(64, sign === '-' ? -size : size);
}

/** Reads a number, which is exact below 2^53. An address beyond that is in no address space. */
export function parseNumber(word: string): number {
  return Number(SHORT.test(word) ? word : parseWide(word));
}

/** Reads a number and keeps its low 32 bits. */
export function parseLow(word: string): number {
  return SHORT.test(word) ? Number(word) >>> 0 : Number(BigInt.asUintN(32, parseWide(word)));
}

export function parseAtMost(word: string, most: number, what: string): number {
  const value = parseNumber(word);
  if (value <= most) return value;
  throw new QomError('bad-value', `${what} must be from 0 to ${most}, not ${word}.`);
}

export function parsePort(word: string): number {
  return parseAtMost(word, LAST_PORT, 'A port');
}
