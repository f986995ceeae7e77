import { QomError } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineCommand, type Command } from '../declarations.js';
import { events } from '../events.js';

export const queryStatus = defineCommand({
  name: 'query-status',
  description: 'Says whether the machine is running',
  returns: t.struct({
    status: t.enum(['prelaunch', 'running', 'paused', 'postmigrate', 'shutdown']),
    singlestep: t.bool,
    running: t.bool,
  }),
  run(_, { machine: { status }, _pausedAs }) {
    const stopped = status === 'paused' || status === 'prelaunch';
    return { status: (stopped && _pausedAs) || status, singlestep: false, running: status === 'running' };
  },
});

export const controlCommands: Command[] = [
  queryStatus,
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
