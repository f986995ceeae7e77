import { once } from 'node:events';
import { fstatSync } from 'node:fs';
import { connect, createServer, Socket, type AddressInfo, type Server } from 'node:net';
import { t } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { badOption, hostError } from '../errors.js';
import { beforeExit, deliveredBriefly, onFinish, warn } from '../host/exit.js';
import { HostChardev } from './host-chardev.js';
import { listenOnPath, listenOnPort, socketPath } from './listen.js';
import { relay, streamPeer } from './peer.js';

/** How many clients a socket holds at once. More are disconnected as they come. */
const MAX_CLIENTS = 64;

/**
 * Node closes a socket when a write fails, with its input unread. This discards the output in place of
 * that, so that what a client sent before it left still counts, and closes it at the end of that input.
 */
function outliveWriteErrors(socket: Socket): void {
  const [write, writev] = [socket._write.bind(socket), socket._writev!.bind(socket)];
  let isDeaf = false;
  const closeIfDone = (): void => void (isDeaf && socket.readableEnded && socket.destroy());
  const forgiving = (done: () => void) => (error?: Error | null) => {
    isDeaf ||= !!error;
    done();
    closeIfDone();
  };
  socket._write = (chunk, encoding, done) => write(chunk, encoding, forgiving(done));
  socket._writev = (chunks, done) => writev(chunks, forgiving(done));
  socket.on('end', closeIfDone);
}

/** A Unix or TCP socket. A monitor talks to all of its clients at once, and a device to one at a time. */
export class SocketChardev extends defineObject(HostChardev, {
  name: 'chardev-socket',
  description: 'A Unix or TCP socket',
  properties: {
    location: { name: 'path', type: t.optional(t.string), description: 'The path of a Unix socket' },
    host: { type: t.optional(t.string), description: 'The TCP address; loopback unless it is given' },
    port: { type: t.optional(t.uint16), description: 'The TCP port; 0 takes a free one' },
    fd: {
      type: t.optional(t.uint32.range(0, 2 ** 31 - 1)),
      description: 'A socket that the process has inherited: connected, or with server=on listening',
    },
    server: { type: t.bool, default: false, description: 'Whether it listens, and does not connect' },
    wait: {
      type: t.bool,
      default: true,
      description: 'Whether the machine starts only once a client has come',
    },
    nodelay: { type: t.bool, default: true, description: 'Whether small TCP writes are sent at once' },
  },
}) {
  #listener: Server | undefined;
  readonly #active = new Set<Socket>();
  /** Clients that came before the machine began, or while the device had another. */
  readonly #waiting = new Set<Socket>();
  #begun = false;

  get filename(): string {
    return `${this.#active.size ? '' : 'disconnected:'}${this.#address}${this.server ? ',server=on' : ''}`;
  }

  get #host(): string {
    return this.host || '127.0.0.1';
  }

  get #address(): string {
    if (this.fd !== undefined) return `fd:${this.fd}`;
    if (this.location !== undefined) return `unix:${this.location}`;
    const port = (this.#listener?.address() as AddressInfo | null | undefined)?.port ?? this.port;
    return `tcp:${this.#host.includes(':') ? `[${this.#host}]` : this.#host}:${port}`;
  }

  override async open(): Promise<void> {
    const places = [this.location || undefined, this.port, this.fd].filter((each) => each !== undefined);
    if (places.length !== 1 || (this.host !== undefined && this.port === undefined))
      throw badOption("A socket takes either a 'path', or a 'port' and perhaps a 'host', or an 'fd'.");
    this.onFinalize(() => this.#close());
    await super.open();
    this.onFinalize(onFinish(() => this.#active.forEach((socket) => socket.pause())));
    this.onFinalize(beforeExit(() => Promise.all([...this.#active].map(deliveredBriefly))));
    try {
      if (this.fd !== undefined && !fstatSync(this.fd).isSocket())
        throw new Error('it is not an inherited socket');
      await (this.server ? this.#listen() : this.#connect());
    } catch (error) {
      throw hostError(`${this.server ? 'listen on' : 'connect to'} ${this.#address}`, error);
    }
  }

  override async ready(): Promise<void> {
    if (!this.server || !this.wait || this.#waiting.size > 0) return;
    warn(`Waiting for a connection on ${this.#address}`);
    await once(this.#listener!, 'connection');
  }

  override begin(): void {
    this.#begun = true;
    this.#admit();
    super.begin();
  }

  async #listen(): Promise<void> {
    const listener = createServer({ allowHalfOpen: true }, (socket) => this.#welcome(socket));
    listener.maxConnections = MAX_CLIENTS;
    if (this.fd !== undefined) await once(listener.listen({ fd: this.fd }), 'listening');
    else if (this.location) await listenOnPath(listener, this.location);
    else await listenOnPort(listener, this.#host, this.port!);
    this.#listener = listener.on('error', (error) => warn(hostError('accept a client', error).message));
  }

  async #connect(): Promise<void> {
    if (this.fd !== undefined)
      return this.#welcome(new Socket({ fd: this.fd, allowHalfOpen: true, readable: true, writable: true }));
    const target = this.location
      ? { path: socketPath(this.location) }
      : { host: this.#host, port: this.port! };
    const socket = connect({ ...target, allowHalfOpen: true });
    await once(socket, 'connect');
    this.#welcome(socket);
  }

  #welcome(socket: Socket): void {
    // A client that fails is closed, and that is all that needs to be known of it.
    socket.setNoDelay(this.nodelay).on('error', () => {});
    socket.on('close', () => this.#waiting.delete(socket));
    outliveWriteErrors(socket);
    this.#waiting.add(socket);
    this.#admit();
  }

  #admit(): void {
    // A device's client that has ended its input may have gone altogether, so it yields to a new one.
    if (!this.isServed && this.#waiting.size > 0)
      for (const socket of this.#active) if (socket.readableEnded) socket.destroy();
    for (const socket of this.#waiting) {
      if (!this.#begun || (this.#active.size > 0 && !this.isServed)) return;
      this.#waiting.delete(socket);
      this.#active.add(socket);
      this.#talkTo(socket);
    }
  }

  #talkTo(socket: Socket): void {
    const handler = this.accept(streamPeer(socket, socket));
    relay(socket, socket, handler);
    socket.on('end', () => this.#admit());
    socket.on('close', () => {
      this.#active.delete(socket);
      handler.onClose?.();
      this.#admit();
    });
    // A client may send nothing and end its input while it waits.
    if (socket.readableEnded) handler.onEnd?.();
  }

  #close(): void {
    this.#begun = false;
    this.#listener?.close();
    for (const socket of [...this.#waiting, ...this.#active])
      void deliveredBriefly(socket).then(() => socket.destroy());
  }
}
