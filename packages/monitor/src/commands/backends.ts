import { Drive, HubPort, Netdev, type Machine } from '@qom/devices';
import { is, type QomObject } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineCommand } from '../declarations.js';
import { joinLines } from '../strings.js';
import { filenameOf } from './chardevs.js';

const drivesOf = ({ objects }: Machine): [string, Drive][] =>
  [...objects.children].filter((entry): entry is [string, Drive] => is(entry[1], Drive));

/** A device's id if it has one, and otherwise its path. */
const nameOf = (machine: Machine, device: QomObject): string =>
  device.parent === machine.peripheral ? device.childName! : device.path;

export const queryBlock = defineCommand({
  name: 'query-block',
  description: 'Lists the drives',
  returns: t.array(
    t.struct({
      device: { type: t.string, description: "The drive's id" },
      qdev: { type: t.optional(t.string), description: 'The id or the path of the device that has it' },
      type: t.enum(['unknown']),
      removable: t.bool,
      locked: t.bool,
      'io-status': t.enum(['ok']),
      inserted: t.struct({
        file: t.string,
        drv: t.enum(['raw']),
        ro: t.bool,
        snapshot: { type: t.bool, description: 'Whether writes stay in memory' },
        encrypted: t.bool,
        image: t.struct({ filename: t.string, format: t.enum(['raw']), 'virtual-size': t.size }),
      }),
    }),
  ),
  run: (_, { machine }) =>
    drivesOf(machine).map(([device, drive]) => {
      const file = filenameOf(drive);
      const image = { filename: file, format: 'raw' as const, 'virtual-size': drive.capacity };
      return {
        device,
        qdev: drive.user && nameOf(machine, drive.user),
        type: 'unknown' as const,
        removable: false,
        locked: false,
        'io-status': 'ok' as const,
        inserted: {
          file,
          drv: image.format,
          ro: drive.readonly,
          snapshot: drive.snapshot,
          encrypted: false,
          image,
        },
      };
    }),
});

/** The text of `info block`. */
export function formatDrives(machine: Machine): string {
  return joinLines(
    drivesOf(machine).flatMap(([id, drive]) => [
      `${id}: ${filenameOf(drive)} (raw${drive.readonly ? ', read-only' : drive.snapshot ? ', snapshot' : ''})`,
      ...(drive.user ? [`    Attached to:      ${nameOf(machine, drive.user)}`] : []),
      `    Size:             ${drive.capacity} bytes`,
    ]),
  );
}

/** The text of `info network`. */
export function formatNetdevs({ objects }: Machine): string {
  return joinLines(
    [...objects.children].flatMap(([id, netdev]) => {
      if (!is(netdev, Netdev)) return [];
      const where = is(netdev, HubPort) ? `hub ${netdev.hubid}` : filenameOf(netdev);
      return [`${id}: ${where}`, ...(netdev.frontend ? [`    Attached to:      ${netdev.frontend}`] : [])];
    }),
  );
}
