import { Clock, MAX_TIME, SECOND } from '@qom/devices';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Watchdog } from '../test/fixtures.js';

test('timers fire by deadline, and equal ones in the order they were set', () => {
  const step = fc.tuple(fc.constantFrom('start', 'start', 'stop', 'advance'), fc.nat(9), fc.nat(6));
  const holds = (steps) => {
    const clock = new Clock();
    const [fired, expected] = [[], []];
    const timers = Array.from({ length: 10 }, (_, id) => clock.timer(() => fired.push([id, clock.now])));
    let model = [];
    for (const [verb, id, delay] of steps) {
      if (verb === 'advance') {
        const end = clock.now + delay;
        expected.push(...model.filter(([, due]) => due <= end).sort((a, b) => a[1] - b[1]));
        model = model.filter(([, due]) => due > end);
        clock.advance(delay);
      } else {
        model = model.filter(([other]) => other !== id);
        if (verb === 'stop') timers[id].stop();
        else model.push([id, clock.now + delay]);
        if (verb === 'start') timers[id].startIn(delay);
      }
      expect([clock.pendingTimers, clock.nextDeadline]).toEqual([
        model.length,
        Math.min(...model.map(([, due]) => due)),
      ]);
    }
    expect(fired).toEqual(expected);
  };
  fc.assert(fc.property(fc.array(step, { maxLength: 80, size: 'max' }), holds), { seed: 1 });
});

test('a timer can start itself again within one step', () => {
  const clock = new Clock();
  const times = [];
  const timer = clock.timer(() => times.push(clock.now) && timer.startIn(2.5));
  timer.startAt(-5);
  clock.advance(7);
  expect([times, clock.now, timer.deadline]).toEqual([[0, 3, 6], 7, 9]);
});

test('time is whole, only goes forward and has an end', () => {
  const clock = new Clock();
  clock.advance(86_400 * SECOND);
  for (const duration of [-1, 0.5, NaN, MAX_TIME, '1'])
    expect(() => clock.advance(duration)).toThrow(/whole time/);
  const timer = clock.timer(() => {});
  timer.startIn(2 ** 64);
  expect([clock.now, timer.pending]).toEqual([86_400 * SECOND, false]);
  expect(() => timer.startIn(NaN)).toThrow(/cannot fire/);
});

test('a timer that loops or moves the clock is an error, not a hang', () => {
  const clock = new Clock();
  const looping = clock.timer(() => looping.startIn(0));
  looping.startIn(0);
  expect(() => clock.advance(1)).toThrow(/keeps firing/);
  clock.timer(() => clock.advance(1)).startIn(0);
  expect(() => clock.advance(1)).toThrow(/cannot advance/);
  clock.advance(1);
  expect(clock.now).toBe(1);
});

test("a device's timer cannot start before it is realized", () => {
  expect(() => new Watchdog().deadline.startIn(1)).toThrow(/Timer 'deadline' of watchdog cannot start/);
});

test("a callback's horizon is the next deadline or the end of the step, and otherwise it is now", () => {
  const clock = new Clock();
  const horizons: number[] = [];
  for (const time of [10, 30, 90]) clock.timer(() => horizons.push(clock.horizon)).startAt(time);
  clock.advance(50);
  expect([...horizons, clock.horizon]).toEqual([30, 50, 50]);
});
