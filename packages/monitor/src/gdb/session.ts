import { QomError } from '@qom/kernel';
import { checkMonitor, type Monitor } from '../monitor.js';
import { Session, type Send } from '../session.js';
import { settle } from '../settle.js';
import { frame, PacketFramer } from './framer.js';
import { BAD_REQUEST, OK } from './inspect.js';
import { Stub } from './stub.js';

/**
 * One client of GDB's remote protocol. Each CPU that is `Debuggable` is a thread. The session pauses and
 * resumes the machine, and the host runs it meanwhile, as with `pace`.
 */
export class GdbSession extends Session {
  readonly #monitor: Monitor;
  readonly #stub: Stub;
  #acknowledges = true;
  /** What to send again if the client asks. */
  #lastPacket = '';
  readonly #framer = new PacketFramer({
    packet: (data) => this.#receive(data),
    damaged: () => this.write(this.#acknowledges ? '-' : ''),
    refused: () => this.#repeat(),
    interrupted: () => this.#stub.interrupt(),
  });

  /**
   * Starts a session, and pauses the machine. Closing it takes out its breakpoints.
   *
   * @throws `no-cpu`, or `debugger-attached` while the monitor has another.
   */
  constructor(monitor: Monitor, send: Send) {
    super(send, undefined, false);
    this.#monitor = checkMonitor(monitor);
    if (monitor._debugged) throw new QomError('debugger-attached', 'The machine has a debugger already.');
    this.#stub = new Stub(monitor, (data) => this.write(this.#frame(data)));
    monitor._debugged = true;
  }

  /** @internal */
  protected override consume(bytes: Uint8Array, start: number): number {
    return this.#framer.consume(bytes, start);
  }

  /** @internal */
  protected override release(): void {
    this.#monitor._debugged = false;
    this.#stub.release();
  }

  #receive(data: string | undefined): void {
    // A new client on the same line begins with this, and expects acknowledgements.
    if (data?.startsWith('qSupported')) this.#acknowledges = true;
    if (this.#acknowledges) this.write('+');
    const endsAcknowledging = data === 'QStartNoAckMode';
    if (endsAcknowledging) this.#acknowledges = false;
    this.answer(
      settle(
        () => (data === undefined ? BAD_REQUEST : endsAcknowledging ? OK : this.#stub.answer(data)),
        (replies) =>
          [replies]
            .flat()
            .map((reply) => this.#frame(reply))
            .join(''),
      ),
    );
  }

  #frame(data: string): string {
    return (this.#lastPacket = frame(data));
  }

  #repeat(): void {
    if (this.#acknowledges) this.write(this.#lastPacket);
  }
}
