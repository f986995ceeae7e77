import type { AccessEvent, AddressSpace, Direction } from '@qom/ioport';
import { QomObject } from '@qom/kernel';
import { traceReset, type ResetEvent, type ResetKind } from '@qom/resettable';
import { checkName } from '../support/arguments.js';
import type { Device } from '../device/device.js';
import { fieldsIn, type FieldValues } from '../device/fields.js';
import { busesOf } from '../device/lifecycle.js';
import type { Line } from '../lines/lines.js';
import type { Machine } from './machine.js';

/** A read or write that a region took (`access`), or that nothing did (`unmapped`). */
export interface AccessTrace {
  /** Which of the two it is. */
  readonly type: 'access' | 'unmapped';
  /** The virtual time. */
  readonly time: number;
  /** The path of the region's owner, or of the machine if there is none. */
  readonly path: string;
  /** The space that it was made in. */
  readonly space: AddressSpace['kind'];
  /** Which way it went. */
  readonly direction: Direction;
  /** The address of its first byte. */
  readonly address: number;
  /** How many bytes it covered. */
  readonly width: number;
  /** The value, unless it covered more than eight bytes. */
  readonly value: number | bigint | undefined;
  /** The register's name, or else the region's name and the offset, such as `ram+0x10`. */
  readonly register: string | undefined;
  /** With the option `fields`, those that the access carries whole. Across registers, each is `register.field`. */
  readonly fields?: FieldValues;
}

/** A change of level on an input or an output. */
export interface LineTrace {
  /** Marks a change of level. */
  readonly type: 'line';
  /** The virtual time. */
  readonly time: number;
  /** The path of the line's device. */
  readonly path: string;
  /** The line. */
  readonly line: Line;
  /** Its new level. */
  readonly level: boolean;
}

/** A phase of reset that is about to run on a device or a bus, or a release with nothing to release. */
export interface ResetTrace {
  /** Marks a step of reset. */
  readonly type: 'reset';
  /** The virtual time. */
  readonly time: number;
  /** The path of the device or bus. */
  readonly path: string;
  /** Which step it is. */
  readonly phase: ResetEvent['type'];
  /** The kind of reset; a release has none. */
  readonly kind: ResetKind | undefined;
}

/** Something that happened in a machine. */
export type TraceEvent = AccessTrace | LineTrace | ResetTrace;

/** What {@link trace} reports. */
export interface TraceOptions {
  /** The types of event; all of them unless given. Those that are left out cost nothing. */
  readonly types?: readonly TraceEvent['type'][];
  /** Whether to decode each access to a declared register into its fields. */
  readonly fields?: boolean;
}

function accessTrace(machine: Machine, space: AddressSpace, event: AccessEvent): AccessTrace {
  const { region, direction, address, width, value, offset } = event;
  const { path } = region?.owner instanceof QomObject ? region.owner : machine;
  const register = event.register ?? (region && `${region.name}+0x${offset.toString(16)}`);
  const type = region ? 'access' : 'unmapped';
  return {
    type,
    time: machine.clock.now,
    path,
    space: space.kind,
    direction,
    address,
    width,
    value,
    register,
  };
}

/**
 * Tells `listener` of accesses, line changes and reset phases, also for devices that come later, until the
 * returned function is called. A CPU's direct use of RAM is not an access.
 */
export function trace(
  machine: Machine,
  listener: (event: TraceEvent) => void,
  options: TraceOptions = {},
): () => void {
  const wanted = (type: TraceEvent['type']): boolean => options.types?.includes(type) ?? true;
  for (const type of options.types ?? [])
    checkName(type, ['access', 'unmapped', 'line', 'reset'], 'a type of trace');
  const { clock } = machine;
  const watched = new Map<Device, (() => void)[]>();

  function onReset(event: ResetEvent): void {
    if (!(event.object instanceof QomObject)) return;
    const kind = 'kind' in event ? event.kind : undefined;
    listener({ type: 'reset', time: clock.now, path: event.object.path, phase: event.type, kind });
  }
  function watch(device: Device): void {
    const { inputs, outputs } = device._life.parts;
    const lines = wanted('line') ? [...inputs, ...outputs] : [];
    const resettables = wanted('reset') ? [device, ...busesOf(device)] : [];
    watched.set(device, [
      ...lines.map((line) =>
        line.watch((level) => listener({ type: 'line', time: clock.now, path: device.path, line, level })),
      ),
      ...resettables.map((object) => traceReset(object, onReset)),
    ]);
  }
  function forget(device: Device): void {
    watched.get(device)?.forEach((stop) => stop());
    watched.delete(device);
  }

  for (const device of [machine, ...machine.devices]) if (device.realized) watch(device);
  const spaces = wanted('access') || wanted('unmapped') ? [machine.ports, machine.memory] : [];
  const stops = [
    machine.on('realize', watch),
    machine.on('unrealize', forget),
    ...spaces.map((space) =>
      space.trace((event) => {
        if (!wanted(event.region ? 'access' : 'unmapped')) return;
        const [access, fields] = [accessTrace(machine, space, event), options.fields && fieldsIn(event)];
        listener(fields ? { ...access, fields } : access);
      }),
    ),
  ];
  return () => {
    stops.forEach((stop) => stop());
    [...watched.keys()].forEach(forget);
  };
}
