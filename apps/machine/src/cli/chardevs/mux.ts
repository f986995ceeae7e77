import { finish } from '../host/exit.js';
import type { Handler, Peer, Service } from './peer.js';

const CTRL_A = 0x01;

const HELP = `
Ctrl-A h       Show this help
Ctrl-A x       End the machine
Ctrl-A c       Switch between the console and the monitor
Ctrl-A b       Send a break
Ctrl-A Ctrl-A  Send Ctrl-A
`;

/** Shares one peer among services. All of them write to it, and its input goes to the one that has the focus. */
class Mux implements Handler {
  readonly #handlers: Handler[];
  readonly #pausedBy = new Set<number>();
  #focus = 0;
  #escaped = false;

  constructor(
    private readonly peer: Peer,
    services: readonly Service[],
  ) {
    this.#handlers = services.map((service, index) => service(this.#share(index)));
    this.#handlers[0]?.onFocus?.();
  }

  onData(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at++) {
      if (this.#escaped) {
        this.#escaped = false;
        this.#obey(bytes[at]);
        continue;
      }
      const escape = bytes.indexOf(CTRL_A, at);
      const end = escape < 0 ? bytes.length : escape;
      if (end > at) this.#handlers[this.#focus]?.onData(bytes.subarray(at, end));
      this.#escaped = escape >= 0;
      at = end;
    }
  }

  onDrain(): void {
    for (const handler of this.#handlers) handler.onDrain?.();
  }

  onEnd(): void {
    for (const handler of this.#handlers) handler.onEnd?.();
  }

  onClose(): void {
    for (const handler of this.#handlers) handler.onClose?.();
  }

  #obey(key: number): void {
    const focused = this.#handlers[this.#focus] as Handler | undefined;
    switch (String.fromCharCode(key)) {
      case '\x01':
        return focused?.onData(Uint8Array.of(CTRL_A));
      case 'b':
        return focused?.onBreak?.();
      case 'c':
        if (this.#handlers.length < 2) return;
        this.#focus = (this.#focus + 1) % this.#handlers.length;
        this.peer.write('\n');
        return this.#handlers[this.#focus].onFocus?.();
      case 'h':
      case '?':
        return this.peer.write(HELP);
      case 'x':
        this.peer.write('\nqom-machine: terminated\n');
        return finish(0);
    }
  }

  #share(index: number): Peer {
    const { peer } = this;
    return {
      isTerminal: peer.isTerminal,
      isShared: true,
      get queued() {
        return peer.queued;
      },
      write: (data) => peer.write(data),
      setPaused: (paused) => {
        if (paused) this.#pausedBy.add(index);
        else this.#pausedBy.delete(index);
        // A terminal is always read, so that Ctrl-A x works when the guest has stopped taking input.
        if (!peer.isTerminal) peer.setPaused(this.#pausedBy.size > 0);
      },
      end: () => peer.end(),
      drop: () => peer.drop(),
    };
  }
}

/** The handler that switches a peer among `services` with Ctrl-A. The first begins with the focus. */
export function multiplex(peer: Peer, services: readonly Service[]): Handler {
  return new Mux(peer, services);
}
