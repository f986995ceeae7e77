import type { AccessEvent } from '@qom/ioport';
import { QomObject } from '@qom/kernel';
import { GuestLog, type LogEntry } from '../../machine/log.js';
import type { Machine } from '../../machine/machine.js';
import { hex } from '../../support/names.js';

/** How many accesses are kept for each device, and how many devices are shown. */
const [ACCESSES, DEVICES] = [6, 6];

interface Access {
  readonly event: AccessEvent;
  time: number;
  count: number;
}

const isSame = (a: AccessEvent, b: AccessEvent): boolean =>
  a.address === b.address && a.direction === b.direction && a.width === b.width && a.value === b.value;

/** A time or a duration, in milliseconds. */
export const milliseconds = (time: number): string => `${+(time / 1e6).toFixed(6)} ms`;

/** A time at the head of a row. */
export const stamp = (time: number): string => `${(time / 1e6).toFixed(6)} ms`;

function describe({ event, time, count }: Access): string {
  const { direction, register, region, offset, address, width, value } = event;
  const place = register ?? (region ? `${region.name}+${hex(offset)}` : hex(address));
  const data = value === undefined ? `, ${width} bytes` : ` = ${hex(value)}`;
  return `${stamp(time)} ${direction} ${place}${data}${count > 1 ? ` (${count} times)` : ''}`;
}

/** The newest guest errors of a machine, and the newest accesses to each device, so that a busy one hides no other. */
export class History {
  #log = new GuestLog();
  readonly #accesses = new Map<unknown, Access[]>();
  readonly #stops: (() => void)[];

  /** Accesses count only while `counts` says so. */
  constructor(machine: Machine, counts: () => boolean) {
    for (const entry of machine.log) this.#log.add(entry);
    this.#stops = [
      machine.on('log', (entry) => this.#log.add(entry)),
      ...[machine.memory, machine.ports].map((space) =>
        space.trace((event) => counts() && this.#add(event, machine.clock.now)),
      ),
    ];
  }

  get log(): readonly LogEntry[] {
    return this.#log.entries;
  }

  /** The accesses as rows under each device's path, with the device that was used last at the end. */
  accesses(): string[] {
    const groups = [...this.#accesses].sort(([, a], [, b]) => a.at(-1)!.time - b.at(-1)!.time);
    return groups.slice(-DEVICES).flatMap(([owner, accesses]) => {
      const name = owner instanceof QomObject ? owner.path : String(owner ?? 'Unmapped or refused');
      return [name, ...accesses.map((access) => `  ${describe(access)}`)];
    });
  }

  clear(): void {
    this.#log = new GuestLog();
    this.#accesses.clear();
  }

  close(): void {
    for (const stop of this.#stops) stop();
  }

  #add(event: AccessEvent, time: number): void {
    const owner = event.region?.owner instanceof QomObject ? event.region.owner : event.region;
    if (!this.#accesses.has(owner)) this.#accesses.set(owner, []);
    const accesses = this.#accesses.get(owner)!;
    const last = accesses.at(-1);
    if (last && isSame(last.event, event)) {
      last.time = time;
      last.count++;
    } else if (accesses.push({ event, time, count: 1 }) > ACCESSES) accesses.shift();
  }
}
