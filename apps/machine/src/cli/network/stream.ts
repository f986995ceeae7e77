import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { Netdev, t } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { listenOnPath, listenOnPort, socketPath } from '../chardevs/listen.js';
import { hostError } from '../errors.js';
import { beforeExit, deliveredBriefly, warn } from '../host/exit.js';

/** Each frame follows its length, which is four bytes, big-endian. */
const PREFIX = 4;
/** How much output may wait for the peer before the guest's frames do. */
const HIGH_WATER = 2 ** 20;

/** Frames on a socket, with QEMU's framing. It has one peer at a time; with none, the guest's frames are lost. */
export class StreamNetdev extends defineObject(Netdev, {
  name: 'netdev-stream',
  description: 'Ethernet frames on a Unix or TCP socket',
  properties: {
    location: { name: 'path', type: t.optional(t.string), description: 'The path of a Unix socket' },
    host: { type: t.string, default: '127.0.0.1', description: 'The TCP address' },
    port: { type: t.optional(t.uint16), description: 'The TCP port' },
    server: { type: t.bool, default: false, description: 'Whether it listens, and does not connect' },
    reconnect: {
      type: t.uint32,
      default: 0,
      description: 'Milliseconds between tries to connect; 0 tries once',
    },
  },
}) {
  #socket: Socket | undefined;
  /** What the peer has sent, and the guest has not been given. */
  #input: Buffer = Buffer.alloc(0);

  /** Where it leads, as `info network` shows it. */
  get filename(): string {
    return this.location === undefined ? `tcp:${this.host}:${this.port}` : `unix:${this.location}`;
  }

  /** Listens, or connects. */
  async open(): Promise<void> {
    this.onFinalize(beforeExit(async () => this.#socket && deliveredBriefly(this.#socket)));
    this.onFinalize(() => this.#socket?.destroy());
    try {
      await (this.server ? this.#listen() : this.#connect());
    } catch (error) {
      throw hostError(`${this.server ? 'listen on' : 'connect to'} ${this.filename}`, error);
    }
  }

  protected override canSend(): boolean {
    return (this.#socket?.writableLength ?? 0) < HIGH_WATER;
  }

  protected send(frame: Uint8Array): void {
    if (!this.#socket?.writable) return;
    const packet = Buffer.allocUnsafe(PREFIX + frame.length);
    packet.set(frame, packet.writeUInt32BE(frame.length));
    this.#socket.write(packet);
  }

  protected override onInputDrained(): void {
    this.#deliver();
  }

  async #listen(): Promise<void> {
    const listener = createServer((socket) => this.#talkTo(socket));
    listener.maxConnections = 1;
    await (this.location
      ? listenOnPath(listener, this.location)
      : listenOnPort(listener, this.host, this.port!));
    listener.on('error', (error) => warn(hostError('accept a peer', error).message));
    this.onFinalize(() => listener.close());
  }

  async #connect(): Promise<void> {
    const socket = connect(
      this.location ? { path: socketPath(this.location) } : { host: this.host, port: this.port! },
    );
    socket.once('connect', () => this.#talkTo(socket));
    if (!this.reconnect) return void (await once(socket, 'connect'));
    const again = (): void => void (this.finalized || this.#connect());
    socket.on('error', () => {}).on('close', () => setTimeout(again, this.reconnect));
  }

  #talkTo(socket: Socket): void {
    this.#socket = socket;
    // Half a frame from the last peer must not meet this one's first bytes.
    this.#input = Buffer.alloc(0);
    // A peer that fails is closed, and that is all that needs to be known of it.
    socket.setNoDelay(true).on('error', () => {});
    socket.on('data', (chunk: Buffer) => {
      this.#input = this.#input.length > 0 ? Buffer.concat([this.#input, chunk]) : chunk;
      this.#deliver();
    });
    socket.on('drain', () => this.resumeOutput());
    socket.on('close', () => {
      if (this.#socket === socket) this.#socket = undefined;
      this.resumeOutput();
    });
  }

  #deliver(): void {
    while (this.#input.length >= PREFIX) {
      const length = this.#input.readUInt32BE();
      if (length > this.maxFrameLength) {
        warn(
          `The peer on ${this.filename} sent a frame of ${length} bytes, which is too long. It is disconnected.`,
        );
        this.#input = Buffer.alloc(0);
        return void this.#socket?.destroy();
      }
      if (this.#input.length < PREFIX + length) break;
      const frame = this.#input.subarray(PREFIX, PREFIX + length);
      this.#input = this.#input.subarray(PREFIX + length);
      if (length > 0 && !this.feed(frame)) return void this.#socket?.pause();
    }
    this.#socket?.resume();
  }
}
