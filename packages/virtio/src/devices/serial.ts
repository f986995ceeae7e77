import { Bus, defineDevice, defineStruct, t, type ResetKind } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { VirtioDevice, type VirtqueueShape } from '../device/device.js';
import type { Virtqueue } from '../queue/virtqueue.js';
import { overPci } from '../device/over-pci.js';
import type { VirtioSerialPort } from './serial-port.js';

const Message = /* @__PURE__ */ defineStruct({ port: t.uint32, event: t.uint16, value: t.uint16 });
const Event = { deviceReady: 0, add: 1, remove: 2, portReady: 3, console: 4, open: 6, name: 7 };
const PORT_QUEUE_SIZE = 128;
const MAX_PORTS = 511;
/** Enough to announce and describe every port once. */
const MAX_MESSAGES = 4 * MAX_PORTS;
/** The number of port 1's first queue. Port 0 has the first two, and the control queues come between. */
const FIRST_EXTRA_QUEUE = 4;

/** The bus of a {@link VirtioSerial}'s ports, which can come and go at any time. */
export class VirtioSerialBus extends defineObject(Bus, {
  name: 'virtio-serial-bus',
  description: 'The ports of a virtio-serial device',
}) {
  /** @internal */
  readonly _ports = new Map<number, VirtioSerialPort>();
}

/** Holds consoles and other ports (virtio 1.2, section 5.3), which plug into its bus. */
export class VirtioSerial extends defineDevice(VirtioDevice, {
  name: 'virtio-serial-device',
  description: 'A virtio device that holds consoles and serial ports',
  virtioId: 3,
  features: { multiport: 1, emergencyWrite: 2 },
  virtqueues: {
    receive: { size: PORT_QUEUE_SIZE },
    transmit: { size: PORT_QUEUE_SIZE },
    controlReceive: { size: 32 },
    controlTransmit: { size: 32 },
    ports: { size: PORT_QUEUE_SIZE, count: 60 },
  },
  properties: {
    maxPorts: {
      name: 'max_ports',
      type: t.uint32.range(1, MAX_PORTS),
      default: 31,
      description: 'The most ports',
    },
  },
  families: { '*': { type: VirtioSerialBus, description: 'Its bus, which is named after its id' } },
  registers: {
    consoleSize: { region: 'config', offset: 0, size: 4, access: 'read-only', description: 'Not offered' },
    portLimit: { region: 'config', offset: 4, size: 4, access: 'read-only', description: 'The most ports' },
    emergency: {
      region: 'config',
      offset: 8,
      size: 4,
      access: 'write-only',
      description: 'Sends one character',
    },
  },
  state: {
    announced: { type: t.bool, description: 'Whether the driver has asked for the ports' },
    outbox: {
      type: t.array(t.struct({ port: t.uint32, event: t.uint16 }), { maxLength: MAX_MESSAGES }),
      description: 'The messages that wait for a buffer',
    },
  },
  regions: { config: { size: 12, description: 'Its configuration' } },
}) {
  #ports: ReadonlyMap<number, VirtioSerialPort> = new Map();

  /** Delivers port 0's input. */
  onReceive(): void {
    this.#ports.get(0)?._receive();
  }

  /** Sends port 0's output. */
  onTransmit(queue: Virtqueue): void {
    this.#transmit(0, queue);
  }

  /** Does the same for the other ports, which have a pair of queues each. */
  onPorts(queue: Virtqueue): void {
    const number = 1 + ((queue.index - FIRST_EXTRA_QUEUE) >> 1);
    if (queue.index % 2 === 0) this.#ports.get(number)?._receive();
    else this.#transmit(number, queue);
  }

  /** Gives the driver the messages that are waiting. */
  onControlReceive(queue: Virtqueue): void {
    for (let buffer; this.outbox.length > 0 && (buffer = queue.take());) {
      const { port, event } = this.outbox.shift()!;
      buffer.write(Message.encode({ port, event, value: 1 }));
      if (event === Event.name)
        buffer.write(new TextEncoder().encode(`${this.#ports.get(port)?.portName ?? ''}\0`));
      buffer.finish();
    }
  }

  /** Acts on the driver's messages. */
  onControlTransmit(queue: Virtqueue): void {
    for (const request of queue) {
      const bytes = request.read(Message.size);
      request.finish();
      if (bytes.length < Message.size) this.guestError(`A control message has only ${bytes.length} bytes`);
      else this.#obey(Message.decode(bytes));
    }
  }

  /** Sends one character to the first console, even before any queue is set up. */
  onEmergencyWrite(value: number): void {
    [...this.#ports.values()].find((port) => port.isConsole)?.chardev?.put(value & 0xff);
  }

  /** Puts the number of ports in the configuration. */
  override resetEnter(kind: ResetKind): void {
    super.resetEnter(kind);
    this.portLimit.value = this.maxPorts;
  }

  /** @internal */
  _queuesOf(number: number): { receive: Virtqueue; transmit: Virtqueue } {
    if (number === 0) return { receive: this.virtqueue('receive'), transmit: this.virtqueue('transmit') };
    const first = 2 * (number - 1);
    return { receive: this.virtqueue('ports', first), transmit: this.virtqueue('ports', first + 1) };
  }

  /** @internal */
  _portChanged(number: number, isPresent: boolean): void {
    if (!this.realized) return;
    const { transmit } = this._queuesOf(number);
    if (!isPresent) for (const request of [...transmit.pending, ...transmit]) request.finish();
    if (this.announced) this.#tell(number, isPresent ? Event.add : Event.remove);
  }

  /** With one port, there is nothing to announce. */
  protected override offers(feature: string): boolean {
    return feature !== 'multiport' || this.maxPorts > 1;
  }

  /** Each port after the first has a pair of queues in `ports`. */
  protected override shapeOf(queue: string): VirtqueueShape {
    return queue === 'ports'
      ? { size: PORT_QUEUE_SIZE, count: 2 * (this.maxPorts - 1) }
      : super.shapeOf(queue);
  }

  /** Adds the bus, which is `ID.0` if this device or its PCI function has an id. */
  protected override onRealize(): void {
    const named = [this, this.parent!].find((device) => device.parent === this.machine.peripheral);
    const name = `${named?.childName ?? 'virtio-serial-bus'}.0`;
    this.#ports = this.addChild(name, new VirtioSerialBus())._ports;
    this.untilUnrealize(() => this.children.has(name) && this.removeChild(name));
  }

  #transmit(number: number, queue: Virtqueue): void {
    const port = this.#ports.get(number);
    if (port) port._transmit();
    else for (const request of queue) request.finish();
  }

  #obey({ port: number, event, value }: { port: number; event: number; value: number }): void {
    const port = this.#ports.get(number);
    if (event === Event.deviceReady) {
      this.announced = value !== 0;
      if (this.announced) for (const each of this.#ports.keys()) this.#tell(each, Event.add);
    } else if (!port) this.guestError(`A control message is for port ${number}, which is not there`);
    else if (event === Event.open) {
      port.open = value !== 0;
      port._receive();
    } else if (event !== Event.portReady) this.guestError(`A control message has the unknown event ${event}`);
    else if (value !== 0) {
      if (port.isConsole) this.#tell(number, Event.console);
      if (port.portName) this.#tell(number, Event.name);
      this.#tell(number, Event.open);
    }
  }

  #tell(port: number, event: number): void {
    if (this.outbox.length === MAX_MESSAGES) return this.needsReset('The driver takes no control messages');
    this.outbox.push({ port, event });
    this.onControlReceive(this.virtqueue('controlReceive'));
  }
}

/** {@link VirtioSerial} over PCI. */
export class VirtioSerialPci extends overPci(VirtioSerial) {}
