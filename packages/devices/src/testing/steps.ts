import type { Region, Width } from '@qom/ioport';
import { SECOND, US } from '../time/clock.js';
import type { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import { benchOf } from '../device/test-bench.js';
import { placesOf } from '../state/register-cell.js';
import { hex } from '../support/names.js';
import { familyOf, regionsOf, type Rig } from './rig.js';

/** Gives a seeded whole number from zero to just below `limit`. */
export type Random = (limit: number) => number;

/** Something that the world does to a device, beyond accesses, lines and time. Its result is compared. */
export type Action<D extends Device = Device> = (rig: Rig<D>, random: Random) => unknown;

/** A Weyl sequence through a multiply-and-shift hash. */
export function seeded(seed: number): Random {
  let counter = Math.imul(seed, 0x2c1b3c6d);
  return (limit) => {
    let bits = (counter = (counter + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return Math.floor((((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32) * limit);
  };
}

const pick = <T>(items: readonly T[], random: Random): T => items[random(items.length)];

/** The offsets that a region's declaration names, which random ones would rarely hit in a large region. */
function namedOffsets(region: Region): number[] {
  const { regions, registers } = layoutOf(region.owner as Device);
  const declared = region.name.replace(/\[\d+]$/, '');
  const names = regions.find(({ field }) => field === declared)?.names ?? {};
  const placed = registers.filter((register) => register.region === declared);
  return [...Object.keys(names).map(Number), ...placed.flatMap(placesOf)];
}

function randomValue(random: Random): number {
  return pick(
    [0, 1, 0xffff_ffff, 2 ** random(32), 2 ** random(8), random(16), random(256), random(2 ** 32)],
    random,
  );
}

function access(rig: Rig, region: Region, random: Random): Move {
  const named = namedOffsets(region);
  const width = pick([1, 1, 1, 2, 4, 4, 8] as const, random);
  const anywhere = random(random(2) ? region.size : Math.min(region.size, 64));
  const offset =
    named.length && random(4) ? pick(named, random) : anywhere - (random(4) ? anywhere % width : 0);
  const { space, base } = rig._find(region)!;
  const place = `${width} at ${region.name}+${hex(offset)}`;
  const address = base + offset;
  if (random(2))
    return [`read ${place}`, () => (width === 8 ? space.read64(address) : space.read(address, width))];
  const value = randomValue(random);
  const wide = BigInt(value) | (BigInt(random(2) ? 0 : randomValue(random)) << 32n);
  if (width === 8) return [`write ${place} = ${hex(wide)}`, () => space.write64(address, wide)];
  return [`write ${place} = ${hex(value % 256 ** width)}`, () => space.write(address, width as Width, value)];
}

/** What a step is, in words, and how to take it. */
export type Move = [description: string, take: () => unknown];

/** Chooses a step. The same seed gives the same step for any rig of the same device. */
export function chooseMove<D extends Device>(rig: Rig<D>, actions: readonly Action<D>[], seed: number): Move {
  const random = seeded(seed);
  const regions = regionsOf(rig.device).filter((region) => rig._find(region));
  const inputs = familyOf(rig.device).flatMap((device) => device._life.parts.inputs);
  const bench = benchOf(rig.device);
  if (bench?.exercise && random(regions.length ? 4 : 2) === 0)
    return ['a step on its bus', () => bench.exercise!(rig.device, random)];
  const choice = random(10);
  if (choice < 2 && actions.length) {
    const index = random(actions.length);
    return [`action ${index}`, () => actions[index](rig, random)];
  }
  if (choice === 2 && inputs.length) {
    const input = pick(inputs, random);
    return [`toggle ${input.label}`, () => input.drive(!input.driven)];
  }
  if (choice > 3 && regions.length) return access(rig, pick(regions, random), random);
  const { machine, clock } = rig;
  const duration = Math.floor((machine.cpu ? 10 * US : 2 * SECOND) ** (random(1000) / 999));
  return [`advance ${duration} ns`, () => (machine.cpu ? machine.run(duration) : clock.advance(duration))];
}
