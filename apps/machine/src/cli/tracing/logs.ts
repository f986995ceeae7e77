import type { LogEntry, Machine } from '@qom/devices';
import { hex } from '../../loaders/program.js';
import { printable } from '../errors.js';
import type { OutputFile } from '../host/output-file.js';
import { timestamp } from './events.js';
import type { LogItem } from './names.js';

const ITEM_OF = { 'guest-error': 'guest_errors', unimplemented: 'unimp' } as const;

/** Writes the chosen logs to `file`, beginning with what the machine has logged already. */
export function showLogs(machine: Machine, items: readonly LogItem[], file: OutputFile): void {
  const show = ({ kind, time, path, message }: LogEntry): void => {
    if (items.includes(ITEM_OF[kind]))
      file.write(`${timestamp(time)} ${kind} ${printable(`${path} ${message}`)}\n`);
  };
  machine.log.forEach(show);
  machine.on('log', show);
  if (!items.includes('guest_errors')) return;
  machine.memory.onFault((address, width, direction, region) => {
    const why = region ? `refused by '${region.name}'` : 'unmapped';
    const message = `Invalid ${direction} of ${width} ${width === 1 ? 'byte' : 'bytes'} at ${hex(address)}: ${why}`;
    show({ kind: 'guest-error', time: machine.clock.now, path: machine.path, message });
  });
}
