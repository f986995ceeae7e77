import { Chardev, t } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { onFinish } from '../host/exit.js';
import { OutputFile } from '../host/output-file.js';
import { GuestOutput } from './guest-output.js';
import { multiplex } from './mux.js';
import type { Handler, Peer, Service } from './peer.js';

/**
 * A character device that leads out of the process. It is opened, which takes what it needs from the host
 * and may fail, and then begun, which lets data flow. Between the two, nothing outside has been changed.
 */
export abstract class HostChardev extends defineObject(Chardev, {
  name: 'chardev-host',
  description: 'A byte stream to the terminal, a file or a socket',
  abstract: true,
  properties: {
    mux: { type: t.bool, default: false, description: 'Whether a device and monitors share it, with Ctrl-A' },
    logfile: { type: t.optional(t.string), description: "A file that gets a copy of the guest's output" },
    logappend: { type: t.bool, default: false, description: 'Whether the log file is added to' },
  },
}) {
  readonly #services: Service[] = [];
  #output: GuestOutput | undefined;
  #log: OutputFile | undefined;
  #begun = false;

  /** Where it leads, as `query-chardev` shows it. */
  abstract get filename(): string;

  /** Whether it has a monitor or qtest to itself, which can talk to several peers at once. */
  protected get isServed(): boolean {
    return this.#services.length > 0 && !this.mux;
  }

  /** Whether a person's keys go to the guest or a text monitor, and not to a protocol. */
  protected takesKeys = true;

  /** Takes what it needs from the host. That is given back when it is finalized, or the process ends. */
  async open(): Promise<void> {
    this.onFinalize(onFinish(() => this.#flushGuest()));
    this.onFinalize(() => {
      this.#output?.flush();
      this.#output?.relieve();
    });
    if (this.logfile === undefined) return;
    const log = (this.#log = new OutputFile(this.logfile, this.logappend));
    this.onFinalize(() => log.close());
    this.watch((byte) => log.write(Uint8Array.of(byte)));
  }

  /** Resolves once the peer that the machine must not start without has come. */
  async ready(): Promise<void> {}

  /** Lets data flow. */
  begin(): void {
    this.#log?.begin();
    this.#begun = true;
    this.resumeOutput();
  }

  /** Takes all three steps, for one that is added to a running machine. */
  async start(): Promise<void> {
    await this.open();
    await this.ready();
    this.begin();
  }

  /** Has a monitor or qtest talk to its peers. Only with `mux` can it serve more than that. */
  serve(name: string, service: Service, takesKeys: boolean): void {
    if (!this.mux) {
      this.connect({ toString: () => name } as object);
      this.takesKeys = takesKeys;
    }
    this.#services.push(service);
  }

  /** Gives a new peer its handler. */
  protected accept(peer: Peer): Handler {
    if (this.isServed) return this.#services[0](peer);
    const guest: Service = (shared) => this.#serveGuest(shared);
    if (!this.mux) return guest(peer);
    return multiplex(
      peer,
      this.connected || !this.#services.length ? [guest, ...this.#services] : this.#services,
    );
  }

  /** Output waits until the machine has started. With no peer it is discarded, as on an unplugged cable. */
  protected send(byte: number): boolean {
    return this.#output ? this.#output.put(byte) : this.#begun;
  }

  /** Reads from the peer again. */
  protected override onInputDrained(): void {
    this.#output?.peer.setPaused(false);
  }

  #serveGuest(peer: Peer): Handler {
    const output = (this.#output = new GuestOutput(peer));
    const carryOn = (): void => {
      output.relieve();
      this.resumeOutput();
    };
    return {
      onData: (bytes) => this.feed(bytes) || peer.setPaused(true),
      onDrain: carryOn,
      onBreak: () => this.feedBreak(),
      onClose: () => {
        if (this.#output === output) this.#output = undefined;
        carryOn();
      },
    };
  }

  #flushGuest(): void {
    this.resumeOutput();
    this.#output?.flush();
  }
}
