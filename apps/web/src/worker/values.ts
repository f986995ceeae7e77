// Turns a device's values into short text. None is copied or encoded whole, since one may hold a kernel.
import { Bus, describeDevice, Device, MovableMapping, Queue, Register, Register64 } from '@qom/devices';
import type { DeviceSchema, Line, Machine } from '@qom/devices';
import { is, QomObject, type Type } from '@qom/kernel';
import { formatSize, hex, messageOf } from '../common/format.js';
import { LIMITS } from '../common/limits.js';
import type { TreeNode } from '../common/model.js';

const schemas = new WeakMap<object, DeviceSchema>();

/** All that an object's type declares. */
export function schemaOf(object: QomObject): DeviceSchema {
  const type = object.constructor as Type;
  if (!schemas.has(type)) schemas.set(type, describeDevice(type));
  return schemas.get(type)!;
}

/** A member's description, unless it has none and its schema only repeats its name. */
export const descriptionOf = ({
  name,
  description,
}: {
  name: string;
  description: string;
}): string | undefined => (description.replace(/^The \w+ /, '') === `'${name}'` ? undefined : description);

/** The field that a declaration has given an object. */
export const memberOf = (object: QomObject, field: string): unknown => Reflect.get(object, field);

/** How lists and diagrams name an object. */
export const summaryOf = (object: QomObject): Pick<TreeNode, 'path' | 'name' | 'type' | 'kind'> => ({
  path: object.path,
  name: object.childName ?? '/',
  type: object.type.name,
  kind: is(object, Device) ? 'device' : is(object, Bus) ? 'bus' : 'other',
});

/** A machine's devices, itself among them. */
export const devicesOf = (machine: Machine): Device[] => [machine, ...machine.devices];

/** A line's name in the whole machine. */
export const idOf = (line: Line): string => `${line.owner?.path ?? 'host'}/${line.label}`;

function showList(items: readonly unknown[]): string {
  const rest = items.length > LIMITS.items ? `, … ${items.length} in all` : '';
  return `[${items.slice(0, LIMITS.items).map(show).join(', ')}${rest}]`;
}

/** Tables that are mostly zero are common, so up to this size, only their other bytes are shown. */
const SPARSE = { size: 4096, bytes: 8 };

function showBytes(bytes: Uint8Array): string {
  if (bytes.length > SPARSE.bytes && bytes.length <= SPARSE.size) {
    const used = [...bytes.keys()].filter((index) => bytes[index] !== 0);
    if (used.length === 0) return `${formatSize(bytes.length)} of 0`;
    if (used.length <= SPARSE.bytes) return `${used.map((i) => `[${i}]=${hex(bytes[i])}`).join(' ')}, else 0`;
  }
  const head = Array.from(bytes.subarray(0, LIMITS.items), (byte) => hex(byte, 2).slice(2)).join(' ');
  return bytes.length > LIMITS.items ? `${head} … ${formatSize(bytes.length)}` : head || 'no bytes';
}

function show(value: unknown): string {
  if (value === undefined || value === null) return 'none';
  if (typeof value === 'string') return JSON.stringify(value.slice(0, LIMITS.valueLength));
  if (typeof value !== 'object') return String(value);
  if (value instanceof Register || value instanceof Register64) return hex(value.value);
  if (value instanceof MovableMapping) return value.address === undefined ? 'unmapped' : hex(value.address);
  if (value instanceof QomObject) return value.path;
  if (value instanceof Uint8Array) return showBytes(value);
  if (value instanceof Queue) return showList([...value]);
  if (Array.isArray(value)) return showList(value);
  const members = Object.entries(value).slice(0, LIMITS.items);
  return `{ ${members.map(([key, member]) => `${key}: ${show(member)}`).join(', ')} }`;
}

const isLarge = (value: unknown): value is number | bigint =>
  (Number.isSafeInteger(value) || typeof value === 'bigint') && (value as number) > 9;

/** What `read` gives, as text of a bounded length. A getter's error is shown in its place. */
export function showValue(read: () => unknown): string {
  try {
    const value = read();
    const text = !isLarge(value) ? show(value) : value < 2 ** 48 ? `${value} (${hex(value)})` : hex(value);
    return text.length > LIMITS.valueLength ? `${text.slice(0, LIMITS.valueLength)}…` : text;
  } catch (error) {
    return `(${messageOf(error).slice(0, LIMITS.valueLength)})`;
  }
}
