import { t } from '@qom/properties';
import { defineDevice, IsaDevice } from '../../index.js';

/** Lets a guest power the machine off with an exit status of its choice. */
export class IsaDebugExit extends defineDevice(IsaDevice, {
  name: 'isa-debug-exit',
  description: 'Powers the machine off, with the status (value << 1) | 1, when it is written to',
  defaults: { iobase: 0x501 },
  properties: {
    iosize: { type: t.uint32.range(1, 0x10000), default: 2, description: 'How many ports it takes' },
  },
  regions: {
    registers: { size: 'iosize', description: 'The ports, which all do the same', names: { 0: 'EXIT' } },
  },
}) {
  /** Reads as zero. */
  read(): number {
    return 0;
  }

  /** Powers off. The status is cut to the eight bits that a process can exit with. */
  write(_offset: number, _width: number, value: number): void {
    this.machine.requestShutdown(((value << 1) | 1) & 0xff);
  }
}
