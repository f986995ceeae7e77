import { Chardev, RingbufChardev, type Machine } from '@qom/devices';
import { cast, is, QomError, suggest, type QomObject, type Type } from '@qom/kernel';
import { listProperties, t, type Json, type JsonObject } from '@qom/properties';
import { findType, shortName } from '../catalog.js';
import { addChardev } from '../creation.js';
import { defineCommand, isJsonObject, type Command } from '../declarations.js';
import { LIMITS } from '../limits.js';
import type { Monitor } from '../monitor.js';
import type { Options } from '../options.js';
import { settle } from '../settle.js';
import { fromBase64, toBase64 } from '../strings.js';

const device = { type: t.string, description: 'The id of a ring buffer' };
const format = { type: t.optional(t.enum(['utf8', 'base64'])), description: 'By default, utf8' };

const socketAddress = t.struct({
  type: t.enum(['unix', 'inet']),
  data: t.struct({ path: t.optional(t.string), host: t.optional(t.string), port: t.optional(t.string) }),
});

function findRing({ chardevs: { children } }: Machine, id: string): RingbufChardev {
  const chardev = children.get(id);
  if (chardev) return cast(chardev, RingbufChardev);
  throw new QomError('not-found', `There is no chardev '${id}'.${suggest(id, children.keys())}`);
}

/** What a chardev leads to: its `filename`, if it has one, or else the name of its backend. */
export function filenameOf(chardev: QomObject): string {
  const { filename } = chardev as { filename?: unknown };
  return typeof filename === 'string' ? filename : shortName(chardev.constructor as Type);
}

function socketOptions(type: Type, addr: Json | undefined): JsonObject {
  const { port, ...place } = socketAddress.fromJson(addr, "A socket's 'addr'").data;
  if (port === undefined) return place;
  // QMP gives a port as text, whatever type the backend declares.
  const declared = listProperties(type).find(({ name }) => name === 'port')?.type ?? t.string;
  return { ...place, port: declared.toJson(declared.parse(port, "A socket's 'port'")) };
}

/** Turns QMP's nested form of a backend's data into the properties that `-chardev` takes. */
function backendOptions(machine: Machine, backend: string, data: Json): JsonObject {
  const type = findType(machine.types, 'chardev', backend);
  if (!isJsonObject(data) || 'id' in data || 'backend' in data) {
    throw new QomError('bad-value', "A backend's 'data' must be an object that holds its properties.");
  }
  if (backend === 'file' && 'out' in data) {
    const { out, ...rest } = data;
    return { ...rest, path: out };
  }
  if (backend === 'socket' && 'addr' in data) {
    const { addr, ...rest } = data;
    // Unlike the command line, QMP listens unless it is told not to, and does not wait.
    const server = rest.server ?? true;
    return { server, ...(server === true && { wait: false }), ...rest, ...socketOptions(type, addr) };
  }
  return data;
}

/** Creates a character device and has the host open it. If either fails, it is not there. */
export function openChardev({ machine, host }: Monitor, options: Options): void | Promise<void> {
  const chardev = addChardev(machine, options);
  return settle(
    () => host.openChardev?.(chardev),
    () => {},
    (error) => {
      chardev.parent?.removeChild(chardev.childName!);
      throw error;
    },
  );
}

export const chardevCommands: Command[] = [
  defineCommand({
    name: 'query-chardev',
    description: 'Lists the character devices',
    returns: t.array(t.struct({ label: t.string, filename: t.string, 'frontend-open': t.bool })),
    run: (_, { machine }) =>
      Array.from(machine.chardevs.children, ([label, chardev]) => ({
        label,
        filename: filenameOf(chardev),
        'frontend-open': is(chardev, Chardev) && chardev.connected,
      })),
  }),
  defineCommand({
    name: 'chardev-add',
    description: 'Creates a character device',
    arguments: {
      id: t.string,
      backend: t.struct({
        type: { type: t.string, description: 'Such as null or ringbuf' },
        data: { type: t.json, description: 'Its properties, as an object' },
      }),
    },
    run({ id, backend: { type, data } }, monitor) {
      const values = { ...backendOptions(monitor.machine, type, data), backend: type, id };
      return openChardev(monitor, { values, form: 'json' });
    },
  }),
  defineCommand({
    name: 'chardev-remove',
    description: 'Removes a character device that nothing uses',
    arguments: { id: t.string },
    run: ({ id }, { machine }) => machine.removeChardev(id),
  }),
  defineCommand({
    name: 'ringbuf-read',
    description: 'Takes the oldest bytes out of a ring buffer; in utf8, broken characters become U+FFFD',
    arguments: {
      device,
      size: { type: t.int64.range(1n, 2n ** 63n - 1n), description: 'The most bytes to take' },
      format,
    },
    returns: t.string,
    run({ device, size, format }, { machine }) {
      const bytes = findRing(machine, device).read(Math.min(Number(size), LIMITS.transfer));
      return format === 'base64'
        ? toBase64(bytes)
        : new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
    },
  }),
  defineCommand({
    name: 'ringbuf-write',
    description: 'Puts bytes in a ring buffer, as if the guest had sent them',
    arguments: { device, data: t.string, format },
    run({ device, data, format }, { machine }) {
      const ring = findRing(machine, device);
      for (const byte of format === 'base64' ? fromBase64(data) : new TextEncoder().encode(data))
        ring.put(byte);
    },
  }),
];
