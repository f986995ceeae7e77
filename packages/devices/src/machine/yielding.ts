// Parts that a board gains after its release, when users may already hold their addresses, interrupts and names.
import type { Mapping, Region } from '@qom/ioport';
import { descendants, giveWay, is, QomError, QomObject } from '@qom/kernel';
import { Bus } from '../device/bus.js';
import type { Device } from '../device/device.js';
import type { InputLine, OutputLine } from '../lines/lines.js';
import { checkOptions } from '../support/arguments.js';
import type { Machine } from './machine.js';

/** Below anything that a user maps. */
const PRIORITY = Number.MIN_SAFE_INTEGER;

/** Where {@link placeYielding} puts a part. */
export interface YieldingPlaces {
  /** Regions that the part cannot work without, each after its address. */
  readonly registers?: readonly (readonly [address: number, region: Region])[];
  /** Regions of which any piece will do, such as a bridge's windows. {@link largestVisible} tells what is left. */
  readonly windows?: readonly (readonly [address: number, region: Region])[];
  /** Its outputs, each after the number of its usual interrupt on the system bus. */
  readonly interrupts?: readonly (readonly [interrupt: number, output: OutputLine])[];
}

interface Route {
  readonly usual: number;
  readonly output: OutputLine;
  input?: InputLine;
  cut?: () => void;
}

interface Placed {
  readonly registers: readonly Mapping[];
  readonly routes: readonly Route[];
}

const placements = new WeakMap<Machine, Map<Device, Placed>>();

/** What is seen in place of a part's registers. */
function coversOf({ registers }: Placed): Mapping[] {
  return registers.flatMap((own) =>
    own.space.mappings.filter(
      ({ base, region, priority }) =>
        priority > PRIORITY && base < own.base + own.region.size && own.base < base + region.size,
    ),
  );
}

const isWithin = (object: unknown, top: QomObject): boolean =>
  object === top || (is(object, QomObject) && isWithin(object.parent, top));

/** The longest run of a mapping's addresses that nothing else covers, if there is any. */
export function largestVisible(mapping: Mapping): { address: number; size: number } | undefined {
  let best: { address: number; size: number } | undefined;
  let address = mapping.base;
  const end = address + mapping.region.size;
  const others = mapping.space.mappings.filter(({ priority }) => priority > mapping.priority);
  for (const { base, size } of [
    ...others.map(({ base, region }) => ({ base, size: region.size })),
    { base: end, size: 0 },
  ]) {
    const free = Math.min(base, end) - address;
    if (free > (best?.size ?? 0)) best = { address, size: free };
    address = Math.max(address, base + size);
  }
  return best;
}

/** Whether something else lies over the registers of a part that {@link placeYielding} placed. */
export function isDisplaced(part: Device): boolean {
  const placed = part._life.machine && placements.get(part.machine)?.get(part);
  return !!placed && coversOf(placed).length > 0;
}

/** Refuses a new device that would be on a displaced part's bus, or would displace a part that has such a device. */
function checkRoom(part: Device, placed: Placed, newcomer: Device): void {
  const buses = [...descendants(part)].filter((object) => is(object, Bus));
  const guests = buses.flatMap((bus) => [...bus.devices]).filter((device) => !isWithin(device, part));
  for (const cover of guests.length > 0 ? coversOf(placed) : []) {
    if (guests.includes(newcomer))
      throw new QomError(
        'bus-displaced',
        `${newcomer.parentBus} cannot be used: ${cover} lies over ${part}.`,
      );
    if (!isWithin(cover.region.owner, newcomer)) continue;
    const advice = `Add ${newcomer.type.name} first, or put the other on another bus.`;
    throw new QomError(
      'bus-displaced',
      `${cover} would lie over ${part}, which ${guests[0]} uses. ${advice}`,
    );
  }
}

/** The first interrupt from the usual one on that nothing else is wired to. If there is none, the usual one is shared. */
function chooseInput(bus: Bus, { usual, output }: Route): InputLine {
  const first = bus.interrupt(usual);
  try {
    let [number, input] = [usual, first];
    while (input.sources.some((source) => source !== output)) input = bus.interrupt(++number);
    return input;
  } catch {
    return first;
  }
}

/** Moves each yielding part's wires off the interrupts that users' devices have, and back to those that they have left. */
export function settleInterrupts(machine: Machine): void {
  for (const { routes } of placements.get(machine)?.values() ?? []) {
    for (const route of routes) {
      const input = chooseInput(machine.systemBus, route);
      if (input === route.input) continue;
      route.cut?.();
      route.cut = route.output.connect((route.input = input));
    }
  }
}

/** Lets the yielding parts make room for a device that has come, or take back that of one which has gone. */
export function makeRoom(machine: Machine, device: Device): void {
  const parts = placements.get(machine);
  if (!parts) return;
  if (device.realized) for (const [part, placed] of parts) checkRoom(part, placed, device);
  // A guest that has started knows its interrupts, so they stay until the next reset.
  if (machine.clock.now === 0 && machine.realized) settleInterrupts(machine);
}

/**
 * Places a realized part that a board has gained, so that it takes nothing which the board's users may hold:
 *
 * - Whatever else is mapped lies over it. If its registers are covered it {@link isDisplaced}: it is left out of
 *   the device tree, and its buses take no device.
 * - Where another device is wired to its interrupt, it moves to the next free one.
 * - It and all that is in it lose to any other object that a partial path or a bus's name also matches.
 */
export function placeYielding(part: Device, places: YieldingPlaces): void {
  checkOptions(places, ['registers', 'windows', 'interrupts'], 'placeYielding');
  const { machine } = part;
  const { registers = [], windows = [], interrupts = [] } = places;
  const parts = placements.get(machine) ?? new Map<Device, Placed>();
  const { undo } = part._life;
  const map = ([address, region]: readonly [number, Region]): Mapping => {
    const mapping = machine.memory.map(address, region, { priority: PRIORITY });
    undo.push(() => mapping.unmap());
    return mapping;
  };
  const routes = interrupts.map(([usual, output]): Route => ({ usual, output }));
  placements.set(machine, parts.set(giveWay(part), { registers: registers.map(map), routes }));
  undo.push(() => parts.delete(part));
  windows.forEach(map);
  settleInterrupts(machine);
}
