import type { Readable, Writable } from 'node:stream';

/** The far end of a character device: a client, the terminal or a file. */
export interface Peer {
  /** Whether a person types here, on a terminal that is in raw mode. */
  readonly isTerminal: boolean;
  /** Whether other handlers share it. A handler then waits for `onFocus` before it prompts. */
  readonly isShared?: boolean;
  /** How many bytes it has yet to take. */
  readonly queued: number;
  /** Sends data. Nothing is refused, so a writer watches `queued`. */
  write(data: string | Uint8Array): void;
  /** Stops or restarts its input. */
  setPaused(paused: boolean): void;
  /** Disconnects it, once it has taken what is queued. */
  end(): void;
  /** Disconnects it at once. */
  drop(): void;
}

const ignore = (): void => {};

/** A peer that takes everything, says nothing and cannot be disconnected: a base for others. */
export const INERT_PEER: Peer = {
  isTerminal: false,
  queued: 0,
  write: ignore,
  setPaused: ignore,
  end: ignore,
  drop: ignore,
};

/** The peer at the far end of a socket, or of a pair of pipes. */
export function streamPeer(input: Readable, output: Writable): Peer {
  return {
    isTerminal: false,
    get queued() {
      return output.writableLength;
    },
    write: (data) => void (output.writable && output.write(data)),
    setPaused: (paused) => void (paused ? input.pause() : input.resume()),
    end: () => void output.end(),
    drop: () => void output.destroy(),
  };
}

/** What talks to one peer. */
export interface Handler {
  /** Takes input. */
  onData(bytes: Uint8Array): void;
  /** Runs when the peer has taken all that was queued. */
  onDrain?(): void;
  /** Runs at the end of the input. The peer may still be reading. */
  onEnd?(): void;
  /** Runs when the peer has gone. */
  onClose?(): void;
  /** Runs when the keys of a shared terminal come to this handler. */
  onFocus?(): void;
  /** Takes a break condition. */
  onBreak?(): void;
}

/** Gives each peer that connects its handler. */
export type Service = (peer: Peer) => Handler;

/** Passes what happens on a pair of streams to a handler, until the returned function is called. */
export function relay(input: Readable, output: Writable, handler: Handler): () => void {
  const onData = (bytes: Buffer): void => handler.onData(bytes);
  const onEnd = (): void => handler.onEnd?.();
  const onDrain = (): void => handler.onDrain?.();
  // An input that cannot be read, such as a terminal that has hung up, has ended.
  input.on('data', onData).on('end', onEnd).on('error', onEnd);
  output.on('drain', onDrain);
  return () => {
    input.off('data', onData).off('end', onEnd);
    output.off('drain', onDrain);
  };
}
