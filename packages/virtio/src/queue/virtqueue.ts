import { ChainReader } from './chain.js';
import { VirtioRequest } from './request.js';
import { addressOf, Area, Feature, type Chain, type QueueHost, type Ring } from './ring.js';

/** Where things are in the available and the used ring. After its entries, each has the other side's event index. */
const AT = { flags: 0, index: 2, entries: 4 };
const AVAILABLE_ENTRY = 2;
const USED_ENTRY = 8;
const NO_INTERRUPT = 1;

/**
 * A device's end of a split queue (virtio 1.2, section 2.7). Everything in it is the guest's word: a ring
 * that makes no sense is logged, sets NEEDS_RESET, and gives no more requests.
 */
export class Virtqueue implements Iterable<VirtioRequest> {
  /** The name that it is declared with. */
  readonly name: string;
  /** Its number among all the device's queues. */
  readonly index: number;
  readonly #host: QueueHost;
  readonly #chains: ChainReader;
  readonly #entry = new Uint8Array(USED_ENTRY);
  readonly #half = this.#entry.subarray(0, 2);
  readonly #view = new DataView(this.#entry.buffer);

  /** @internal */
  constructor(host: QueueHost, name: string, index: number) {
    this.name = name;
    this.index = index;
    this.#host = host;
    this.#chains = new ChainReader(host, String(this));
  }

  /** Whether the driver has set it up, and the device is working. */
  get ready(): boolean {
    return this.#host.working && this.#ring.ready;
  }

  /** How many entries the driver has given it. */
  get size(): number {
    return this.#ring.size;
  }

  /**
   * The requests that have been taken and not finished, oldest first. They are reset and saved with the device,
   * so find a request here when you come back to it, and keep none in a field.
   */
  get pending(): VirtioRequest[] {
    return this.ready ? this.#ring.taken.map((chain) => new VirtioRequest(this, this.#host, chain)) : [];
  }

  /** Takes the next request, if there is one. It is `pending` until it is finished. */
  take(): VirtioRequest | undefined {
    if (!this.ready) return undefined;
    const [host, ring] = [this.#host, this.#ring];
    const waiting = this.#waiting();
    if (!waiting) return undefined;
    if (waiting + ring.taken.length > ring.size) {
      host.break(
        `The driver offers ${waiting + ring.taken.length} requests in ${this}, which holds ${ring.size}`,
      );
      return undefined;
    }
    const head = this.#readAvailable(AT.entries + AVAILABLE_ENTRY * (ring.nextAvailable % ring.size));
    const chain = head === undefined ? undefined : this.#chains.read(ring, head);
    if (!chain) return undefined;
    ring.nextAvailable = (ring.nextAvailable + 1) & 0xffff;
    ring.taken.push(chain);
    const wantsKickAt = AT.entries + USED_ENTRY * ring.size;
    if (host.accepted(Feature.eventIndex) && !this.#writeUsed(wantsKickAt, ring.nextAvailable))
      return undefined;
    return new VirtioRequest(this, host, chain);
  }

  /** Takes each waiting request in turn, and never more than the queue holds. */
  *[Symbol.iterator](): Iterator<VirtioRequest> {
    for (let left = this.size, request; left > 0 && (request = this.take()); left--) yield request;
  }

  /** Its number and name, as messages show them. */
  toString(): string {
    return `queue ${this.index} (${this.name})`;
  }

  /** @internal */
  _giveBack(chain: Chain): void {
    const [host, ring] = [this.#host, this.#ring];
    const position = ring.nextUsed;
    ring.taken.splice(ring.taken.indexOf(chain), 1);
    ring.nextUsed = (position + 1) & 0xffff;
    this.#view.setUint32(0, chain.head, true);
    this.#view.setUint32(4, chain.written, true);
    const entry = addressOf(ring, Area.used) + AT.entries + USED_ENTRY * (position % ring.size);
    if (!host.write(entry, this.#entry, 'The used ring') || !this.#writeUsed(AT.index, ring.nextUsed)) return;
    const interrupt = this.#wantsInterrupt(position);
    if (this.ready) host.onUsed(interrupt);
  }

  get #ring(): Ring {
    return this.#host.ring(this.index);
  }

  #waiting(): number | undefined {
    const offered = this.#readAvailable(AT.index);
    return offered === undefined ? undefined : (offered - this.#ring.nextAvailable) & 0xffff;
  }

  #wantsInterrupt(position: number): boolean {
    const [host, { size, taken }] = [this.#host, this.#ring];
    if (host.accepted(Feature.notifyOnEmpty) && taken.length === 0 && this.#waiting() === 0) return true;
    if (host.accepted(Feature.eventIndex))
      return this.#readAvailable(AT.entries + AVAILABLE_ENTRY * size) === position;
    return !((this.#readAvailable(AT.flags) ?? 0) & NO_INTERRUPT);
  }

  #readAvailable(offset: number): number | undefined {
    const address = addressOf(this.#ring, Area.available) + offset;
    return this.#host.read(address, this.#half, 'The available ring')
      ? this.#view.getUint16(0, true)
      : undefined;
  }

  #writeUsed(offset: number, value: number): boolean {
    this.#view.setUint16(0, value, true);
    return this.#host.write(addressOf(this.#ring, Area.used) + offset, this.#half, 'The used ring');
  }
}
