import { QomError } from '@qom/kernel';
import { t, type Infer } from '@qom/properties';
import { defineCommand, type Command } from '../declarations.js';
import type { Monitor } from '../monitor.js';
import { productOf } from '../product.js';
import { qmpSchema, schemaInfo } from '../qmp/schema.js';
import { settle } from '../settle.js';
import { runLine } from '../text/run.js';

export const CAPABILITIES = ['oob'] as const;

/** The QEMU whose protocol this follows. Clients choose what to send by it. */
const QEMU_VERSION = { major: 7, minor: 2, micro: 0 };

/** A session answers this itself, so it runs only when negotiation is over. */
export const negotiate = defineCommand({
  name: 'qmp_capabilities',
  description: 'Begins a session; other commands and events wait for it',
  arguments: { enable: t.optional(t.array(t.enum(CAPABILITIES))) },
  run() {
    throw new QomError('command-not-found', 'Capabilities negotiation is already complete, command ignored');
  },
});

const versionInfo = t.struct({
  qemu: t.struct({ major: t.uint32, minor: t.uint32, micro: t.uint32 }),
  package: t.string,
});

export function versionOf(monitor: Monitor): Infer<typeof versionInfo> {
  return { qemu: QEMU_VERSION, package: productOf(monitor) };
}

export const protocolCommands: Command[] = [
  negotiate,
  defineCommand({
    name: 'query-version',
    description: 'Names this product, and the version of QEMU whose protocol it follows',
    returns: versionInfo,
    run: (_, monitor) => versionOf(monitor),
  }),
  defineCommand({
    name: 'query-commands',
    description: 'Lists the commands',
    returns: t.array(t.struct({ name: t.string })),
    run: (_, { commands }) => Array.from(commands.keys(), (name) => ({ name })),
  }),
  defineCommand({
    name: 'query-qmp-schema',
    description: 'Describes every command and event, with their types',
    returns: t.array(schemaInfo),
    run: (_, { commands, events, machine }) => qmpSchema(commands.values(), events.values(), machine.types),
  }),
  defineCommand({
    name: 'human-monitor-command',
    description: 'Runs a line of the text monitor, and returns what it prints, errors included',
    arguments: {
      'command-line': t.string,
      'cpu-index': { type: t.optional(t.uint8.range(0, 0)), description: 'A machine has one CPU at most' },
    },
    returns: t.string,
    run: (args, monitor) =>
      settle(
        () => runLine(monitor, args['command-line']),
        (text) => text.replaceAll('\n', '\r\n'),
      ),
  }),
];
