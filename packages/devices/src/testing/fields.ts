import { AddressSpace, Region } from '@qom/ioport';
import { QomObject } from '@qom/kernel';
import { listProperties } from '@qom/properties';
import { Clock, Timer } from '../time/clock.js';
import type { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import { Line } from '../lines/lines.js';
import { membersOf } from '../device/layout.js';
import { Queue } from '../state/queue.js';
import { Register, Register64 } from '../state/register.js';
import { regionsOf, statefulOf } from './rig.js';

/** Things that have state of their own, which is not the business of a field that refers to them. */
const OPAQUE = [QomObject, AddressSpace, Region, Clock, Timer, Line, Queue, Register, Register64];

/** A value's contents as text. What is in `skip` is declared state, or has been seen already. */
function contents(value: unknown, skip: Set<unknown>): string {
  if (typeof value === 'function') return 'function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (skip.has(value) || OPAQUE.some((type) => value instanceof type)) return 'object';
  skip.add(value);
  if (value instanceof ArrayBuffer) return new Uint8Array(value).join();
  if (ArrayBuffer.isView(value)) return contents(value.buffer, skip);
  const entries = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value);
  return `[${entries
    .flat()
    .map((item) => contents(item, skip))
    .join()}]`;
}

/** The contents of every field that is not declared to change, in a device, those inside it and their buses. */
export function undeclaredFields(top: Device): Map<string, string> {
  const family = statefulOf(top);
  const declared = [
    ...family.flatMap((object) => layoutOf(object).cells.map(({ field }) => membersOf(object)[field])),
    ...regionsOf(top).map((region) => ('bytes' in region ? region.bytes : undefined)),
  ];
  const state = declared.map((value) => (ArrayBuffer.isView(value) ? value.buffer : value));
  const fields = new Map<string, string>();
  for (const object of family) {
    const { cells, derived } = layoutOf(object);
    const writable = listProperties(object).filter(({ access }) => access === 'writable');
    const exempt = [
      '_qom',
      '_life',
      '_devices',
      '_firstBuses',
      ...derived,
      ...[...cells, ...writable].map(({ field }) => field),
    ];
    const skip = [...state, ...derived.map((field) => membersOf(object)[field])];
    for (const [field, value] of Object.entries(object)) {
      if (!exempt.includes(field)) fields.set(`'${field}' of ${object}`, contents(value, new Set(skip)));
    }
  }
  return fields;
}
