import { QomError } from '@qom/kernel';

/** A JSON value. An integer that a `number` cannot hold exactly is a `bigint`. */
export type Json = null | boolean | number | bigint | string | readonly Json[] | JsonObject;

/** A JSON object. Members that are `undefined` are left out when it is written. */
export interface JsonObject {
  readonly [key: string]: Json | undefined;
}

/** How deeply arrays and objects may nest. */
export const MAX_DEPTH = 128;
/** Longer integers are read as floating point, since `BigInt` takes quadratic time. */
const MAX_DIGITS = 40;

/** An integer as a `number` if that is exact. */
export function narrow(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

const SPACE = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;
const WORD = /true|false|null/y;
// Anything but a control character, a backslash or the quote.
const IN_DOUBLE_QUOTES = /[ !#-[\]-\uffff]*/y;
const IN_SINGLE_QUOTES = /[ -&(-[\]-\uffff]*/y;
const HEX = /[\da-f]{4}/iy;
const ESCAPES = new Map(Object.entries({ b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' }));

class Parser {
  private at = 0;

  constructor(private readonly text: string) {}

  document(): Json {
    const value = this.value(0);
    this.match(SPACE);
    return this.at < this.text.length ? this.fail('the end') : value;
  }

  private value(depth: number): Json {
    if (this.take('[')) return this.items(']', depth, () => this.value(depth + 1));
    if (this.take('{')) return this.object(depth);
    if (this.atQuote()) return this.string();
    const word = this.match(WORD)?.[0];
    if (word) return word === 'null' ? null : word === 'true';
    const [digits, fraction, exponent] = this.match(NUMBER) ?? this.fail('a value');
    if (!fraction && !exponent && digits.length <= MAX_DIGITS) return narrow(BigInt(digits));
    return Number.isFinite(Number(digits)) ? Number(digits) : this.fail('a number that is not so large');
  }

  private object(depth: number): JsonObject {
    const members = new Map<string, Json>();
    this.items('}', depth, () => {
      this.match(SPACE);
      const key = this.atQuote() ? this.string() : this.fail('a quoted name');
      if (members.has(key)) throw new QomError('bad-json', `The JSON member '${key}' appears twice.`);
      members.set(key, this.take(':') ? this.value(depth + 1) : this.fail("':'"));
    });
    // This defines own members, so `__proto__` is an ordinary name.
    return Object.fromEntries(members);
  }

  private items<T>(close: string, depth: number, item: () => T): T[] {
    if (depth >= MAX_DEPTH) throw new QomError('bad-json', `JSON may nest at most ${MAX_DEPTH} deep.`);
    const items: T[] = [];
    if (this.take(close)) return items;
    do items.push(item());
    while (this.take(','));
    return this.take(close) ? items : this.fail(`',' or '${close}'`);
  }

  private string(): string {
    const quote = this.text[this.at++];
    const plain = quote === '"' ? IN_DOUBLE_QUOTES : IN_SINGLE_QUOTES;
    let value = this.match(plain)![0];
    while (this.text[this.at] === '\\') {
      this.at++;
      value += this.escape() + this.match(plain)![0];
    }
    if (this.text[this.at] !== quote) this.fail('a closing quote');
    this.at++;
    return value;
  }

  private escape(): string {
    const char = this.text[this.at++] ?? '';
    if (char === 'u')
      return String.fromCharCode(parseInt((this.match(HEX) ?? this.fail('4 hex digits'))[0], 16));
    return ESCAPES.get(char) ?? (/["'\\/]/.test(char) ? char : this.fail('an escape'));
  }

  private atQuote(): boolean {
    return this.text[this.at] === '"' || this.text[this.at] === "'";
  }

  private take(char: string): boolean {
    this.match(SPACE);
    if (this.text[this.at] !== char) return false;
    this.at++;
    return true;
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private fail(expected: string): never {
    throw new QomError('bad-json', `Invalid JSON: expected ${expected} at offset ${this.at}.`);
  }
}

/**
 * Reads JSON without rounding integers: one beyond 2^53 becomes a `bigint`. As in QEMU, strings may use
 * single quotes and a repeated member is refused. Nesting is limited to 128 levels.
 */
export function parseJson(text: string): Json {
  return new Parser(text).document();
}

/** Writes JSON on one line, with each `bigint` as an exact integer. */
export function stringifyJson(value: Json): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  if (Array.isArray(value)) return `[${value.map(stringifyJson).join(', ')}]`;
  const members = Object.entries(value).filter((entry): entry is [string, Json] => entry[1] !== undefined);
  return `{${members.map(([key, member]) => `${JSON.stringify(key)}: ${stringifyJson(member)}`).join(', ')}}`;
}
