import { t } from '@qom/properties';
import { Chardev, defineDevice, IsaDevice } from '../../index.js';

const BACKLOG = 4096;

/** The Bochs debug console: each byte written to its port goes to a chardev. */
export class IsaDebugcon extends defineDevice(IsaDevice, {
  name: 'isa-debugcon',
  description: 'A debug console on one port',
  defaults: { iobase: 0xe9 },
  properties: {
    chardev: { type: t.link(Chardev), description: 'Where the bytes go' },
    readback: { type: t.uint32, default: 0xe9, description: 'What the port reads as' },
  },
  queues: {
    backlog: { capacity: BACKLOG, survives: 'any', description: 'Bytes that the chardev has not taken yet' },
  },
  regions: { registers: { size: 1, widths: [1], description: 'The port', names: { 0: 'READBACK/DATA' } } },
}) {
  /** Gives `readback`, by which a guest can tell that the console is there. */
  read(): number {
    return this.readback;
  }

  /** Sends a byte. A guest cannot be made to wait, so one that finds the backlog full is logged and lost. */
  write(_offset: number, _width: number, value: number): void {
    if (!this.backlog.push(value)) this.guestError(`The chardev is ${BACKLOG} bytes behind: output is lost`);
    this.onWritable();
  }

  /** Sends the backlog, for as long as the chardev takes it. */
  onWritable(): void {
    const { backlog, chardev } = this;
    while (backlog.length > 0 && (chardev?.put(backlog.peek()!) ?? true)) backlog.shift();
  }

  /** Connects to the chardev. A snapshot's backlog is sent once its load can no longer fail. */
  protected override onRealize(): void {
    this.untilUnrealize(this.chardev?.connect(this));
    this.untilUnrealize(this.machine.on('load', () => this.onWritable()));
  }
}
