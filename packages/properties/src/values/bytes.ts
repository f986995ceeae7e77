import type { Json, JsonObject } from '../json.js';
import { BaseType } from './value-type.js';

const DIGIT = '[A-Za-z0-9+/]';
/** What ends base64 text when 0, 1 or 2 bytes are left over from groups of three. */
const TAILS = ['', `${DIGIT}{2}==`, `${DIGIT}{3}=`];
/** How many bytes are passed to one call, well within any engine's limit on arguments. */
const CHUNK = 8192;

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
    const binary = atob(json);
    const bytes = new Uint8Array(binary.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
    return this.check(bytes, what);
  }

  override toJson(value: Uint8Array): Json {
    let binary = '';
    for (let i = 0; i < value.length; i += CHUNK)
      binary += String.fromCharCode(...value.subarray(i, i + CHUNK));
    return btoa(binary);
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
