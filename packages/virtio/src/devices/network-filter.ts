import { t } from '@qom/devices';
import type { Infer } from '@qom/properties';

export const MAC_LENGTH = 6;
/** With more addresses than this in a table, all of their kind pass. */
const TABLE_SIZE = 64;
const VLAN_COUNT = 4096;
const VLAN_TAG = 0x8100;
/** The switches of the receive filter, in the order of their commands. */
const MODES = [
  'promiscuous',
  'allMulticast',
  'allUnicast',
  'noMulticast',
  'noUnicast',
  'noBroadcast',
] as const;

const table = /* @__PURE__ */ t.struct({
  addresses: t.array(t.bytes(MAC_LENGTH), { maxLength: TABLE_SIZE }),
  overflowed: t.bool,
});

/** Which frames a driver wants, beyond those to its own address. */
export const receiveFilter = /* @__PURE__ */ t.struct({
  modes: t.array(t.enum(MODES), { maxLength: MODES.length }),
  unicast: table,
  multicast: table,
  vlans: t.array(t.uint16.range(0, VLAN_COUNT - 1), { maxLength: VLAN_COUNT }),
});

type Filter = Infer<typeof receiveFilter>;
type Table = Infer<typeof table>;

/** Until the driver says otherwise, everything passes. */
export const OPEN_FILTER: Filter = {
  modes: ['promiscuous'],
  unicast: { addresses: [], overflowed: false },
  multicast: { addresses: [], overflowed: false },
  vlans: [],
};

/** Whether a frame passes. `own` is the card's address. */
export function passes(
  filter: Filter,
  frame: Uint8Array,
  own: ArrayLike<number>,
  checksVlans: boolean,
): boolean {
  const has = (mode: (typeof MODES)[number]): boolean => filter.modes.includes(mode);
  if (has('promiscuous')) return true;
  const half = (at: number): number => (frame[at] << 8) | frame[at + 1];
  if (checksVlans && half(12) === VLAN_TAG && !filter.vlans.includes(half(14) % VLAN_COUNT)) return false;
  const destination = frame.subarray(0, MAC_LENGTH);
  const isTo = (address: ArrayLike<number>): boolean => destination.every((byte, i) => byte === address[i]);
  const isIn = ({ addresses, overflowed }: Table): boolean => overflowed || addresses.some(isTo);
  if (destination.every((byte) => byte === 0xff)) return !has('noBroadcast');
  if (destination[0] & 1) return !has('noMulticast') && (has('allMulticast') || isIn(filter.multicast));
  return !has('noUnicast') && (has('allUnicast') || isTo(own) || isIn(filter.unicast));
}

/** Reads so many bytes of a command's data, from an offset on; or fewer, where it ends. */
export type CommandData = (length: number, offset: number) => Uint8Array;

const withItem = <T>(items: readonly T[], item: T, isIn: boolean): T[] => [
  ...items.filter((other) => other !== item),
  ...(isIn ? [item] : []),
];

/** These carry out the commands of one class (virtio 1.2, section 5.1.6.5), and return whether it was sound. */
export function setMode(filter: Filter, command: number, data: CommandData): boolean {
  const [on] = data(1, 0);
  if (on === undefined || command >= MODES.length) return false;
  filter.modes = withItem(filter.modes, MODES[command], on !== 0);
  return true;
}

export function setVlan(filter: Filter, command: number, data: CommandData): boolean {
  const [low, high] = data(2, 0);
  const id = low + 256 * high;
  if (!(id < VLAN_COUNT) || command > 1) return false;
  filter.vlans = withItem(filter.vlans, id, command === 0);
  return true;
}

export function setTables(filter: Filter, data: CommandData, length: number): boolean {
  const tables: Table[] = [];
  let at = 0;
  while (tables.length < 2 && at + 4 <= length) {
    const count = data(4, at).reduceRight((sum, byte) => sum * 256 + byte, 0);
    const overflowed = count > TABLE_SIZE;
    const first = at + 4;
    const addresses = Array.from({ length: overflowed ? 0 : count }, (_, i) =>
      data(MAC_LENGTH, first + i * MAC_LENGTH),
    );
    if (addresses.some((address) => address.length < MAC_LENGTH)) return false;
    tables.push({ addresses, overflowed });
    at = first + count * MAC_LENGTH;
  }
  if (tables.length < 2 || at !== length) return false;
  [filter.unicast, filter.multicast] = tables;
  return true;
}
