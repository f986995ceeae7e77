import { QomError } from '@qom/kernel';
import { t, type Infer } from '@qom/properties';
import { defineCommand, type Command } from '../declarations.js';
import { events } from '../events.js';
import type { Monitor } from '../monitor.js';

const statusInfo = t.struct({
  status: t.enum(['prelaunch', 'running', 'paused', 'postmigrate', 'shutdown']),
  singlestep: t.bool,
  running: t.bool,
});

export function statusOf({ machine: { status }, _pausedAs }: Monitor): Infer<typeof statusInfo> {
  const stopped = status === 'paused' || status === 'prelaunch';
  return { status: (stopped && _pausedAs) || status, singlestep: false, running: status === 'running' };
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
    run: (_, { machine }) => machine.pause(),
  }),
  defineCommand({
    name: 'cont',
    description: 'Sets the machine running',
    run: (_, { machine }) => machine.resume(),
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
