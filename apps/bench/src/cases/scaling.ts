import { Clock, defineDevice, Device, EmptyMachine, loadSnapshot, saveSnapshot, t } from '@qom/devices';
import { AddressSpace, IoRegion } from '@qom/ioport';
import { Container } from '@qom/kernel';
import { reset } from '@qom/resettable';
import { consume, liveBytes, race, type Case } from '../measure.js';

const SMALL = 10_000;
const LARGE = 100_000;

/** Does the work for so many items, and returns what holds them all. */
type Work = (count: number) => object;

/** Visits every index below `count` once, in a scattered order. */
const scattered = (i: number, count: number): number => (i * 7919) % count;

const children: Work = (count) => {
  const parent = new Container();
  for (let i = 0; i < count; i++) parent.addChild('child[*]', new Container());
  return parent;
};

class Counter {
  resets = 0;
  resetEnter(): void {
    this.resets++;
  }
}

const resetting: Work = (count) => {
  const members = Array.from({ length: count }, () => new Counter());
  const root = { resetChildren: () => members };
  reset(root);
  consume(members[count - 1].resets);
  return root;
};

const HANDLERS = { size: 16, read: (offset: number) => offset };

const mapping: Work = (count) => {
  const space = AddressSpace.memory();
  for (let i = 0; i < count; i++) {
    const base = 4096 * scattered(i, count);
    space.map(base, new IoRegion(undefined, HANDLERS, { name: 'registers' }));
    consume(space.read(base + 4, 4));
  }
  return space;
};

const timers: Work = (count) => {
  const clock = new Clock();
  for (let i = 0; i < count; i++) clock.timer(() => consume(i)).startAt(scattered(i, count));
  clock.advance(count / 2);
  return clock;
};

const Cell = defineDevice(Device, {
  name: 'cell',
  description: 'Holds a number',
  state: { value: { type: t.uint32 } },
});

const snapshots: Work = (count) => {
  const machine = new EmptyMachine();
  machine.realize();
  for (let i = 0; i < count; i++) machine.plug(new Cell()).value = i;
  const snapshot = saveSnapshot(machine);
  loadSnapshot(machine, snapshot);
  return [machine, snapshot];
};

/**
 * Milliseconds for one run. Small runs are timed ten together and kept alive, so that both sizes make the
 * same amount of garbage and survivors: one small run alone would fit between two collections.
 */
function millisecondsFor(work: Work, count: number): number {
  gc!();
  const start = performance.now();
  const kept = Array.from({ length: LARGE / count }, () => work(count));
  return (performance.now() - start) / kept.length;
}

function megabytesFor(work: Work, count: number): number {
  const before = liveBytes();
  const kept = Array.from({ length: LARGE / count }, () => work(count));
  return (liveBytes() - before) / kept.length / 1e6;
}

function scaling(what: string, work: Work): Case[] {
  const common = { peer: '10,000', target: 12 };
  const compare = (measure: typeof millisecondsFor, rounds: number) => () =>
    race(
      () => measure(work, LARGE),
      () => measure(work, SMALL),
      rounds,
      1,
    );
  return [
    { ...common, name: `100,000 ${what}: time`, unit: 'ms', run: compare(millisecondsFor, 5) },
    { ...common, name: `100,000 ${what}: memory`, unit: 'MB', run: compare(megabytesFor, 1) },
  ];
}

/** How cost grows from 10,000 items to 100,000. */
export const scalingCases: Case[] = [
  ...scaling('`[*]` children', children),
  ...scaling('objects in a reset', resetting),
  ...scaling('mapped regions', mapping),
  ...scaling('pending timers', timers),
  ...scaling('devices in a snapshot', snapshots),
];
