import { Bus, NullChardev, type Chardev, type Device, type Machine } from '@qom/devices';
import { givesWay, QomError, resolve, suggest, type QomObject } from '@qom/kernel';
import { readOptions, t, type JsonObject } from '@qom/properties';
import { findType, type TypeKind } from './catalog.js';
import { parseOptions, type Options } from './options.js';

/** For each kind, the key that names the type. */
export const TYPE_KEYS = { device: 'driver', object: 'qom-type', chardev: 'backend' } as const;

/** A user's options, from which those that are not properties are taken one at a time. */
class Request {
  readonly #options: Options;
  #rest: JsonObject;

  constructor(
    private readonly kind: TypeKind & keyof typeof TYPE_KEYS,
    given: string | Options,
  ) {
    this.#options = typeof given === 'string' ? parseOptions(given, TYPE_KEYS[kind]) : given;
    this.#rest = this.#options.values;
    if (this.#options.help) throw new QomError('bad-option', `Help for a ${kind} cannot be shown here.`);
  }

  take(key: string): string | undefined {
    const { [key]: value, ...rest } = this.#rest;
    this.#rest = rest;
    return t.optional(t.string).check(value, `The ${this.kind}'s '${key}'`);
  }

  need(key: string): string {
    const value = this.take(key);
    if (value !== undefined) return value;
    throw new QomError('missing-property', `The ${this.kind} needs a value for '${key}'.`);
  }

  /** Makes the object, with all that is left as its properties. */
  create(machine: Machine): QomObject {
    const type = findType(machine.types, this.kind, this.need(TYPE_KEYS[this.kind]));
    return machine.create(type, readOptions(type, this.#rest, this.#options.form, machine));
  }
}

function findBus({ buses, root }: Machine, name: string): Bus {
  if (name.includes('/')) return resolve(root, name, Bus);
  const all = buses.filter((bus) => bus.childName === name);
  const found = all.every(givesWay) ? all : all.filter((bus) => !givesWay(bus));
  if (found.length === 1) return found[0];
  if (found.length > 1) {
    const paths = found.map((bus) => bus.path).join(' and ');
    throw new QomError('ambiguous-path', `Several buses are named '${name}'. Give a path: ${paths}.`);
  }
  const names = buses.map((bus) => bus.childName!);
  throw new QomError('not-found', `There is no bus '${name}'.${suggest(name, names)}`);
}

/**
 * Creates and plugs in a device, as `-device` and `device_add` do: `driver` (the implied key), an optional
 * `id`, an optional `bus` by name or by an absolute or partial path, and properties. If that fails, nothing has changed.
 */
export function addDevice(machine: Machine, options: string | Options): Device {
  return plugDevice(machine, options, false);
}

/** As {@link addDevice}, for a monitor's client, whom a bus without hot-plug refuses from the start. */
export function hotAddDevice(machine: Machine, options: string | Options): Device {
  return plugDevice(machine, options, true);
}

function plugDevice(machine: Machine, options: string | Options, hot: boolean): Device {
  const request = new Request('device', options);
  const id = request.take('id');
  const busName = request.take('bus');
  const bus = busName === undefined ? undefined : findBus(machine, busName);
  return machine.plug(request.create(machine) as Device, { id, bus, hot });
}

/**
 * Creates an object under `/objects`, as `-object` and `object-add` do: `qom-type` (the implied key), `id`
 * and properties. If that fails, nothing has changed.
 */
export function addObject(machine: Machine, options: string | Options): QomObject {
  const request = new Request('object', options);
  return machine.addObject(request.need('id'), request.create(machine));
}

/**
 * Creates a character device under `/chardevs`, as `-chardev` does: `backend` (the implied key), `id` and
 * properties. The backend `NAME` is the type `chardev-NAME`. If that fails, nothing has changed.
 */
export function addChardev(machine: Machine, options: string | Options): Chardev {
  const request = new Request('chardev', options);
  const id = request.need('id');
  // Creating a backend may open and empty a file, so its id is tried out on a harmless one first.
  machine.addChardev(id, new NullChardev());
  machine.removeChardev(id);
  return machine.addChardev(id, request.create(machine) as Chardev);
}
