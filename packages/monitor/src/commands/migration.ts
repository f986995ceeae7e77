import { loadSnapshot, saveSnapshot, streamSnapshot } from '@qom/devices';
import { QomError } from '@qom/kernel';
import { t, type Infer } from '@qom/properties';
import { defineCommand, type Command } from '../declarations.js';
import { events, migrationStatus } from '../events.js';
import type { Monitor } from '../monitor.js';
import { messageOf } from '../strings.js';

const migrationInfo = t.struct({ status: t.optional(migrationStatus), 'error-desc': t.optional(t.string) });
const capabilityList = t.array(t.struct({ capability: t.enum(['events']), state: t.bool }));
const uri = { type: t.string, description: 'file:PATH' };
const filename = { type: t.string, description: 'A path on the host' };

/** What a monitor remembers about migration. */
export interface MigrationState {
  /** Whether a client has asked for MIGRATION events. */
  events: boolean;
  last: Infer<typeof migrationInfo>;
  /** Set while the machine waits for a snapshot. */
  awaited?: { runs: boolean };
}

/**
 * Pauses a machine until a snapshot is loaded through its monitor, as `-incoming defer` does. Its status is
 * `inmigrate` meanwhile. `runs` says whether it then runs, which `cont` and `stop` can change.
 */
export function deferIncoming(monitor: Monitor, { runs }: { readonly runs: boolean }): void {
  monitor.machine.pause();
  monitor._migration.awaited = { runs };
}

function save({ machine, host }: Monitor, path: string): void {
  if (host.writeSnapshot) return host.writeSnapshot(path, streamSnapshot(machine, host.snapshotOptions));
  if (!host.writeFile) throw new QomError('not-supported', "This monitor's host cannot write files.");
  host.writeFile(path, saveSnapshot(machine));
}

function load(monitor: Monitor, path: string): void {
  const { machine, host } = monitor;
  if (host.readSnapshot)
    host.readSnapshot(path, (snapshot) => loadSnapshot(machine, snapshot, host.snapshotOptions));
  else if (host.readFile) loadSnapshot(machine, host.readFile(path));
  else throw new QomError('not-supported', "This monitor's host cannot read files.");
  const { awaited } = monitor._migration;
  monitor._pausedAs = awaited ? 'paused' : undefined;
  monitor._migration.awaited = undefined;
  if (awaited?.runs) machine.resume();
}

function pathOf(uri: string): string {
  const path = /^file:(.+)$/s.exec(uri)?.[1];
  if (path) return path;
  throw new QomError('bad-value', `A migration's address must be file:PATH, not '${uri}'.`);
}

/** Runs a transfer, and reports its status as it goes. */
function migrate(monitor: Monitor, transfer: () => void): void {
  const state = monitor._migration;
  const report = (status: Infer<typeof migrationStatus>, why?: string): void => {
    state.last = { status, 'error-desc': why };
    if (state.events) monitor.emit(events.migration, { status });
  };
  report('setup');
  report('active');
  try {
    transfer();
  } catch (error) {
    report('failed', messageOf(error));
    throw error;
  }
  report('completed');
}

export const migrationCommands: Command[] = [
  defineCommand({
    name: 'query-migrate',
    description: 'Says how the last migration ended',
    returns: migrationInfo,
    run: (_, monitor) => monitor._migration.last,
  }),
  defineCommand({
    name: 'migrate',
    description: 'Saves the machine to a file and pauses it; that is complete when the reply comes',
    arguments: { uri, detach: { type: t.optional(t.bool), description: 'Ignored, as in QEMU' } },
    run({ uri }, monitor) {
      migrate(monitor, () => {
        save(monitor, pathOf(uri));
        monitor.machine.pause();
        monitor._pausedAs = 'postmigrate';
      });
    },
  }),
  defineCommand({
    name: 'migrate-incoming',
    description: 'Loads the machine from a file that migrate or savevm wrote',
    arguments: { uri },
    run: ({ uri }, monitor) => migrate(monitor, () => load(monitor, pathOf(uri))),
  }),
  defineCommand({
    name: 'migrate-set-capabilities',
    description: 'Turns MIGRATION events on or off',
    arguments: { capabilities: capabilityList },
    run({ capabilities }, monitor) {
      for (const { state } of capabilities) monitor._migration.events = state;
    },
  }),
  defineCommand({
    name: 'query-migrate-capabilities',
    description: 'Says whether MIGRATION events are on',
    returns: capabilityList,
    run: (_, monitor) => [{ capability: 'events' as const, state: monitor._migration.events }],
  }),
  defineCommand({
    name: 'savevm',
    description: 'Saves the machine to a file, and lets it carry on',
    arguments: { filename },
    run: ({ filename }, monitor) => save(monitor, filename),
  }),
  defineCommand({
    name: 'loadvm',
    description: 'Loads the machine from a file; one that is refused changes nothing',
    arguments: { filename },
    run: ({ filename }, monitor) => load(monitor, filename),
  }),
];
