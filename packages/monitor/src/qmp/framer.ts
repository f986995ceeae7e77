import { PartialMessage, type Receiver } from '../framing.js';
import { LIMITS } from '../limits.js';
import { hex } from '../strings.js';

const codes = (chars: string): number[] => Array.from(chars, (char) => char.charCodeAt(0));
const [TAB, NEWLINE, RETURN, SPACE, BACKSLASH, QUOTE, APOSTROPHE] = /* @__PURE__ */ codes('\t\n\r \\"\'');
const [OPEN_OBJECT, OPEN_ARRAY, CLOSE_OBJECT, CLOSE_ARRAY, COLON] = /* @__PURE__ */ codes('{[}]:');
/** This byte and the next are in no UTF-8 text. */
const FIRST_IMPOSSIBLE = 0xfe;
/** What JSON has outside its strings, but for space. */
const BARE = /* @__PURE__ */ new Set(/* @__PURE__ */ codes('{}[]:,"\'0123456789+-.eEtruefalsenull'));
/** The bytes of a byte-order mark, which begins a script from Windows, and each of several that were joined. */
const MARK = [0xef, 0xbb, 0xbf];

const isSpace = (byte: number): boolean =>
  byte === SPACE || byte === NEWLINE || byte === RETURN || byte === TAB;
const opens = (byte: number): boolean => byte === OPEN_OBJECT || byte === OPEN_ARRAY;
const closes = (byte: number): boolean => byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
const nameOf = (byte: number): string =>
  byte < 0x7f ? `'${String.fromCharCode(byte)}'` : 'a character that is not ASCII, such as a curly quote,';

/**
 * Cuts a stream into JSON values by counting brackets. A byte that JSON cannot hold, such as 0xFF,
 * abandons the value under way, which is how a QMP client gets back to a known state. A value past a
 * limit, or with a character that cannot be outside a string, is refused at once, and skipped to its end or to the end of its line.
 */
export class JsonFramer {
  readonly #partial = new PartialMessage();
  readonly #decoder = new TextDecoder('utf-8', { fatal: true });
  #begun = false;
  #depth = 0;
  /** The brackets that are open, as far as the limit of nesting. */
  readonly #open: number[] = [];
  /** The last byte that was not space, and whether a line has ended since. */
  #last = 0;
  #onNewLine = false;
  /** The byte that will end the string under way, or 0. */
  #quote = 0;
  #escaped = false;
  #skipping = false;

  constructor(private readonly receiver: Receiver) {}

  /** Reads from `from` to the end of one value, or of the bytes, and says where it stopped. */
  consume(bytes: Uint8Array, from: number): number {
    let start = from;
    while (!this.#begun && start < bytes.length && (isSpace(bytes[start]) || MARK.includes(bytes[start])))
      start++;
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (this.#endsBefore(byte)) return this.#deliver(bytes, start, at);
      if (this.#interrupts(byte)) {
        this.#refuse("Invalid JSON: a '}' is missing before the next message.");
        this.#reset();
        return at;
      }
      if (this.#isStray(byte)) {
        this.#refuse(`Invalid JSON: the byte 0x${hex(byte, 2)} cannot be here.`);
        this.#reset();
        return at + 1;
      }
      if (!this.#quote && !this.#skipping && !BARE.has(byte) && !isSpace(byte))
        this.#refuse(`Invalid JSON: ${nameOf(byte)} cannot be outside a string.`);
      const complete = this.#step(byte);
      if (this.#depth > LIMITS.qmpNesting) this.#refuse(`JSON may nest at most ${LIMITS.qmpNesting} deep.`);
      if (this.#partial.length + at - start >= LIMITS.qmpMessage) {
        this.#refuse(`A message may have at most ${LIMITS.qmpMessage} bytes.`);
      }
      if (complete) return this.#deliver(bytes, start, at + 1);
    }
    if (!this.#skipping) this.#partial.append(bytes.subarray(start));
    return bytes.length;
  }

  /** Whether a byte is the first after a bare word, such as `5`, or after a line that is being skipped. */
  #endsBefore(byte: number): boolean {
    if (this.#skipping && byte === NEWLINE) return true;
    return this.#begun && !this.#depth && !this.#quote && (isSpace(byte) || opens(byte));
  }

  /** Whether a line begins with an object where none can be, and so with the next message. */
  #interrupts(byte: number): boolean {
    const inObject = this.#open.at(-1) === OPEN_OBJECT;
    return byte === OPEN_OBJECT && this.#onNewLine && inObject && this.#last !== COLON;
  }

  #isStray(byte: number): boolean {
    return byte >= FIRST_IMPOSSIBLE || (byte < SPACE && (this.#quote !== 0 || !isSpace(byte)));
  }

  /** Takes a byte, and says whether it completes a value. */
  #step(byte: number): boolean {
    this.#begun = true;
    this.#onNewLine = byte === NEWLINE || (this.#onNewLine && isSpace(byte));
    if (!isSpace(byte)) this.#last = byte;
    if (this.#escaped) {
      this.#escaped = false;
    } else if (byte === this.#quote) {
      this.#quote = 0;
      return this.#depth === 0;
    } else if (this.#quote) {
      this.#escaped = byte === BACKSLASH;
    } else if (byte === QUOTE || byte === APOSTROPHE) {
      this.#quote = byte;
    } else if (opens(byte)) {
      this.#depth++;
      if (!this.#skipping) this.#open.push(byte);
    } else if (closes(byte)) {
      const opener = this.#open.pop();
      if (opener && (opener === OPEN_OBJECT) !== (byte === CLOSE_OBJECT))
        this.#refuse(`Invalid JSON: ${nameOf(byte)} cannot close ${nameOf(opener)}.`);
      return --this.#depth <= 0;
    }
    return false;
  }

  #deliver(bytes: Uint8Array, start: number, end: number): number {
    const text = this.#skipping ? undefined : this.#decode(this.#partial.finish(bytes.subarray(start, end)));
    this.#reset();
    if (text !== undefined) this.receiver.message(text);
    return end;
  }

  #decode(message: Uint8Array): string | undefined {
    try {
      return this.#decoder.decode(message);
    } catch {
      this.#refuse('Invalid JSON: the message is not UTF-8.');
      return undefined;
    }
  }

  /** Refuses the value under way, unless that has been done. */
  #refuse(reason: string): void {
    if (this.#skipping) return;
    this.#skipping = true;
    this.#partial.clear();
    this.receiver.refuse(reason);
  }

  #reset(): void {
    this.#begun = this.#escaped = this.#skipping = false;
    this.#depth = this.#quote = this.#open.length = 0;
  }
}
