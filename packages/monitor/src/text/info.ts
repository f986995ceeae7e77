import { formatDrives, formatNetdevs } from '../commands/backends.js';
import { filenameOf } from '../commands/chardevs.js';
import { statusOf } from '../commands/control.js';
import { listPci } from '../commands/pci.js';
import { formatHelp } from '../format/help.js';
import { formatPci } from '../format/pci.js';
import { formatDevice, formatMtree, formatQomTree, formatQtree } from '../format/trees.js';
import { findDevice, findObject } from '../lookup.js';
import type { Monitor } from '../monitor.js';
import { productOf } from '../product.js';
import { joinLines } from '../strings.js';
import type { TextCommand } from './command.js';

function showStatus(monitor: Monitor): string {
  const { status, running } = statusOf(monitor);
  return `VM status: ${running || status === 'paused' ? status : `paused (${status})`}\n`;
}

function showMigration(monitor: Monitor): string {
  const { status = 'none', 'error-desc': why } = monitor._migration.last;
  return joinLines([`Migration status: ${status}${why ? ` (${why})` : ''}`]);
}

export const infoCommands: TextCommand[] = [
  {
    name: 'info qtree',
    usage: '',
    description: 'Shows the buses and their devices',
    run: ({ machine }) => formatQtree(machine),
  },
  {
    name: 'info qom-tree',
    usage: '[PATH]',
    description: 'Shows the composition tree',
    run: ({ machine }, path = '/machine') => formatQomTree(findObject(machine, path)),
  },
  {
    name: 'info mtree',
    usage: '',
    description: 'Shows the memory and port maps',
    run: ({ machine }) => formatMtree(machine),
  },
  {
    name: 'info device',
    usage: 'DEVICE',
    description: "Shows a device's properties, state, register fields, lines, regions and timers",
    run: ({ machine }, name) => formatDevice(findDevice(machine, name)),
  },
  {
    name: 'info pci',
    usage: '',
    description: 'Lists the PCI devices',
    run: ({ machine }) => formatPci(listPci(machine)),
  },
  {
    name: 'info qdm',
    usage: '',
    description: 'Lists the types of device',
    run: ({ machine }) => formatHelp(machine.types, 'device'),
  },
  {
    name: 'info chardev',
    usage: '',
    description: 'Lists the character devices',
    run: ({ machine }) =>
      joinLines(
        Array.from(machine.chardevs.children, ([id, chardev]) => `${id}: filename=${filenameOf(chardev)}`),
      ),
  },
  {
    name: 'info block',
    usage: '',
    description: 'Lists the drives',
    run: ({ machine }) => formatDrives(machine),
  },
  {
    name: 'info network',
    usage: '',
    description: 'Lists the networks',
    run: ({ machine }) => formatNetdevs(machine),
  },
  {
    name: 'info status',
    usage: '',
    description: 'Says whether the machine is running',
    run: showStatus,
  },
  {
    name: 'info migrate',
    usage: '',
    description: 'Says how the last migration ended',
    run: showMigration,
  },
  {
    name: 'info log',
    usage: '',
    description: "Shows the guest's newest mistakes, and its uses of what is not modelled",
    run: ({ machine }) =>
      joinLines(machine.log.map(({ time, kind, path, message }) => `${time} ns ${kind} ${path}: ${message}`)),
  },
  {
    name: 'info version',
    usage: '',
    description: 'Shows the version',
    run: (monitor) => joinLines([productOf(monitor)]),
  },
];
