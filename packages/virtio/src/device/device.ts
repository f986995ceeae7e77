import { defineDevice, defineKey, Device, isDisplaced, Machine, partsOf, t, TEST_BENCH } from '@qom/devices';
import type { Bus, ResetKind, TestBench, Width } from '@qom/devices';
import { is, QomError, suggest, type QomObject } from '@qom/kernel';
import { reset } from '@qom/resettable';
import { Feature, MAX_QUEUE_SIZE } from '../queue/ring.js';
import type { Virtqueue } from '../queue/virtqueue.js';
import { VirtioBus } from '../facilities/bus.js';
import { Facilities, type Personality } from '../facilities/facilities.js';
import { virtioState } from '../facilities/state.js';
import { bench } from './bench.js';

/** The MMIO transport has room for no more. */
const MAX_CONFIG_SIZE = 0x100;
const MAX_QUEUES = 1024;
/** The feature bits that the specification keeps for the queues and the transports. */
const RESERVED_BITS = { first: 24, last: 49 };

/** The size of a queue, or of each in an array of them. */
export interface VirtqueueShape {
  /** How many entries it suggests to the driver: a power of two, up to 1,024. */
  readonly size: number;
  /** How many queues there are of this name; 1 if left out. */
  readonly count?: number;
}

function checkShape(name: string, { size }: VirtqueueShape): void {
  if (size >= 1 && size <= MAX_QUEUE_SIZE && (size & (size - 1)) === 0) return;
  throw new QomError(
    'bad-value',
    `The size of the queue '${name}' must be a power of two up to 1024, not ${size}.`,
  );
}

export const virtioId = /* @__PURE__ */ defineKey({
  description: 'Its device id in the virtio specification',
  type: t.uint16.range(1, 0xffff),
});

export const features = /* @__PURE__ */ defineKey({
  description: 'The features that it offers: the bit of each, by name',
  each: t.uint8.range(0, 63),
  check(bits) {
    const names = new Map<number, string>();
    for (const [name, bit] of Object.entries(bits)) {
      if (bit >= RESERVED_BITS.first && bit <= RESERVED_BITS.last)
        throw new Error(`gives '${name}' bit ${bit}, but a device's own bits are 0 to 23 and 50 to 63.`);
      if (names.has(bit)) throw new Error(`gives bit ${bit} to both '${names.get(bit)}' and '${name}'.`);
      names.set(bit, name);
    }
  },
});

const virtqueues = /* @__PURE__ */ defineKey({
  description: 'Its queues, in the order of their numbers',
  each: t.struct({ size: t.uint16, count: t.optional(t.uint16) }),
  check(shapes, { timers, lines }) {
    const callers = [...timers, ...lines.filter(({ direction }) => direction === 'input')];
    for (const [name, shape] of Object.entries(shapes)) {
      checkShape(name, shape);
      const hook = handlerName(name);
      const rival = callers.find((caller) => handlerName(caller.name) === hook);
      if (!rival && !(hook in Device.prototype) && hook !== 'onPropertyChange') continue;
      const owner = rival ? `the timer or input '${rival.name}'` : 'every device';
      throw new Error(`The queue '${name}' would call '${hook}', which is a method of ${owner}. Rename it.`);
    }
  },
});

const handlerName = (queue: string): string => `on${queue[0].toUpperCase()}${queue.slice(1)}`;

/** The handlers of a region named `config`. */
interface ConfigHandlers {
  readConfig(offset: number, width: Width): number;
  writeConfig?(offset: number, width: Width, value: number): void;
}

/**
 * The base of every virtio device. A subclass declares its `virtioId`, its `features` and its `virtqueues`,
 * and a region named `config` if it has a configuration. A notification of the queue `requests` calls
 * `onRequests(queue)`. A driver's reset of the device is a warm reset.
 */
export class VirtioDevice extends defineDevice(Device, {
  name: 'virtio-device',
  description: 'A virtio device, on any transport',
  abstract: true,
  bus: VirtioBus,
  keys: { virtioId, features, virtqueues },
  masters: { dma: 'Reaches the queues and their buffers' },
  state: { virtio: { type: virtioState, description: 'Its status, accepted features and queues' } },
}) {
  /** How the test kit mounts it: in a modern slot, with RAM at 0. The conformance check makes random requests. */
  static readonly [TEST_BENCH]: TestBench<VirtioDevice> = bench;
  #facilities: Facilities | undefined;

  /** Whether the driver has set the device up, and has not broken it since. */
  get running(): boolean {
    return this.#facilities?.running ?? false;
  }

  /** Whether the driver has accepted a declared feature, or `version1`: the interface of virtio 1.0 and later. */
  accepted(feature: string): boolean {
    const bits: Record<string, number> = features.of(this);
    const bit = feature === 'version1' ? Feature.version1 : Object.hasOwn(bits, feature) ? bits[feature] : -1;
    if (bit >= 0) return this.#working.accepted(bit);
    throw new QomError(
      'not-found',
      `${this} has no feature '${feature}'.${suggest(feature, Object.keys(bits))}`,
    );
  }

  /** A queue by its declared name and, in an array of them, its position. */
  virtqueue(name: string, position: number = 0): Virtqueue {
    const { queues } = this.#working;
    const first = queues.findIndex((queue) => queue.name === name);
    if (queues[first + position]?.name === name) return queues[first + position];
    const problem =
      first < 0 ? `.${suggest(name, Object.keys(virtqueues.of(this)))}` : ` at position ${position}.`;
    throw new QomError('not-found', `${this} has no queue '${name}'${problem}`);
  }

  /** Realizes it on `bus`, or else on the transport that it is part of, or else on the first that is free. */
  override realize(bus?: Bus): void {
    super.realize(bus ?? this.#freeBus());
  }

  /** Clears the status, the features and the queues. An override calls `super`. */
  override resetEnter(kind: ResetKind): void {
    super.resetEnter(kind);
    this.#working.clear();
  }

  /** Takes the interrupt away. An override calls `super`. */
  override resetHold(kind: ResetKind): void {
    super.resetHold(kind);
    this.bus._link.onInterrupt();
  }

  /** Tells the driver that the configuration has changed. */
  protected configChanged(): void {
    this.#working.configChanged();
  }

  /** Logs a guest's mistake that no reply can report, and stops the device until the driver resets it. */
  protected needsReset(why: string): void {
    this.#working.break(why);
  }

  /** Whether a declared feature is offered. Override it if that depends on the properties. */
  protected offers(_feature: string): boolean {
    return true;
  }

  /** The shape of a declared queue. Override it if that depends on the properties. */
  protected shapeOf(queue: string): VirtqueueShape {
    return virtqueues.of(this)[queue];
  }

  /** Joins the transport. An override calls `super`. */
  protected override attach(): void {
    const { bus } = this;
    const [other] = bus.devices;
    if (other) throw new QomError('bus-full', `${bus} takes one device, and has ${other}.`);
    bus._facilities = this.#facilities = new Facilities(this, this.#personality(), bus._link);
    this.#facilities.clear();
    this.untilUnrealize(() => {
      bus._facilities = undefined;
      bus._link.onInterrupt();
    });
  }

  /** Refuses state that has other queues. An override calls `super`. */
  protected override checkState(): void {
    const [there, here] = [this.virtio.rings.length, this.#working.queues.length];
    if (there !== here) throw new Error(`It has ${there} queues there, and ${here} here.`);
  }

  get #working(): Facilities {
    if (this.#facilities) return this.#facilities;
    throw new QomError('not-realized', `${this} is not realized, so it has no queues.`);
  }

  #freeBus(): Bus | undefined {
    const siblings = [...(this.parent?.children.values() ?? [])];
    let above: QomObject | undefined = this.parent;
    while (above && !is(above, Machine)) above = above.parent;
    const buses = (above?.buses ?? []).filter((bus) => is(bus, VirtioBus));
    const isFree = (bus: Bus): boolean => bus.devices.size === 0 && !isDisplaced(bus.parent as Device);
    const chosen = buses.find((bus) => siblings.includes(bus)) ?? buses.find(isFree);
    if (chosen || buses.length === 0) return chosen;
    throw new QomError(
      'bus-full',
      `${this} needs a free virtio-mmio slot, and all are taken. Try it over PCI.`,
    );
  }

  #personality(): Personality {
    const members = this as unknown as Record<string, unknown> & ConfigHandlers;
    const queues = Object.keys(virtqueues.of(this)).flatMap((name) => {
      const { size, count = 1 } = this.shapeOf(name);
      checkShape(name, { size });
      if (typeof members[handlerName(name)] !== 'function')
        throw new QomError(
          'bad-method',
          `${this} needs a method '${handlerName(name)}' for its queue '${name}'.`,
        );
      return Array.from({ length: count }, () => ({ name, size }));
    });
    if (queues.length > MAX_QUEUES)
      throw new QomError('bad-value', `${this} has ${queues.length} queues, and the most is ${MAX_QUEUES}.`);
    const configSize = partsOf(this).regions.find(({ name }) => name === 'config')?.size ?? 0;
    if (configSize > MAX_CONFIG_SIZE)
      throw new QomError(
        'bad-value',
        `The region 'config' of ${this} has more than ${MAX_CONFIG_SIZE} bytes.`,
      );
    return {
      id: virtioId.of(this),
      features: Object.entries(features.of(this)).flatMap(([name, bit]) => (this.offers(name) ? [bit] : [])),
      queues,
      configSize,
      readConfig: (offset, width) => members.readConfig(offset, width),
      writeConfig: (offset, width, value) => members.writeConfig?.(offset, width, value),
      kick: (queue) => (members[handlerName(queue.name)] as (queue: Virtqueue) => void).call(this, queue),
      reset: () => reset(this, 'warm'),
    };
  }
}
