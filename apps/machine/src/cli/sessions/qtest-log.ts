import type { Handler, Peer, Service } from '../chardevs/peer.js';
import { printable } from '../errors.js';
import type { OutputFile } from '../host/output-file.js';

const NEWLINE = 0x0a;

/** A service that also logs each line that it receives (`R`) and sends (`S`), in QEMU's format. */
export function withLog(service: Service, file: OutputFile): Service {
  const stamp = (side: 'R' | 'S'): string => `[${side} +${(performance.now() / 1000).toFixed(6)}] `;
  const text = (data: string | Uint8Array): string => Buffer.from(data).toString();
  return (peer) => {
    let isMidLine = false;
    const log = (side: 'R' | 'S', piece: string): void => {
      if (isMidLine && side === 'S') file.write('\n');
      const start = isMidLine && side === 'R' ? '' : stamp(side);
      isMidLine = !piece.endsWith('\n');
      file.write(`${start}${printable(piece.replace(/\r?\n$/, ''))}${isMidLine ? '' : '\n'}`);
    };
    const write: Peer['write'] = (data) => {
      for (const line of text(data).split(/(?<=\n)/)) log('S', line);
      peer.write(data);
    };
    const handler = service(Object.create(peer, { write: { value: write } }) as Peer);
    return {
      // A line at a time, so that each reply follows its request.
      onData(bytes) {
        for (let at = 0; at < bytes.length;) {
          const line = bytes.subarray(at, (at = bytes.indexOf(NEWLINE, at) + 1 || bytes.length));
          log('R', text(line));
          handler.onData(line);
        }
      },
      onDrain: () => handler.onDrain?.(),
      onEnd: () => handler.onEnd?.(),
      onClose: () => handler.onClose?.(),
    } satisfies Handler;
  };
}
