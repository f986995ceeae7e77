import { defineDevice, Netdev, t, type ResetKind } from '@qom/devices';
import { is, QomError } from '@qom/kernel';
import { setProperties, watchProperty } from '@qom/properties';
import { VirtioDevice, type VirtqueueShape } from '../device/device.js';
import type { VirtioRequest } from '../queue/request.js';
import type { Virtqueue } from '../queue/virtqueue.js';
import { overPci } from '../device/over-pci.js';
import {
  MAC_LENGTH,
  OPEN_FILTER,
  passes,
  receiveFilter,
  setMode,
  setTables,
  setVlan,
} from './network-filter.js';

/** Each frame follows a header. The longer one ends with the number of buffers that the frame is in. */
const HEADER = { short: 10, long: 12 };
const COMMAND_HEADER = 2;
const CommandClass = { receiveMode: 0, address: 1, vlan: 2, offloads: 5 };
const AddressCommand = { setTables: 0, setOwn: 1 };
const MAC_PATTERN = /^[\da-f]{2}([:-][\da-f]{2}){5}$/i;
/** Cards that are given no address count up from 52:54:00:12:34:56. */
const DEFAULT_MAC = { prefix: '52:54:00:12', first: 0x3456 };

/** A network card (virtio 1.2, section 5.1). It offloads nothing, so every frame is whole. */
export class VirtioNet extends defineDevice(VirtioDevice, {
  name: 'virtio-net-device',
  description: 'A virtio network card',
  virtioId: 1,
  features: {
    controlOffloads: 2,
    mac: 5,
    mergeBuffers: 15,
    status: 16,
    controlQueue: 17,
    controlReceive: 18,
    controlVlan: 19,
    controlReceiveExtra: 20,
    announce: 21,
    controlAddress: 23,
  },
  virtqueues: { receive: { size: 256 }, transmit: { size: 256 }, control: { size: 64 } },
  properties: {
    netdev: { type: t.link(Netdev), description: 'The network; with none, frames are discarded' },
    mac: {
      type: t.optional(t.string),
      description: 'Its address; by default the first free from 52:54:00:12:34:56',
    },
    rxQueueSize: {
      name: 'rx_queue_size',
      type: t.uint16,
      default: 256,
      description: 'The entries in its receive queue',
    },
    txQueueSize: {
      name: 'tx_queue_size',
      type: t.uint16,
      default: 256,
      description: 'The entries in its transmit queue',
    },
    linkUp: {
      type: t.bool,
      default: true,
      access: 'writable',
      description: 'Whether its cable is plugged in',
    },
  },
  registers: {
    address: {
      region: 'config',
      offset: 0,
      count: MAC_LENGTH,
      description: 'The address that it answers to',
    },
    link: {
      region: 'config',
      offset: 6,
      size: 2,
      access: 'read-only',
      fields: { up: 0 },
      description: 'Whether the link is up',
    },
  },
  state: {
    filter: { type: receiveFilter, reset: OPEN_FILTER, description: 'Which frames the driver wants' },
  },
  regions: { config: { size: 8, description: 'Its configuration' } },
}) {
  /** Delivers the frames that were waiting for buffers. */
  onReceive(): void {
    this.netdev?.pump();
  }

  /** Sends frames, for as long as the network takes them. */
  onTransmit(queue: Virtqueue): void {
    if (!queue.pending.every((request) => this.#send(request))) return;
    for (const request of queue) if (!this.#send(request)) return;
  }

  /** Carries out the driver's commands. */
  onControl(queue: Virtqueue): void {
    for (const request of queue) {
      if (request.readable < COMMAND_HEADER || request.writable < 1)
        return this.needsReset('A command lacks its header, or room for its reply');
      const [kind, command] = request.read(COMMAND_HEADER);
      const isDone = this.#obey(kind, command, request);
      if (!isDone) this.guestError(`Command ${command} of class ${kind} is unknown or malformed`);
      request.write(Uint8Array.of(isDone ? 0 : 1));
      request.finish();
    }
  }

  /** Takes its own address again. */
  override resetEnter(kind: ResetKind): void {
    super.resetEnter(kind);
    this.#setAddress(this.mac!.split(/[:-]/).map((byte) => parseInt(byte, 16)));
    this.link.up = this.linkUp;
  }

  /** The sizes of two of its queues are properties. */
  protected override shapeOf(queue: string): VirtqueueShape {
    if (queue === 'control') return super.shapeOf(queue);
    return { size: queue === 'receive' ? this.rxQueueSize : this.txQueueSize };
  }

  /** Chooses an address, and connects to the network. */
  protected override onRealize(): void {
    if (this.mac !== undefined && !MAC_PATTERN.test(this.mac))
      throw new QomError(
        'bad-value',
        `${this}: Property 'mac' must be like 52:54:00:12:34:56, not '${this.mac}'.`,
      );
    const frontend = {
      receive: (frame: Uint8Array) => this.#receive(frame),
      onWritable: () => this.onTransmit(this.virtqueue('transmit')),
      toString: () => String(this),
    };
    this.untilUnrealize(this.netdev?.connect(frontend));
    this.untilUnrealize(this.machine.on('load', () => this.#carryOn()));
    this.untilUnrealize(watchProperty(this, 'link-up', () => this.#onLinkChange()));
    if (this.mac === undefined) setProperties<VirtioNet>(this, { mac: this.#freeMac() });
  }

  /** Sends what was waiting at the save, and delivers what is waiting now. */
  #carryOn(): void {
    const transmit = this.virtqueue('transmit');
    if (transmit.pending.length > 0) this.onTransmit(transmit);
    this.netdev?.pump();
  }

  get #headerLength(): number {
    return this.accepted('version1') || this.accepted('mergeBuffers') ? HEADER.long : HEADER.short;
  }

  #freeMac(): string {
    const cards = [...this.machine.devices].filter((device) => is(device, VirtioNet));
    const taken = new Set(cards.map(({ mac }) => mac?.toLowerCase()));
    for (let number = DEFAULT_MAC.first; ; number++) {
      const mac = DEFAULT_MAC.prefix + number.toString(16).replace(/../g, ':$&');
      if (!taken.has(mac)) return mac;
    }
  }

  #setAddress(bytes: ArrayLike<number>): void {
    this.address.forEach((register, i) => (register.value = bytes[i]));
  }

  #onLinkChange(): void {
    if (!this.realized || this.link.up === this.linkUp) return;
    this.link.up = this.linkUp;
    this.configChanged();
  }

  /** Returns false if the frame must wait for the network. */
  #send(request: VirtioRequest): boolean {
    const { netdev } = this;
    const length = request.readable - this.#headerLength;
    if (length < 0) this.needsReset('A frame to send is shorter than its header');
    else if (netdev && length > netdev.maxFrameLength)
      this.guestError(`A frame of ${length} bytes is too long to send`);
    else if (netdev && this.linkUp) {
      const frame = request.read(length, this.#headerLength);
      if (frame.length > 0 && !netdev.put(frame)) return false;
    }
    request.finish();
    return true;
  }

  /** Returns false if the frame must wait for the driver. */
  #receive(frame: Uint8Array): boolean {
    if (!this.linkUp) return true;
    const queue = this.virtqueue('receive');
    if (!this.running || !queue.ready) return false;
    const own = this.address.map(({ value }) => value);
    if (!passes(this.filter, frame, own, this.accepted('controlVlan'))) return true;

    const packet = new Uint8Array(this.#headerLength + frame.length);
    packet.set(frame, this.#headerLength);
    const most = this.accepted('mergeBuffers') ? queue.size : 1;
    const held = queue.pending;
    const buffers: VirtioRequest[] = [];
    for (let room = 0; room < packet.length; room += buffers.at(-1)!.writable) {
      if (buffers.length === most) {
        this.guestError(
          `A frame of ${frame.length} bytes is lost, since the driver's buffers hold ${room} with the header`,
        );
        return true;
      }
      const buffer = held[buffers.length] ?? queue.take();
      if (buffer?.writable === 0) this.needsReset('A buffer to receive into is not writable');
      if (!buffer?.live) return false;
      buffers.push(buffer);
    }
    if (this.#headerLength === HEADER.long)
      new DataView(packet.buffer).setUint16(HEADER.short, buffers.length, true);
    buffers.reduce((done, buffer) => done + buffer.write(packet.subarray(done)), 0);
    for (const buffer of buffers) buffer.finish();
    return true;
  }

  #obey(kind: number, command: number, request: VirtioRequest): boolean {
    const length = request.readable - COMMAND_HEADER;
    const data = (count: number, offset: number): Uint8Array => request.read(count, COMMAND_HEADER + offset);
    if (kind === CommandClass.receiveMode) return setMode(this.filter, command, data);
    if (kind === CommandClass.vlan) return setVlan(this.filter, command, data);
    // There is no offload to turn on, and no announcement is ever asked for.
    if (kind === CommandClass.offloads) return command === 0 && length === 8 && !data(8, 0).some(Boolean);
    if (kind !== CommandClass.address) return false;
    if (command === AddressCommand.setTables) return setTables(this.filter, data, length);
    const address = data(MAC_LENGTH, 0);
    if (command !== AddressCommand.setOwn || length !== MAC_LENGTH || address.length !== length) return false;
    this.#setAddress(address);
    return true;
  }
}

/** {@link VirtioNet} over PCI. */
export class VirtioNetPci extends overPci(VirtioNet) {}
