import { Chardev, defineDevice, Device, MS, t, TEST_BENCH, type TestBench } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { setProperties } from '@qom/properties';
import { exercise, provideSlot } from '../device/bench.js';
import type { VirtioRequest } from '../queue/request.js';
import { VirtioSerial, VirtioSerialBus } from './serial.js';

/** How many bytes move between a buffer and the character device at a time. */
const BATCH = 4096;
/** How many bytes are sent before the guest runs again. */
const BUDGET = 2 ** 16;
const PAUSE = MS;

/** A port of a {@link VirtioSerial}: a byte stream between a character device and the guest. */
export class VirtioSerialPort extends defineDevice(Device, {
  name: 'virtserialport',
  description: 'A port of a virtio-serial device',
  bus: VirtioSerialBus,
  shared: {
    /** Whether the guest is told to use it as a console. */
    isConsole: false,
  },
  properties: {
    chardev: { type: t.link(Chardev), description: 'The other end; with none, output is discarded' },
    number: {
      name: 'nr',
      type: t.optional(t.uint32),
      description: 'Its number; by default the first that is free',
    },
    portName: {
      name: 'name',
      type: t.optional(t.string),
      description: 'The name that the guest finds it by',
    },
  },
  state: {
    open: { type: t.bool, description: 'Whether the guest has opened it' },
    sent: { type: t.uint32, description: 'How much of the oldest buffer the character device has taken' },
  },
  timers: { resume: 'Goes on after a pause in a long output' },
}) {
  /** How the test kit mounts it: on a device with two ports, whose queues the conformance check uses. */
  static readonly [TEST_BENCH]: TestBench<VirtioSerialPort> = {
    provide(machine) {
      provideSlot(machine);
      machine.plug(new VirtioSerial({ maxPorts: 2 }), { id: 'serial' });
    },
    exercise: (port, random) => exercise(port.bus.parent as VirtioSerial, random),
  };
  readonly #batch = new Uint8Array(BATCH);
  #batched = 0;
  #buffer: VirtioRequest | undefined;

  /** Goes on sending. */
  onResume(): void {
    this._transmit();
  }

  /** @internal Delivers the input that is waiting. */
  _receive(): void {
    this.chardev?.pump();
  }

  /** @internal Sends the guest's output, for as long as the character device takes it. */
  _transmit(): void {
    const queue = this.#host._queuesOf(this.number!).transmit;
    if (this.resume.pending) return;
    let [request]: (VirtioRequest | undefined)[] = queue.pending;
    if (!request) this.sent = 0;
    for (let budget = BUDGET; (request ??= queue.take());) {
      if (budget <= 0) return this.resume.startIn(PAUSE);
      const bytes = request.read(BATCH, this.sent);
      budget -= bytes.length + 1;
      for (const byte of bytes) {
        if (this.chardev?.put(byte) === false) return;
        this.sent++;
      }
      if (bytes.length > 0 && this.sent < request.readable) continue;
      this.sent = 0;
      request.finish();
      request = undefined;
    }
  }

  /** Takes a number, and connects to the character device. */
  protected override onRealize(): void {
    const number = this.number ?? this.#freeNumber();
    this.#check(number);
    const frontend = {
      canReceive: () => this.#canReceive(),
      receive: (byte: number) => this.#take(byte),
      onWritable: () => this._transmit(),
      toString: () => String(this),
    };
    this.untilUnrealize(this.chardev?.connect(frontend));
    this.untilUnrealize(this.machine.on('load', () => this.#carryOn()));
    setProperties<VirtioSerialPort>(this, { number });
    const [host, ports] = [this.#host, this.bus._ports];
    ports.set(number, this);
    host._portChanged(number, true);
    this.untilUnrealize(() => {
      ports.delete(number);
      host._portChanged(number, false);
    });
  }

  /** Sends what was waiting at the save, and delivers what is waiting now. */
  #carryOn(): void {
    if (this.#host._queuesOf(this.number!).transmit.pending.length > 0) this._transmit();
    this._receive();
  }

  get #host(): VirtioSerial {
    return this.bus.parent as VirtioSerial;
  }

  /** Port 0 is kept for a console, since a driver that knows of one port takes it for that. */
  #freeNumber(): number {
    let number = this.isConsole ? 0 : 1;
    while (this.bus._ports.has(number)) number++;
    return number;
  }

  #check(number: number): void {
    const { _ports: ports } = this.bus;
    const { maxPorts } = this.#host;
    const namesake = [...ports.values()].find(({ portName }) => portName && portName === this.portName);
    const fault =
      (number >= maxPorts && `There is no port ${number}, since 'max_ports' is ${maxPorts}`) ||
      (number === 0 && !this.isConsole && 'Port 0 is kept for a virtconsole') ||
      (ports.has(number) && `Port ${number} is taken by ${ports.get(number)}`) ||
      (namesake && `The name '${this.portName}' is taken by ${namesake}`);
    if (fault) throw new QomError('bad-value', `${this}: ${fault}.`);
  }

  #canReceive(): boolean {
    const host = this.#host;
    if (this.#buffer) return true;
    if (!this.realized || !host.running || !(host.accepted('multiport') ? this.open : this.number === 0))
      return false;
    for (const buffer of host._queuesOf(this.number!).receive) {
      if (buffer.writable > 0) {
        this.#buffer = buffer;
        return true;
      }
      this.guestError('A buffer to receive into is not writable');
      buffer.finish();
    }
    return false;
  }

  /** A buffer is given back when it is full or the input ends, so none is held between deliveries. */
  #take(byte: number): void {
    const buffer = this.#buffer!;
    this.#batch[this.#batched++] = byte;
    if (this.#batched < Math.min(BATCH, buffer.writable) && this.chardev!.pendingInput > 0) return;
    buffer.write(this.#batch.subarray(0, this.#batched));
    [this.#buffer, this.#batched] = [undefined, 0];
    buffer.finish();
  }
}

/** A port that the guest uses as a console, such as Linux's `hvc0`. */
export class VirtioConsole extends defineDevice(VirtioSerialPort, {
  name: 'virtconsole',
  description: 'A console on a virtio-serial device',
  shared: { isConsole: true },
}) {}
