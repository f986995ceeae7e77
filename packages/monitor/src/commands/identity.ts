import { Cpu } from '@qom/devices';
import { is } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineCommand, type Command } from '../declarations.js';
import type { Monitor } from '../monitor.js';

const NO_UUID = '00000000-0000-0000-0000-000000000000';

const archOf = ({ host }: Monitor): string => host.identity?.arch ?? 'none';

/** What launchers ask of a machine that they have just started. */
export const identityCommands: Command[] = [
  defineCommand({
    name: 'query-name',
    description: "Gives the machine's name, if it has one",
    returns: t.struct({ name: t.optional(t.string) }),
    run: (_, { host }) => ({ name: host.identity?.name }),
  }),
  defineCommand({
    name: 'query-uuid',
    description: "Gives the machine's UUID, which is all zeros unless it was given one",
    returns: t.struct({ UUID: t.string }),
    run: (_, { host }) => ({ UUID: host.identity?.uuid ?? NO_UUID }),
  }),
  defineCommand({
    name: 'query-kvm',
    description: 'Says that there is no KVM',
    returns: t.struct({ enabled: t.bool, present: t.bool }),
    run: () => ({ enabled: false, present: false }),
  }),
  defineCommand({
    name: 'query-target',
    description: "Gives QEMU's name for the machine's architecture",
    returns: t.struct({ arch: t.string }),
    run: (_, monitor) => ({ arch: archOf(monitor) }),
  }),
  defineCommand({
    name: 'query-cpus-fast',
    description: 'Lists the CPUs, which all run on one thread',
    returns: t.array(
      t.struct({
        'cpu-index': t.uint32,
        'qom-path': t.string,
        'thread-id': t.uint32,
        props: t.struct({ 'core-id': t.uint32 }),
        target: t.string,
      }),
    ),
    run: (_, monitor) =>
      [...monitor.machine.devices]
        .filter((device) => is(device, Cpu))
        .map(({ path }, index) => ({
          'cpu-index': index,
          'qom-path': path,
          'thread-id': monitor.host.identity?.threadId ?? 0,
          props: { 'core-id': index },
          target: archOf(monitor),
        })),
  }),
];
