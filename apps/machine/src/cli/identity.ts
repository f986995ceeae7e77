import type { Machine } from '@qom/devices';
import { is } from '@qom/kernel';
import type { MachineIdentity } from '@qom/monitor';
import { t } from '@qom/properties';
import { IsaPc } from '../boards/isapc.js';
import { setMessagePrefix } from './host/exit.js';
import type { CommandLine } from './options/command-line.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** The machine's name and the process's, from `-name`. */
export function namesIn(line: CommandLine): { guest?: string; process?: string } {
  const members = { guest: t.string, process: t.string, 'debug-threads': t.bool };
  return Object.assign({}, ...line.all('name').map((option) => option.read(members, 'guest'))) as object;
}

/** What the monitors tell a launcher about the machine. */
export function identityOf(line: CommandLine, machine: Machine): MachineIdentity {
  const uuid = line.last('uuid');
  if (uuid && !UUID.test(uuid.text))
    throw uuid.refuse('A UUID is hex digits in groups of 8, 4, 4, 4 and 12, with dashes between them.');
  return {
    name: namesIn(line).guest,
    uuid: uuid?.text.toLowerCase(),
    arch: is(machine, IsaPc) ? 'i386' : 'riscv64',
    threadId: process.pid,
  };
}

/** Puts what `-msg` asks for in front of every message from now on. */
export function styleMessages(line: CommandLine): void {
  const members = { timestamp: t.bool, 'guest-name': t.bool };
  const style = line
    .all('msg')
    .map((option) => option.read(members))
    .reduce((all, each) => ({ ...all, ...each }), {});
  const name = style['guest-name'] && namesIn(line).guest;
  setMessagePrefix(() => `${style.timestamp ? `${new Date().toISOString()} ` : ''}${name ? `${name} ` : ''}`);
}
