const NOTHING = new Uint8Array(0);

/** The encoding of a script or a config file, from its first two bytes. UTF-16 shows in its byte-order mark, or in the zero beside a first character that is ASCII. */
export function encodingOf([first, second]: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const isText = (byte: number): boolean => byte >= 0x09 && byte < 0x7f;
  if ((first === 0xff && second === 0xfe) || (isText(first) && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && isText(second)) ? 'utf-16be' : 'utf-8';
}

/** Turns a stream that begins as UTF-16 into UTF-8, as a script from Windows needs. Any other passes as it is. */
export class Utf8Stream {
  /** The first byte, while it is the only one. */
  #first: number | undefined;
  #isFirstHeld = false;
  #isKnown = false;
  #decoder: InstanceType<typeof TextDecoder> | undefined;

  /** `urgent` is a byte that means something by itself, and so is never kept waiting for a second. */
  constructor(private readonly urgent?: number) {}

  convert(bytes: Uint8Array): Uint8Array {
    if (this.#isKnown) return this.#decoder ? this.#transcode(bytes) : bytes;
    if (bytes.length === 0) return bytes;
    const all = this.#first === undefined ? bytes : Uint8Array.from([this.#first, ...bytes]);
    if (all.length === 1) {
      this.#first = all[0];
      this.#isFirstHeld = (all[0] === 0 || all[0] >= 0xfe) && all[0] !== this.urgent;
      return this.#isFirstHeld ? NOTHING : bytes;
    }
    this.#isKnown = true;
    const wasPassed = this.#first !== undefined && !this.#isFirstHeld;
    const encoding = encodingOf(all);
    if (encoding === 'utf-8') return wasPassed ? bytes : all;
    this.#decoder = new TextDecoder(encoding);
    return this.#transcode(wasPassed ? all.subarray(2) : all);
  }

  #transcode(bytes: Uint8Array): Uint8Array {
    return new TextEncoder().encode(this.#decoder!.decode(bytes, { stream: true }));
  }
}
