import { QomError } from '@qom/kernel';
import { t } from '@qom/properties';

const LONGEST_QUOTED = 100;

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error);
  } catch {
    return 'Something that is not an error was thrown.';
  }
}

/** Spells out control characters, so that text stays on its line and cannot command a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${hex(char.charCodeAt(0), 2)}`);
}

/** Quotes a word that was not understood, which may be megabytes long. */
export function quoted(word: string): string {
  return `'${word.slice(0, LONGEST_QUOTED)}${word.length > LONGEST_QUOTED ? '...' : ''}'`;
}

/** Joins lines of output, ending each one. */
export function joinLines(lines: Iterable<string>): string {
  return Array.from(lines, (line) => `${printable(line.trimEnd())}\n`).join('');
}

/** Lays out rows of two cells, with the second cells aligned. */
export function columns(rows: readonly (readonly [string, string])[]): string[] {
  const width = rows.reduce((widest, [first]) => Math.max(widest, first.length), 0);
  return rows.map(([first, second]) => `${first.padEnd(width)}  ${second}`);
}

export function hex(value: number | bigint, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}

export function toBase64(bytes: Uint8Array): string {
  return t.bytes().toJson(bytes) as string;
}

/** Reads base64, with or without its padding. */
export function fromBase64(text: string): Uint8Array {
  try {
    return t.bytes().fromJson(text.padEnd(Math.ceil(text.length / 4) * 4, '='));
  } catch {
    throw new QomError('bad-value', `The data ${quoted(text)} is not base64.`);
  }
}
