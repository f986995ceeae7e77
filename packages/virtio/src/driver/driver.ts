import type { Device } from '@qom/devices';
import type { AddressSpace } from '@qom/ioport';
import { Status } from '../facilities/state.js';
import { DESCRIPTOR_SIZE, Flag } from '../queue/chain.js';
import { Feature } from '../queue/ring.js';
import { portOf, type Port, type QueuePlace } from './port.js';

/** One buffer of a request: bytes for the device to read, or how many it may write. */
export type Part = Uint8Array | number;

export const lengthOf = (part: Part): number => (typeof part === 'number' ? part : part.length);

/** The driver's side of a device, for tests. All that it remembers is in the machine's memory. */
export class Driver {
  readonly port: Port;
  readonly memory: AddressSpace;

  /** The queues lie one after another from `base` on, and have `size` entries each. */
  constructor(
    device: Device,
    private readonly base: number,
    readonly size: number,
  ) {
    this.port = portOf(device);
    this.memory = device.machine.memory;
  }

  /** Resets the device and sets it up. `wants` chooses among the features that are offered, by bit. */
  start(queueCount: number, wants: (bit: number) => boolean): void {
    const { port } = this;
    const found = Status.acknowledge | Status.driver;
    const agreed = found | (port.isLegacy ? 0 : Status.featuresOk);
    for (const status of [0, found]) port.writeStatus(status);
    for (const word of [0, 1]) {
      let bits = port.readFeatures(word);
      for (let bit = 32 * word; bit < 32 * (word + 1); bit++)
        if (bit !== Feature.version1 && bit !== Feature.indirectDescriptors && !wants(bit))
          bits &= ~(1 << bit);
      port.writeFeatures(word, bits >>> 0);
    }
    port.writeStatus(agreed);
    this.memory.fill(this.base, this.placeOf(queueCount).address - this.base, 0);
    for (let queue = 0; queue < queueCount; queue++) port.setUpQueue(queue, this.placeOf(queue));
    port.writeStatus(agreed | Status.driverOk);
  }

  placeOf(queue: number): QueuePlace {
    const tableLength = this.size * DESCRIPTOR_SIZE;
    return { address: this.base + 3 * tableLength * queue, size: this.size, tableLength };
  }

  /** How many requests have been put in a queue, and how many have come back. Both wrap at 65,536. */
  counts(queue: number): { offered: number; used: number } {
    const [offered, used] = [1, 2].map((area) => this.memory.read(this.#areaOf(queue, area) + 2, 2));
    return { offered, used };
  }

  /** An entry of the used ring. */
  used(queue: number, position: number): { head: number; length: number } {
    const entry = this.#areaOf(queue, 2) + 4 + 8 * (position % this.size);
    return { head: this.memory.read(entry, 4), length: this.memory.read(entry + 4, 4) };
  }

  /** Puts a request in a queue, with no notification. Its buffers go at `address`, and its indirect table after them. */
  offer(queue: number, head: number, parts: readonly Part[], address: number): void {
    const { memory } = this;
    const table = parts.reduce<number>((end, part) => end + lengthOf(part), address);
    parts.reduce<number>((start, part, i) => {
      const isWritable = typeof part === 'number';
      const flags = (isWritable ? Flag.write : 0) | (i + 1 < parts.length ? Flag.next : 0);
      if (isWritable) memory.fill(start, part, 0);
      else memory.writeBytes(start, part);
      this.#describe(table + i * DESCRIPTOR_SIZE, start, lengthOf(part), flags, i + 1);
      return start + lengthOf(part);
    }, address);
    const descriptor = this.#areaOf(queue, 0) + head * DESCRIPTOR_SIZE;
    this.#describe(descriptor, table, parts.length * DESCRIPTOR_SIZE, Flag.indirect, 0);
    const [available, { offered }] = [this.#areaOf(queue, 1), this.counts(queue)];
    memory.write(available + 4 + 2 * (offered % this.size), 2, head);
    memory.write(available + 2, 2, offered + 1);
  }

  #areaOf(queue: number, area: number): number {
    const { address, tableLength } = this.placeOf(queue);
    return address + area * tableLength;
  }

  #describe(at: number, address: number, length: number, flags: number, next: number): void {
    this.memory.write64(at, BigInt(address));
    this.memory.write(at + 8, 4, length);
    this.memory.write(at + 12, 4, flags | (next << 16));
  }
}
