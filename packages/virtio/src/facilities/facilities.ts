import type { Dma, Width } from '@qom/devices';
import { Feature, freshRing, hex, MAX_QUEUE_SIZE, type QueueHost, type Ring } from '../queue/ring.js';
import { Virtqueue } from '../queue/virtqueue.js';
import { Interrupt, Status, type VirtioState } from './state.js';

/** What the facilities need of their device. */
export interface Owner {
  readonly virtio: VirtioState;
  readonly dma: Dma;
  readonly realized: boolean;
  guestError(message: string): void;
}

/** A device's declaration and behaviour, once its properties are known. */
export interface Personality {
  readonly id: number;
  /** The bits of its own features. */
  readonly features: readonly number[];
  readonly queues: readonly { readonly name: string; readonly size: number }[];
  readonly configSize: number;
  readConfig(offset: number, width: Width): number;
  writeConfig(offset: number, width: Width, value: number): void;
  kick(queue: Virtqueue): void;
  reset(): void;
}

/** What a device needs of its transport. */
export interface Link {
  /** Whether the driver sees the interface from before virtio 1.0. */
  readonly isLegacy: boolean;
  /** Runs when {@link Facilities.interrupts} may have changed. */
  onInterrupt(): void;
}

/** What a driver can read or write, wherever a transport puts it. A number is one of a ring's `halves`. */
export type Field =
  | 'offeredSelect'
  | 'offered'
  | 'acceptedSelect'
  | 'accepted'
  | 'status'
  | 'generation'
  | 'queueCount'
  | 'queueSelect'
  | 'queueSize'
  | 'queueReady'
  | 'queueReset'
  | number;

const wordsOf = (bits: readonly number[]): number[] =>
  [0, 1].map((word) => bits.reduce((sum, bit) => (bit >> 5 === word ? (sum | (1 << bit)) >>> 0 : sum), 0));

/**
 * The basic facilities of a virtio device (virtio 1.2, chapter 2): status, features, notifications,
 * configuration and queues. This is all that a transport sees of a device, and all that a queue does.
 */
export class Facilities implements QueueHost {
  readonly queues: readonly Virtqueue[];
  readonly #offered: readonly number[];

  constructor(
    private readonly owner: Owner,
    readonly personality: Personality,
    private readonly link: Link,
  ) {
    const ofTransport = link.isLegacy
      ? [Feature.notifyOnEmpty, Feature.anyLayout]
      : [Feature.version1, Feature.ringReset];
    const own = personality.features.filter((bit) => bit < 32 || !link.isLegacy);
    this.#offered = wordsOf([...own, Feature.indirectDescriptors, Feature.eventIndex, ...ofTransport]);
    this.queues = personality.queues.map(({ name }, index) => new Virtqueue(this, name, index));
  }

  /** The interrupt status. */
  get interrupts(): number {
    return this.owner.virtio.interrupts;
  }

  /** The queue that the driver has selected, if there is such a one. */
  get selected(): Ring | undefined {
    const { rings, queueSelect } = this.owner.virtio;
    return rings[queueSelect];
  }

  get working(): boolean {
    return this.owner.realized && !this.owner.virtio.broken;
  }

  /** Whether the driver has said that it is ready. */
  get running(): boolean {
    return this.working && (this.owner.virtio.status & Status.driverOk) !== 0;
  }

  /** Gives the device its queues, once a reset has cleared its state. */
  clear(): void {
    this.owner.virtio.rings = this.personality.queues.map(({ size }) => freshRing(size));
  }

  get(field: Field): number {
    const state = this.owner.virtio;
    if (typeof field === 'number') return this.selected?.halves[field] ?? 0;
    switch (field) {
      case 'offered':
        return this.#offered[state.offeredSelect] ?? 0;
      case 'accepted':
        return state.accepted[state.acceptedSelect] ?? 0;
      case 'status':
        return state.status | (state.broken ? Status.needsReset : 0);
      case 'queueCount':
        return this.queues.length;
      case 'queueSize':
        return this.selected?.size ?? 0;
      case 'queueReady':
        return Number(this.selected?.ready ?? false);
      case 'queueReset':
        return 0;
      default:
        return state[field];
    }
  }

  set(field: Field, value: number): void {
    const state = this.owner.virtio;
    switch (field) {
      case 'offeredSelect':
      case 'acceptedSelect':
        return void (state[field] = value >>> 0);
      case 'queueSelect':
        return void (state.queueSelect = Math.min(value >>> 0, 0xffff));
      case 'accepted':
        return this.#accept(value >>> 0);
      case 'status':
        return this.#setStatus(value & 0xff);
      case 'offered':
      case 'generation':
      case 'queueCount':
        return this.owner.guestError('Write to a read-only register');
      default:
        return this.#setOfQueue(field, value >>> 0);
    }
  }

  /** The driver's notice that a queue has new requests. */
  kick(index: number): void {
    const queue = this.queues[index];
    if (queue?.ready) this.personality.kick(queue);
    else if (this.working) this.owner.guestError(`Notification of queue ${index}, which is not set up`);
  }

  /** Clears bits of the interrupt status. */
  acknowledge(bits: number): void {
    this.owner.virtio.interrupts &= ~bits;
    this.link.onInterrupt();
  }

  /** Reads the device's configuration. Beyond its end, all bits are set. */
  readConfig(offset: number, width: Width): number {
    return this.#isInConfig(offset, width)
      ? this.personality.readConfig(offset, width)
      : 2 ** (8 * width) - 1;
  }

  writeConfig(offset: number, width: Width, value: number): void {
    if (this.#isInConfig(offset, width)) this.personality.writeConfig(offset, width, value);
  }

  /** Tells the driver that the configuration, or the status, has changed. */
  configChanged(): void {
    const state = this.owner.virtio;
    state.generation = (state.generation + 1) & 0xff;
    // Drivers are used to QEMU, which sets both bits.
    if (state.status & Status.driverOk) this.#interrupt(Interrupt.queue | Interrupt.configuration);
  }

  ring(index: number): Ring {
    return this.owner.virtio.rings[index];
  }

  accepted(bit: number): boolean {
    return ((this.owner.virtio.accepted[bit >> 5] >>> bit) & 1) === 1;
  }

  // Only memory will do, so no transfer can run another device's handler, or reset this one midway.
  reaches(address: number, length: number, what: string): boolean {
    if (this.owner.dma.isMemory(address, length)) return true;
    this.break(`${what} of ${length} bytes at ${hex(address)} is not in memory that the device may reach`);
    return false;
  }

  read(address: number, into: Uint8Array, what: string): boolean {
    if (!this.reaches(address, into.length, what)) return false;
    return this.owner.dma.readBytes(address, into) || this.#lost(what);
  }

  write(address: number, data: Uint8Array, what: string): boolean {
    if (!this.reaches(address, data.length, what)) return false;
    return this.owner.dma.writeBytes(address, data) || this.#lost(what);
  }

  break(why: string): void {
    if (!this.working) return;
    this.owner.virtio.broken = true;
    this.owner.guestError(`${why}. The device needs a reset`);
    this.configChanged();
  }

  onUsed(interrupt: boolean): void {
    if (!this.running) this.owner.guestError('The driver made a request before it set DRIVER_OK');
    if (interrupt) this.#interrupt(Interrupt.queue);
  }

  #lost(what: string): false {
    this.break(`${what} could not be transferred`);
    return false;
  }

  #interrupt(bits: number): void {
    this.owner.virtio.interrupts |= bits;
    this.link.onInterrupt();
  }

  #isInConfig(offset: number, width: Width): boolean {
    const { configSize } = this.personality;
    if (offset + width <= configSize) return true;
    this.owner.guestError(`Access to offset ${hex(offset)} of a configuration of ${configSize} bytes`);
    return false;
  }

  #accept(bits: number): void {
    const { status, accepted, acceptedSelect } = this.owner.virtio;
    if (status & Status.featuresOk)
      return this.owner.guestError('The driver changed its features after FEATURES_OK');
    const offered = this.#offered[acceptedSelect] ?? 0;
    const stray = (bits & ~offered) >>> 0;
    if (stray)
      this.owner.guestError(
        `The driver accepted features ${hex(stray)} of word ${acceptedSelect}, which are not offered`,
      );
    if (acceptedSelect < accepted.length) accepted[acceptedSelect] = (bits & offered) >>> 0;
  }

  #setStatus(status: number): void {
    if (status === 0) return this.personality.reset();
    const state = this.owner.virtio;
    const rising = status & ~state.status;
    state.status = status;
    if (!(rising & Status.driverOk)) return;
    if (!this.link.isLegacy && !this.accepted(Feature.version1))
      this.owner.guestError('The driver uses the modern interface without accepting VIRTIO_F_VERSION_1');
    // What the host has for the guest may now go into buffers that were offered earlier.
    for (const queue of this.queues) if (queue.ready) this.personality.kick(queue);
  }

  #setOfQueue(field: 'queueSize' | 'queueReady' | 'queueReset' | number, value: number): void {
    const { rings, queueSelect: index } = this.owner.virtio;
    const ring = this.selected;
    if (!ring) return this.owner.guestError(`There is no queue ${index} to set up`);
    if (field === 'queueReset') {
      if (value === 1) rings[index] = freshRing(this.personality.queues[index].size);
    } else if (field === 'queueReady') {
      if (value & 1) ring.ready = true;
      else rings[index] = { ...freshRing(ring.size), halves: ring.halves };
    } else if (ring.ready)
      this.owner.guestError(`The driver changed ${this.queues[index]} while it was in use`);
    else if (field !== 'queueSize') ring.halves[field] = value;
    else if (value >= 1 && value <= MAX_QUEUE_SIZE) ring.size = value;
    else this.owner.guestError(`A queue has 1 to ${MAX_QUEUE_SIZE} entries, not ${value}`);
  }
}
