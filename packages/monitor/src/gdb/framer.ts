// The framing of GDB's remote serial protocol: `$data#checksum`, with single characters between packets.
import { LIMITS } from '../limits.js';
import { hex } from '../strings.js';

const [START, END, ESCAPE, REFUSAL] = ['$', '#', '}', '-'].map((char) => char.charCodeAt(0));
const CTRL_C = 3;
const ESCAPE_MASK = 0x20;

/** What a {@link PacketFramer} finds. */
export interface PacketHandlers {
  /** A whole packet, with one character for each byte. It is `undefined` if it was too long. */
  packet(data: string | undefined): void;
  /** A packet whose checksum is wrong. */
  damaged(): void;
  /** The client asks for the last packet again. */
  refused(): void;
  interrupted(): void;
}

/** A packet around some data, which must be ASCII, with any `$`, `#`, `}` or `*` escaped. */
export function frame(data: string): string {
  let sum = 0;
  for (let at = 0; at < data.length; at++) sum += data.charCodeAt(at);
  return `$${data}#${hex(sum & 0xff, 2)}`;
}

/** Finds packets in input that may be cut anywhere. A `$` always begins a new one, so it recovers from anything. */
export class PacketFramer {
  #place: 'outside' | 'data' | 'escape' | 'checksum' = 'outside';
  #data: string | undefined = '';
  #sum = 0;
  #checksum = '';

  constructor(private readonly handlers: PacketHandlers) {}

  /** Reads up to the end of one packet, and says where it stopped. */
  consume(bytes: Uint8Array, start: number): number {
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === START) [this.#place, this.#data, this.#sum, this.#checksum] = ['data', '', 0, ''];
      else if (this.#place === 'outside') {
        if (byte === CTRL_C) this.handlers.interrupted();
        if (byte === REFUSAL) this.handlers.refused();
        if (byte === CTRL_C || byte === REFUSAL) return at + 1;
      } else if (this.#place === 'checksum') {
        this.#checksum += String.fromCharCode(byte);
        if (this.#checksum.length < 2) continue;
        this.#place = 'outside';
        if (this.#checksum.toLowerCase() === hex(this.#sum, 2)) this.handlers.packet(this.#data);
        else this.handlers.damaged();
        return at + 1;
      } else if (byte === END) this.#place = 'checksum';
      else this.#take(byte);
    }
    return bytes.length;
  }

  #take(byte: number): void {
    const escaped = this.#place === 'escape';
    this.#sum = (this.#sum + byte) & 0xff;
    this.#place = !escaped && byte === ESCAPE ? 'escape' : 'data';
    if (this.#place === 'escape' || this.#data === undefined) return;
    const char = String.fromCharCode(escaped ? byte ^ ESCAPE_MASK : byte);
    this.#data = this.#data.length < LIMITS.gdbPacket ? this.#data + char : undefined;
  }
}
