import { t } from '@qom/properties';
import { defineEvent } from './declarations.js';

const cause = {
  guest: { type: t.bool, description: 'Whether the guest asked for it' },
  reason: t.enum(['host-qmp-quit', 'host-qmp-system-reset', 'host-signal', 'guest-shutdown', 'guest-reset']),
};

export const migrationStatus = t.enum(['setup', 'active', 'completed', 'failed']);

/** The events that every monitor has. */
export const events = {
  stop: defineEvent({ name: 'STOP', description: 'The machine has been paused' }),
  resume: defineEvent({ name: 'RESUME', description: 'The machine has been set running' }),
  reset: defineEvent({ name: 'RESET', description: 'The machine has been reset', data: cause }),
  shutdown: defineEvent({ name: 'SHUTDOWN', description: 'The machine is powering off', data: cause }),
  deviceDeleted: defineEvent({
    name: 'DEVICE_DELETED',
    description: 'A device has been unplugged',
    data: {
      device: { type: t.optional(t.string), description: 'Its id, if it had one' },
      path: { type: t.string, description: 'The path that it had' },
    },
  }),
  migration: defineEvent({
    name: 'MIGRATION',
    description: "A migration has changed status, and the capability 'events' is on",
    data: { status: migrationStatus },
  }),
};
