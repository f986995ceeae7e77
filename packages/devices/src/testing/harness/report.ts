import type { LogEntry } from '../../machine/log.js';
import type { Machine } from '../../machine/machine.js';
import { cpusOf } from '../../machine/running.js';
import type { Faults } from './faults.js';
import { stamp, type History } from './history.js';
import type { Terminal } from './terminal.js';

const [LINES, LONGEST_LINE, ERRORS] = [20, 200, 8];

const section = (title: string, rows: readonly string[]): string[] =>
  rows.length > 0 ? [[`${title}:`, ...rows.map((row) => `  ${row}`)].join('\n')] : [];

/** A guest's text, which can then neither drive a terminal nor fill one. */
function tame(line: string): string {
  const end = line.length > LONGEST_LINE ? `...${line.slice(-LONGEST_LINE)}` : line;
  return end.replace(/[^\P{Cc}\t]/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function consoleSection(terminal: Terminal, index: number): string[] {
  const { chardev } = terminal;
  const text = terminal.text(LINES * LONGEST_LINE);
  const lines = text ? text.replace(/\n$/, '').split('\n').slice(-LINES) : [];
  const rows = lines.map((line) => `| ${tame(line)}`);
  if (index === 0 && !text) rows.push('It has shown nothing.');
  if (chardev.pendingInput > 0) rows.push(`The guest has not taken ${chardev.pendingInput} bytes of input.`);
  return section(index === 0 ? 'Console' : `Console ${chardev.childName ?? index}`, rows);
}

function errorRows(log: readonly LogEntry[]): string[] {
  const rows = log.slice(-ERRORS).map(({ kind, time, path, message }) => {
    return `${stamp(time)} ${path}: ${kind === 'unimplemented' ? 'Not modelled: ' : ''}${tame(message)}`;
  });
  return log.length > ERRORS ? ['...', ...rows] : rows;
}

/** Whether the guest is spinning or waiting, and whether anything could still end that. */
export function activityOf(machine: Machine): string {
  if (cpusOf(machine).some(({ halted }) => !halted)) return 'A CPU is running.';
  const idle = machine.clock.pendingTimers === 0;
  if (!machine.cpu) return idle ? 'No timer is running.' : '';
  return `Every CPU is waiting for an interrupt${idle ? ', and no timer is running' : ''}.`;
}

/** What led up to now, for the message of a wait that has failed. */
export function report(terminals: readonly Terminal[], history: History, faults: Faults): string[] {
  const injected = [...faults.injected].map(([{ hits }, what]) => `${what}, hits: ${hits}`);
  return [
    ...terminals.flatMap(consoleSection),
    ...section('Guest errors', errorRows(history.log)),
    ...section('Injected faults', injected),
    ...section('Last accesses', history.accesses()),
  ];
}
