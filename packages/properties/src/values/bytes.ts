import type { Json, JsonObject } from '../json.js';
import { BaseType } from './value-type.js';

const DIGIT = '[A-Za-z0-9+/]';
/** What ends base64 text when 0, 1 or 2 bytes are left over from groups of three. */
const TAILS = ['', `${DIGIT}{2}==`, `${DIGIT}{3}=`];
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const PADDING = 0x3d;

// `atob` and `btoa` go through a string of bytes, which takes seconds for a firmware image.
const CODES = Uint8Array.from(ALPHABET, (digit) => digit.charCodeAt(0));
const VALUES = Uint8Array.from({ length: 128 }, (_, code) => Math.max(0, CODES.indexOf(code)));

function encode(bytes: Uint8Array): string {
  const text = new Uint8Array(4 * Math.ceil(bytes.length / 3));
  for (let from = 0, to = 0; from < bytes.length; from += 3) {
    const group = (bytes[from] << 16) | (bytes[from + 1] << 8) | bytes[from + 2];
    for (let shift = 18; shift >= 0; shift -= 6) text[to++] = CODES[(group >> shift) & 63];
  }
  return new TextDecoder().decode(text.fill(PADDING, Math.ceil((4 * bytes.length) / 3)));
}

/** The text has been checked already. */
function decode(text: string): Uint8Array {
  const bytes = new Uint8Array(
    (3 * text.length) / 4 - (text.endsWith('==') ? 2 : Number(text.endsWith('='))),
  );
  for (let from = 0, to = 0; to < bytes.length;) {
    let group = 0;
    for (let digit = 0; digit < 4; digit++) group = (group << 6) | VALUES[text.charCodeAt(from++)];
    for (let shift = 16; shift >= 0 && to < bytes.length; shift -= 8) bytes[to++] = group >> shift;
  }
  return bytes;
}

export class Bytes extends BaseType<Uint8Array> {
  readonly kind = 'bytes';
  readonly name = 'bytes';
  readonly description: string;

  constructor(readonly length?: number) {
    super();
    this.description = length === undefined ? 'bytes' : `${length} bytes`;
  }

  check(value: unknown, what?: string): Uint8Array {
    const fits = value instanceof Uint8Array && value.length === (this.length ?? value.length);
    return fits ? new Uint8Array(value) : this.refuse(value, what);
  }

  override fromJson(json: unknown, what?: string): Uint8Array {
    if (typeof json !== 'string' || json.length % 4 || !/^[A-Za-z0-9+/]*={0,2}$/.test(json)) {
      this.refuse(json, what, ' In JSON, bytes are a base64 string.');
    }
    return this.check(decode(json), what);
  }

  override toJson(value: Uint8Array): Json {
    return encode(value);
  }

  override parse(text: string, what?: string): Uint8Array {
    const digits = text.replace(/^0x/i, '');
    if (digits.length % 2 || /[^\da-f]/i.test(digits))
      this.refuse(text, what, ' Write two hex digits a byte.');
    return this.check(
      Uint8Array.from(digits.match(/../g) ?? [], (pair) => parseInt(pair, 16)),
      what,
    );
  }

  jsonSchema(): JsonObject {
    const { length } = this;
    const groups = length === undefined ? '*' : `{${Math.floor(length / 3)}}`;
    const tail = length === undefined ? `(?:${TAILS.join('|')})` : TAILS[length % 3];
    return { type: 'string', contentEncoding: 'base64', pattern: `^(?:${DIGIT}{4})${groups}${tail}$` };
  }
}
