import { t } from '@qom/properties';
import { defineDevice, Device } from '../../index.js';

export const ACK = 0xfa;
export const RESEND = 0xfe;
export const SELF_TEST_PASSED = 0xaa;
/** How many bytes a device holds for its controller. */
const BUFFER_SIZE = 16;

/** The far end of a PS/2 cable, byte by byte. A controller sends with `receive`, and fetches with `transmit`. */
export class Ps2Device extends defineDevice(Device, {
  name: 'ps2-device',
  description: 'A device on a PS/2 port',
  abstract: true,
  userCreatable: false,
  state: {
    command: { type: t.uint8, description: 'The command that is waiting for its parameter, or zero' },
    lastSent: { type: t.uint8, description: 'The byte that the controller last fetched' },
  },
  queues: {
    replies: { capacity: 4, description: 'The answer to the last command, which goes ahead of the buffer' },
    buffer: {
      capacity: BUFFER_SIZE + 1,
      description: 'Bytes for the controller, and room to mark an overrun',
    },
  },
  outputs: { ready: 'High while it has a byte to send' },
}) {
  /** Whether it has a byte to send. */
  get hasData(): boolean {
    return this.replies.length + this.buffer.length > 0;
  }

  /** Takes a byte from the controller. */
  receive(byte: number): void {
    const { command } = this;
    this.command = 0;
    if (command) this.onParameter(command, byte);
    else this.onCommand(byte);
    this.updateLines();
  }

  /** Gives the controller the next byte, or the last one again if there is none. */
  transmit(): number {
    const byte = (this.lastSent = this.replies.shift() ?? this.buffer.shift() ?? this.lastSent);
    this.updateLines();
    return byte;
  }

  /** Obeys a command. One that takes a parameter stores itself in `command`. */
  protected onCommand(_command: number): void {}

  /** Takes a command's parameter. */
  protected onParameter(_command: number, _value: number): void {}

  /** Whether the buffer can take so many more bytes. */
  protected hasRoom(count: number): boolean {
    return this.buffer.length + count <= BUFFER_SIZE;
  }

  /** Sets `ready`. */
  protected override updateLines(): void {
    this.ready.set(this.hasData);
  }
}
