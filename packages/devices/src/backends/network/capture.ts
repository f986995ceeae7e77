import { MS, SECOND, US, type Clock } from '../../time/clock.js';
import type { Netdev } from './netdev.js';

/** What {@link capturePackets} keeps. */
export interface CaptureOptions {
  /** The most bytes of each frame; 65,536 unless given. */
  readonly maxlen?: number;
  /** Only the frames from this side; by default, those from both. */
  readonly sender?: 'guest' | 'host';
}

const MAGIC = 0xa1b2_c3d4;
/** Version 2.4, as two little-endian halves. */
const VERSION = 0x0004_0002;
const ETHERNET = 1;

function record(words: readonly number[], tail: Uint8Array = new Uint8Array(0)): Uint8Array {
  const bytes = new Uint8Array(4 * words.length + tail.length);
  const view = new DataView(bytes.buffer);
  words.forEach((word, i) => view.setUint32(4 * i, word, true));
  bytes.set(tail, 4 * words.length);
  return bytes;
}

/**
 * Records a network in the pcap format that tcpdump and Wireshark read, until the returned function is called.
 * `write` gets the file's header at once, and then a record for each frame, dated by the virtual clock.
 */
export function capturePackets(
  netdev: Netdev,
  clock: Clock,
  write: (bytes: Uint8Array) => void,
  { maxlen = 65_536, sender }: CaptureOptions = {},
): () => void {
  write(record([MAGIC, VERSION, 0, 0, maxlen, ETHERNET]));
  return netdev.tap((frame, from) => {
    if (sender && from !== sender) return;
    const micros = Math.floor((clock.epoch * MS) / US) + Math.floor(clock.now / US);
    const perSecond = SECOND / US;
    const kept = frame.subarray(0, maxlen);
    write(record([Math.floor(micros / perSecond), micros % perSecond, kept.length, frame.length], kept));
  });
}
