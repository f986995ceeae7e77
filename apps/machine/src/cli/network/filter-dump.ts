import { capturePackets, Machine, Netdev, t } from '@qom/devices';
import { cast, QomObject } from '@qom/kernel';
import { defineObject } from '@qom/properties';
import { badOption } from '../errors.js';
import { OutputFile } from '../host/output-file.js';

/** QEMU names a direction as the back end sees it. */
const SENDERS = { all: undefined, rx: 'guest', tx: 'host' } as const;

/** Writes a network's frames to a file that tcpdump reads. */
export class FilterDump extends defineObject(QomObject, {
  name: 'filter-dump',
  description: "Writes a network's frames to a pcap file",
  userCreatable: true,
  properties: {
    netdev: { type: t.link(Netdev), description: 'The network' },
    file: { type: t.string, description: 'The capture' },
    maxlen: {
      type: t.uint32.range(1, 262_144),
      default: 65_536,
      description: 'The most bytes of each frame',
    },
    queue: {
      type: t.enum(['all', 'rx', 'tx']),
      default: 'all',
      description: 'Which frames: rx for those from the guest, and tx for those to it',
    },
  },
}) {
  #output!: OutputFile;

  /** Opens the file. It is emptied when the machine starts, or at once if the machine has. */
  constructor(options: { file: string; netdev?: Netdev }) {
    super(options);
    try {
      this.#capture();
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** Always true: its properties are fixed when it is created. */
  get realized(): boolean {
    return true;
  }

  /** Empties the file, and lets the capture through. */
  begin(): void {
    this.#output.begin();
  }

  #capture(): void {
    const { netdev, maxlen } = this;
    if (!netdev) throw badOption("A capture needs a 'netdev'.");
    const machine = cast(netdev.root.children.get('machine'), Machine);
    const output = (this.#output = new OutputFile(this.file));
    this.onFinalize(() => output.close());
    const options = { maxlen, sender: SENDERS[this.queue] };
    this.onFinalize(capturePackets(netdev, machine.clock, (bytes) => output.write(bytes), options));
    // Its id may yet be refused, which closes the file untouched.
    if (machine.realized) queueMicrotask(() => this.begin());
  }
}
