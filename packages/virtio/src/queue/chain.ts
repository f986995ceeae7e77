import { addressOf, Area, MAX_QUEUE_SIZE, type Chain, type QueueHost, type Ring } from './ring.js';

export const DESCRIPTOR_SIZE = 16;
/** The flags of a descriptor. */
export const Flag = { next: 1, write: 2, indirect: 4 } as const;

/** Reads chains of descriptors (virtio 1.2, section 2.7.5), and believes nothing in them. */
export class ChainReader {
  readonly #bytes = new Uint8Array(DESCRIPTOR_SIZE);
  readonly #view = new DataView(this.#bytes.buffer);

  constructor(
    private readonly host: QueueHost,
    /** The queue's name, for messages. */
    private readonly label: string,
  ) {}

  /** The chain that starts at `head`. If it is not sound, this breaks the device and gives nothing. */
  read(ring: Ring, head: number): Chain | undefined {
    const chain: Chain = { head, readable: [], writable: [], written: 0 };
    const refuse = (fault: string): undefined =>
      void this.host.break(`The request at descriptor ${head} of ${this.label} ${fault}`);
    const view = this.#view;
    let [table, entries, isIndirect] = [addressOf(ring, Area.descriptors), ring.size, false];
    for (let index = head, visited = 0, total = 0; ;) {
      if (index >= entries) return refuse(`leads to descriptor ${index}, in a table of ${entries}`);
      if (++visited > entries) return refuse('is a loop');
      if (!this.host.read(table + index * DESCRIPTOR_SIZE, this.#bytes, 'A descriptor')) return undefined;
      const address = view.getUint32(0, true) + view.getUint32(4, true) * 2 ** 32;
      const length = view.getUint32(8, true);
      const flags = view.getUint16(12, true);
      if (length === 0) return refuse('has an empty buffer');
      if (flags & Flag.indirect) {
        if (isIndirect) return refuse('has an indirect table inside another');
        if (length % DESCRIPTOR_SIZE !== 0) return refuse(`has an indirect table of ${length} bytes`);
        [table, entries, isIndirect, index, visited] = [address, length / DESCRIPTOR_SIZE, true, 0, 0];
        continue;
      }
      if (!(flags & Flag.write) && chain.writable.length > 0)
        return refuse('has a readable buffer after a writable one');
      if (chain.readable.length + chain.writable.length === MAX_QUEUE_SIZE)
        return refuse(`has more than ${MAX_QUEUE_SIZE} buffers`);
      if ((total += length) >= 2 ** 32) return refuse('has 4 GiB or more');
      if (!this.host.reaches(address, length, 'A buffer')) return undefined;
      (flags & Flag.write ? chain.writable : chain.readable).push({ address, length });
      if (!(flags & Flag.next)) return chain;
      index = view.getUint16(14, true);
    }
  }
}
