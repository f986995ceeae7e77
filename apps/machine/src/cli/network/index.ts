import { HubPort, Netdev, t, type Machine } from '@qom/devices';
import { is, suggest } from '@qom/kernel';
import { badOption } from '../errors.js';
import type { Feature } from '../feature.js';
import type { Option } from '../options/option.js';
import { unsupported } from '../options/unsupported.js';
import { FilterDump } from './filter-dump.js';
import { StreamNetdev } from './stream.js';

const COMMON = { type: t.string, id: t.string };
const QEMU_ONLY = [
  'tap',
  'bridge',
  'socket',
  'dgram',
  'l2tpv3',
  'vde',
  'netmap',
  'passt',
  'af-xdp',
  'vhost-user',
  'vhost-vdpa',
];
const INSTEAD = 'Use -netdev stream to reach another machine or a program such as passt, or -netdev hubport.';

function hubPort(option: Option, machine: Machine): Netdev {
  const { hubid, netdev } = option.read({ ...COMMON, hubid: t.int32, netdev: t.string }, 'type');
  if (hubid === undefined) throw badOption("A hub's port needs a 'hubid'.");
  return new HubPort({ hubid, netdev: t.link(Netdev).parse(netdev ?? '', "'netdev'", machine) });
}

function stream(option: Option): Netdev {
  const items = option.read(
    {
      ...COMMON,
      server: t.bool,
      'addr.type': t.enum(['unix', 'inet']),
      'addr.path': t.string,
      'addr.host': t.string,
      'addr.port': t.uint16,
      reconnect: t.uint16,
      'reconnect-ms': t.uint32.range(0, 2 ** 31 - 1),
    },
    'type',
  );
  const { server, 'addr.type': kind, 'addr.path': location, 'addr.host': host, 'addr.port': port } = items;
  const isUnix = kind === 'unix' && !!location && host === undefined && port === undefined;
  if (!isUnix && !(kind === 'inet' && port !== undefined && location === undefined))
    throw badOption(
      'A stream takes addr.type=unix,addr.path=PATH or addr.type=inet,addr.port=PORT[,addr.host=HOST].',
    );
  const reconnect = items['reconnect-ms'] ?? 1000 * (items.reconnect ?? 0);
  if (server && reconnect) throw badOption("Only a client can 'reconnect'.");
  return new StreamNetdev({ location, host: host || undefined, port, server, reconnect });
}

const KINDS = new Map([
  ['hubport', hubPort],
  ['stream', stream],
]);

function addNetdev(machine: Machine, option: Option): Netdev {
  const { type = '', id } = option.items('type').values as Record<string, string | undefined>;
  if (type === 'user')
    throw badOption(`There is no -netdev user: QEMU's user-mode network is not supported. ${INSTEAD}`);
  if (QEMU_ONLY.includes(type)) throw unsupported(`'-netdev ${type}'`, INSTEAD);
  const make = KINDS.get(type);
  if (!make)
    throw badOption(`There is no netdev type '${type}'.${suggest(type, KINDS.keys()) || ` ${INSTEAD}`}`);
  if (id === undefined) throw badOption("A netdev needs an 'id'.");
  return machine.addObject(id, make(option, machine));
}

const made = new WeakMap<Option, Netdev>();

/** `-netdev`, and the captures of `-object filter-dump`. */
export const networks: Feature = {
  help: ({ name, text }) =>
    name === 'netdev' && text === 'help'
      ? `Types of netdev:\n${[...KINDS.keys()].map((kind) => `  ${kind}\n`).join('')}`
      : undefined,
  provide({ machine, line }) {
    for (const option of line.all('netdev'))
      made.set(
        option,
        option.blaming(() => addNetdev(machine, option)),
      );
  },
  async open({ line }) {
    for (const option of line.all('netdev')) {
      const netdev = made.get(option);
      if (is(netdev, StreamNetdev))
        await netdev.open().catch((error: unknown) => Promise.reject(option.blame(error)));
    }
  },
  begin({ machine }) {
    for (const object of machine.objects.children.values()) if (is(object, FilterDump)) object.begin();
  },
};
