import type { Send, Session } from '@qom/monitor';
import type { Handler, Peer } from '../chardevs/peer.js';
import { flushBatches } from '../host/batch.js';
import { OUTPUT_HIGH_WATER } from '../host/congestion.js';
import { isFinishing, warn } from '../host/exit.js';

const NEWLINE = 0x0a;

/** How many bytes of events may pile up for a client whose requests are on hold, before it is disconnected. */
const EVENT_BACKLOG_LIMIT = 4 * 2 ** 20;

/**
 * Joins a session to a peer. While replies wait, the peer's requests are not read. At the end of its
 * input, a last line that lacks its newline is run, and once all is answered `onDone` is called.
 */
export class Conversation<S extends Session> implements Handler {
  readonly session: S;
  #backlog = 0;
  #isAnswering = true;
  #isMidLine = false;
  #input: 'open' | 'ended' | 'answered' = 'open';

  constructor(
    private readonly peer: Peer,
    start: (send: Send) => S,
    private readonly onDone: () => void = () => peer.end(),
    /** Gives a promise while something else keeps its requests from being read. */
    private readonly hold?: () => Promise<void> | undefined,
  ) {
    this.session = start((text) => this.#send(text));
    this.#isAnswering = false;
  }

  onData(bytes: Uint8Array): void {
    // In UTF-16 a zero may follow the newline.
    const last = bytes.findLast((byte) => byte !== 0);
    if (last !== undefined) this.#isMidLine = last !== NEWLINE;
    this.#answer(() => this.session.feed(bytes));
  }

  onDrain(): void {
    this.#backlog = 0;
    this.#answer(() => this.session.resume());
  }

  onEnd(): void {
    if (this.#input !== 'open') return;
    this.#input = 'ended';
    this.#answer(() => this.session.feed(this.#isMidLine ? '\n' : ''));
  }

  onClose(): void {
    this.session.close();
  }

  #answer(work: () => unknown): void {
    if (isFinishing()) return;
    this.#isAnswering = true;
    work();
    this.#isAnswering = false;
    const pending = this.session.pending ?? this.hold?.();
    const isIdle = !this.session.paused && !pending;
    this.peer.setPaused(!isIdle);
    void pending?.then(() => this.#answer(() => {}));
    if (!isIdle || this.#input !== 'ended') return;
    this.#input = 'answered';
    this.onDone();
  }

  #send(text: string): boolean {
    const { peer } = this;
    if (!this.#isAnswering && this.session.paused) this.#backlog += text.length;
    if (this.#backlog > EVENT_BACKLOG_LIMIT) {
      warn('A client has stopped reading its events, so it has been disconnected.');
      this.session.close();
      peer.drop();
    } else {
      flushBatches();
      peer.write(text);
    }
    return peer.queued < OUTPUT_HIGH_WATER;
  }
}
