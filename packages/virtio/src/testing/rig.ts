import { defineDevice, runUntil, SECOND, SysBusDevice, timeHeld } from '@qom/devices';
import type { Clock, Machine, OutputLine, Width } from '@qom/devices';
import { mount, type MountOptions } from '@qom/devices/testing';
import { checkKeys, isSubtype, QomError, suggest } from '@qom/kernel';
import { provideSlot } from '../device/bench.js';
import { features, VirtioDevice } from '../device/device.js';
import { overPci } from '../device/over-pci.js';
import { Driver, lengthOf, type Part } from '../driver/driver.js';
import { DESCRIPTOR_SIZE } from '../queue/chain.js';

const QUEUE_SIZE = 64;
/** The rings come first in the driver's memory, and the buffers after them. */
const BASE = 2 ** 36;
const RINGS_LENGTH = 2 ** 22;
const BUFFERS_LENGTH = 2 ** 27;
const TRANSPORTS = ['mmio', 'mmio-legacy', 'pci'];

/** A buffer of a request: bytes or text for the device to read, or else how many bytes it may write. */
export type RequestPart = Uint8Array | string | number;

/** A request that has been put in a queue. */
export interface Submission {
  /** What the device wrote, once it has finished the request. */
  readonly reply: Uint8Array | undefined;
}

/** How {@link mountVirtio} plays the driver. */
export interface VirtioRigOptions {
  /** What the device is on; `mmio` unless given. */
  readonly transport?: 'mmio' | 'mmio-legacy' | 'pci';
  /** The features to accept, by their declared names; by default, all that are offered. */
  readonly features?: readonly string[];
}

interface Outstanding {
  readonly queue: number;
  readonly head: number;
  readonly start: number;
  readonly end: number;
  readonly replyAt: number;
  reply?: Uint8Array;
}

const DriverMemory = /* @__PURE__ */ defineDevice(SysBusDevice, {
  name: 'virtio-test-memory',
  description: "A test driver's rings and buffers",
  regions: { memory: { size: RINGS_LENGTH + BUFFERS_LENGTH, memory: 'ram' } },
});

/** A virtio device in a machine of its own, and a driver that has set it up. Each queue holds 64 requests. */
export class VirtioRig<D extends VirtioDevice = VirtioDevice> implements Disposable {
  /** The device. */
  readonly device: D;
  /** The machine around it. */
  readonly machine: Machine;
  /** The machine's clock. */
  readonly clock: Clock;
  /** The transport's interrupt. */
  readonly irq: OutputLine;
  readonly #driver: Driver;
  /** Oldest first, as are their buffers. */
  #outstanding: Outstanding[] = [];
  /** For each queue, how many entries of its used ring have been looked at. */
  #seen: number[] = [];

  /** @internal */
  constructor(device: D, accepted: readonly string[] | undefined) {
    this.device = device;
    this.machine = device.machine;
    this.clock = device.clock;
    this.irq = (device.bus.parent as unknown as { irq: OutputLine }).irq;
    this.#driver = new Driver(device, BASE, QUEUE_SIZE);
    this.machine.on('load', () => this.#forget());
    this.restart(accepted);
  }

  /** The device status. Bit 6 is NEEDS_RESET. */
  get status(): number {
    return this.#driver.port.readStatus();
  }

  /** Resets the device as a driver does, and sets it up again with these features, or with all. */
  restart(accepted?: readonly string[]): void {
    const bits = features.of(this.device);
    const wanted = (accepted ?? Object.keys(bits)).map((name) => {
      if (Object.hasOwn(bits, name)) return bits[name];
      throw new QomError(
        'not-found',
        `${this.device} has no feature '${name}'.${suggest(name, Object.keys(bits))}`,
      );
    });
    this.#driver.start(this.#queueCount, (bit) => wanted.includes(bit));
    this.#forget();
  }

  /**
   * Puts a request in a queue, which is given by name or by number, and notifies the device. The readable parts
   * come first. After a load, the submissions from before it get no reply.
   */
  submit(queue: string | number, ...parts: RequestPart[]): Submission {
    const index = typeof queue === 'number' ? queue : this.device.virtqueue(queue).index;
    if (!(index in this.#seen)) throw new QomError('not-found', `${this.device} has no queue ${index}.`);
    const buffers = parts.map((part): Part =>
      typeof part === 'string' ? new TextEncoder().encode(part) : part,
    );
    this.#collect();
    const request = this.#place(index, buffers);
    this.#driver.offer(index, request.head, buffers, request.start);
    this.#outstanding.push(request);
    this.#driver.port.notify(index);
    const collect = (): void => this.#collect();
    return {
      get reply() {
        collect();
        return request.reply;
      },
    };
  }

  /** As `submit`, and gives the reply. It lets up to a second of virtual time pass for that, and then throws. */
  request(queue: string | number, ...parts: RequestPart[]): Uint8Array {
    const submission = this.submit(queue, ...parts);
    const isOver = (): boolean => submission.reply !== undefined || !this.device.running;
    if (!isOver()) runUntil(this.machine, isOver, SECOND);
    if (submission.reply) return submission.reply;
    const why = timeHeld(this.machine)
      ? 'It waits for a promise: use submit, and await runAsync.'
      : (this.machine.log.at(-1)?.message ?? 'It has had a second.');
    throw new QomError('no-reply', `${this.device} has not finished the request in queue ${queue}. ${why}`);
  }

  /** Reads and clears the interrupt status: bit 0 for a queue, and bit 1 for the configuration. */
  acknowledge(): number {
    return this.#driver.port.acknowledge();
  }

  /** Reads the device's configuration. */
  readConfig(offset: number, width: Width = 1): number {
    return this.#driver.port.readConfig(offset, width) >>> 0;
  }

  /** Writes the device's configuration. */
  writeConfig(offset: number, width: Width, value: number): void {
    this.#driver.port.writeConfig(offset, width, value);
  }

  /** Releases the machine at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.machine.dispose();
  }

  get #queueCount(): number {
    return this.device.virtio.rings.length;
  }

  #forget(): void {
    this.#outstanding = [];
    this.#seen = Array.from({ length: this.#queueCount }, (_, queue) => this.#driver.counts(queue).used);
  }

  #place(queue: number, parts: readonly Part[]): Outstanding {
    const { offered, used } = this.#driver.counts(queue);
    if (((offered - used) & 0xffff) >= QUEUE_SIZE)
      throw new QomError('queue-full', `Queue ${queue} is full.`);
    let head = offered % QUEUE_SIZE;
    while (this.#outstanding.some((other) => other.queue === queue && other.head === head))
      head = (head + 1) % QUEUE_SIZE;
    const start = this.#outstanding.at(-1)?.end ?? BASE + RINGS_LENGTH;
    const sum = (some: readonly Part[]): number =>
      some.reduce<number>((sum, part) => sum + lengthOf(part), 0);
    const end = start + sum(parts) + parts.length * DESCRIPTOR_SIZE;
    if (end > BASE + RINGS_LENGTH + BUFFERS_LENGTH)
      throw new QomError('queue-full', 'The unfinished requests of a test have 128 MiB between them.');
    return {
      queue,
      head,
      start,
      end,
      replyAt: start + sum(parts.filter((part) => typeof part !== 'number')),
    };
  }

  #collect(): void {
    const driver = this.#driver;
    this.#seen = this.#seen.map((seen, queue) => {
      for (const { used } = driver.counts(queue); seen !== used; seen = (seen + 1) & 0xffff) {
        const { head, length } = driver.used(queue, seen);
        const request = this.#outstanding.find((each) => each.queue === queue && each.head === head);
        if (request) driver.memory.readBytes(request.replyAt, (request.reply = new Uint8Array(length)));
      }
      return seen;
    });
    this.#outstanding = this.#outstanding.filter(({ reply }) => !reply);
  }
}

/** Mounts a virtio device on a transport, as `mount` does any device, and sets it up as a driver would. */
export function mountVirtio<C extends new (options: never) => VirtioDevice>(
  type: C,
  options?: MountOptions<C>,
  driver: VirtioRigOptions = {},
): VirtioRig<InstanceType<C>> {
  checkKeys(driver, ['transport', 'features'], "mountVirtio's driver");
  const { transport = 'mmio' } = driver;
  if (typeof type !== 'function' || !isSubtype(type, VirtioDevice))
    throw new QomError(
      'bad-value',
      "mountVirtio takes a class that extends VirtioDevice. For PCI, give { transport: 'pci' }.",
    );
  if (!TRANSPORTS.includes(transport))
    throw new QomError('bad-value', `The transport is one of ${TRANSPORTS.join(', ')}, not '${transport}'.`);
  const prepare = (machine: Machine): never => {
    machine.plug(new DriverMemory({ address: BASE }), { id: 'driver' });
    if (transport !== 'pci') provideSlot(machine, transport === 'mmio-legacy');
    return (typeof options === 'function' ? options(machine) : options) as never;
  };
  const device =
    transport === 'pci' ? mount(overPci(type), prepare).device.backend : mount(type, prepare).device;
  return new VirtioRig(device, driver.features);
}
