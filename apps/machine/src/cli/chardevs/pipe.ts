import { closeSync, existsSync, fstatSync, openSync, constants } from 'node:fs';
import { Socket } from 'node:net';
import { t } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { onHost } from '../errors.js';
import { beforeExit, deliveredBriefly, onFinish } from '../host/exit.js';
import { HostChardev } from './host-chardev.js';
import { relay, streamPeer } from './peer.js';

/** Opens both ends, so that this waits for nobody, and outlasts each reader and writer. */
function openPipe(path: string, side: 'readable' | 'writable'): Socket {
  return onHost(`open '${path}'`, () => {
    const fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
    if (fstatSync(fd).isFIFO())
      return new Socket({ fd, readable: false, writable: false, [side]: true }).pause();
    closeSync(fd);
    throw new Error('it is not a named pipe, as mkfifo makes');
  });
}

/** A pair of named pipes, as Zephyr's test runner uses for a console. */
export class PipeChardev extends defineObject(HostChardev, {
  name: 'chardev-pipe',
  description: 'The named pipes PATH.in and PATH.out, or else PATH for both ways',
  properties: { location: { name: 'path', type: t.string, description: 'What the names begin with' } },
}) {
  #input!: Socket;
  #output!: Socket;

  get filename(): string {
    return 'pipe';
  }

  override async open(): Promise<void> {
    const pair = [`${this.location}.in`, `${this.location}.out`];
    const [from, to] = pair.every(existsSync) ? pair : [this.location, this.location];
    const input = (this.#input = openPipe(from, 'readable'));
    this.onFinalize(() => input.destroy());
    const output = (this.#output = openPipe(to, 'writable'));
    this.onFinalize(() => void deliveredBriefly(output).then(() => output.destroy()));
    await super.open();
    this.onFinalize(onFinish(() => input.pause()));
    this.onFinalize(beforeExit(() => deliveredBriefly(output)));
  }

  override begin(): void {
    relay(this.#input, this.#output, this.accept(streamPeer(this.#input, this.#output)));
    this.#input.resume();
    super.begin();
  }
}
