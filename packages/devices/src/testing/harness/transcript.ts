/** Text is kept in pieces of this length, so that reading its end costs little however long it is. */
const PIECE = 256;
/** How many pieces are kept: 16 Mi characters. */
const MOST_PIECES = 65_536;
const ESCAPE = '\x1b';

/** What a console has shown, as UTF-8 text without carriage returns or a terminal's control sequences. */
export class Transcript {
  #pieces: string[] = [];
  #tail = '';
  /** How much of a control sequence has been seen. */
  #sequence: '' | 'escape' | 'parameters' = '';
  readonly #decoder = new TextDecoder();
  readonly #byte = new Uint8Array(1);

  /** How many characters it has been given. */
  get length(): number {
    return this.#pieces.length * PIECE + this.#tail.length;
  }

  /** Adds a byte. */
  add(byte: number): void {
    this.#byte[0] = byte;
    for (const character of this.#decoder.decode(this.#byte, { stream: true }))
      if (this.#shows(character)) this.#tail += character;
    if (this.#tail.length < PIECE) return;
    const count = this.#pieces.push(this.#tail.slice(0, PIECE));
    this.#tail = this.#tail.slice(PIECE);
    if (count > MOST_PIECES) this.#pieces[count - MOST_PIECES - 1] = '';
  }

  /** The text from a position on, as far as it is still kept. */
  since(position: number): string {
    const start = Math.max(0, position, (this.#pieces.length - MOST_PIECES) * PIECE);
    const first = Math.floor(start / PIECE);
    return (this.#pieces.slice(first).join('') + this.#tail).slice(start - first * PIECE);
  }

  /** Another with the same text. */
  copy(): Transcript {
    const copy = new Transcript();
    copy.#pieces = [...this.#pieces];
    copy.#tail = this.#tail;
    copy.#sequence = this.#sequence;
    return copy;
  }

  #shows(character: string): boolean {
    const sequence = this.#sequence;
    this.#sequence = character === ESCAPE ? 'escape' : '';
    if (sequence === 'escape' && character === '[') this.#sequence = 'parameters';
    if (sequence === 'parameters' && character >= ' ' && character < '@') this.#sequence = 'parameters';
    return character === '\n' || (!sequence && character !== ESCAPE && character !== '\r');
  }
}
