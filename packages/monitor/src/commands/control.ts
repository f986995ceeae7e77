import { QomError } from '@qom/kernel';
import { t, type Infer } from '@qom/properties';
import { defineCommand, type Command } from '../declarations.js';
import { events } from '../events.js';
import type { Monitor } from '../monitor.js';

const statusInfo = t.struct({
  status: t.enum(['prelaunch', 'inmigrate', 'running', 'paused', 'postmigrate', 'shutdown', 'debug']),
  singlestep: t.bool,
  running: t.bool,
});

export function statusOf({ machine: { status }, _pausedAs, _migration }: Monitor): Infer<typeof statusInfo> {
  if (_migration.awaited) return { status: 'inmigrate', singlestep: false, running: false };
  const stopped = status === 'paused' || status === 'prelaunch';
  return { status: (stopped && _pausedAs) || status, singlestep: false, running: status === 'running' };
}

/** While a snapshot is awaited, this only settles whether the machine will run once it has come. */
function setRunning({ machine, _migration: { awaited } }: Monitor, runs: boolean): void {
  if (awaited) awaited.runs = runs;
  else if (runs) machine.resume();
  else machine.pause();
}

export const controlCommands: Command[] = [
  defineCommand({
    name: 'query-status',
    description: 'Says whether the machine is running',
    returns: statusInfo,
    run: (_, monitor) => statusOf(monitor),
  }),
  defineCommand({
    name: 'stop',
    description: 'Pauses the machine',
    run: (_, monitor) => setRunning(monitor, false),
  }),
  defineCommand({
    name: 'cont',
    description: 'Sets the machine running',
    run: (_, monitor) => setRunning(monitor, true),
  }),
  defineCommand({
    name: 'system_reset',
    description: 'Gives the machine a cold reset',
    run: (_, { machine }) => machine.reset(),
  }),
  defineCommand({
    name: 'quit',
    description: 'Ends the application',
    run(_, monitor) {
      const { host } = monitor;
      if (!host.quit) throw new QomError('not-supported', "This monitor's host cannot quit.");
      monitor.emit(events.shutdown, { guest: false, reason: 'host-qmp-quit' });
      queueMicrotask(() => host.quit!());
    },
  }),
];
