import { MS, SECOND, US } from '@qom/devices';
import { Mc146818Rtc } from '@qom/devices/chips';
import { checkConformance, mount, type Action } from '@qom/devices/testing';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

const [A, B, C, D] = [0x0a, 0x0b, 0x0c, 0x0d];
const [DSE, H24, BINARY, UIE, AIE, PIE, SET] = [0x01, 0x02, 0x04, 0x10, 0x20, 0x40, 0x80];
/** From the century down to the seconds. */
const DATE = [0x32, 9, 8, 7, 4, 2, 0];
const HOUR = 3600 * SECOND;

function bench(base = '2024-02-28T23:59:58', options = {}) {
  const rig = mount(Mc146818Rtc, options);
  const { device: rtc, clock } = rig;
  clock.epoch = Date.parse(`${base}Z`);
  const get = (index: number) => (rig.write(0, 1, index), rig.read(1));
  const put = (index: number, value: number) => rig.write(0, 2, index | (value << 8));
  const shown = () => DATE.map((index) => get(index).toString(16).padStart(2, '0')).join('');
  const alarm = (...bytes: number[]) => bytes.forEach((byte, i) => put(5 - 2 * i, byte));
  /** Serves so many interrupts, and gives their times. */
  const interrupts = (count: number) =>
    Array.from({ length: count }, () => {
      while (!rtc.irq.level) clock.advanceTo(clock.nextDeadline);
      get(C);
      return clock.now;
    });
  return { rig, rtc, clock, get, put, shown, alarm, interrupts };
}

describe('the calendar', () => {
  test('it agrees with Date, for any start and any step', () => {
    const start = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-01-01'), noInvalidDate: true });
    const property = fc.property(start, fc.maxSafeNat(), (base, step) => {
      const { clock, shown, get, put } = bench(base.toISOString().slice(0, -1));
      clock.advance(step);
      const date = new Date(base.getTime() + Number(BigInt(step) / 1_000_000n));
      put(B, SET | H24);
      put(B, H24);
      expect([shown(), get(6)]).toEqual([
        date.toISOString().replace(/\D/g, '').slice(0, 14),
        date.getUTCDay() + 1,
      ]);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test('every year begins and ends on the right day', () => {
    const { clock, shown } = bench();
    for (let year = 1900; year < 2500; year++) {
      clock.epoch = Date.UTC(year, 0);
      expect(shown()).toBe(`${year}0101000000`);
      clock.epoch -= 1000;
      expect(shown()).toBe(`${year - 1}1231235959`);
    }
  });

  test.each([
    ['00', 0, 0x12],
    ['12', 0, 0x92],
    ['23', 0, 0x91],
    ['23', BINARY, 0x8b],
    ['23', BINARY | H24, 23],
  ])('hour %s in format %i reads %i, and can be written so', (hour, format, byte) => {
    const { get, put, rtc } = bench(`2024-01-01T${hour}:00:00`);
    put(B, format);
    expect(get(4)).toBe(byte);
    put(4, 1);
    put(4, byte);
    expect(rtc.date.tm_hour).toBe(+hour);
  });

  test('SET freezes the date, and the clock goes on from what was written', () => {
    const { put, get, shown, clock } = bench();
    put(B, SET | UIE | H24);
    [0x19, 0x99, 0x12, 0x31, 0x23, 0x59, 0x59].forEach((byte, i) => put(DATE[i], byte));
    clock.advance(5.25 * SECOND);
    expect([shown(), get(B)]).toEqual(['19991231235959', SET | H24]);
    put(B, H24);
    clock.advance(0.75 * SECOND);
    expect([shown(), get(0x37)]).toEqual(['20000101000000', 0x20]);
  });

  test('a divider in reset stops it, and the first update comes half a second after its release', () => {
    const { put, get, clock } = bench();
    put(A, 0x76);
    clock.advance(3.1 * SECOND);
    put(A, 0x26);
    clock.advance(SECOND / 2 - 1);
    expect([get(0), get(C)]).toEqual([0x58, 0]);
    clock.advance(1);
    expect([get(0), get(C)]).toEqual([0x59, 0x10]);
  });

  test.each([
    [false, 0x10],
    [true, 0x11],
  ])('with strict=%s, 0.7 s after a write without SET in mid-second, it shows %i', (strict, seconds) => {
    const { put, get, clock } = bench(undefined, { strict });
    clock.advance(1.5 * SECOND);
    put(0, 0x10);
    clock.advance(0.7 * SECOND);
    expect([get(0), get(2)]).toEqual([seconds, 0x59]);
  });

  test('UIP is set for the 244 microseconds before an update', () => {
    const { get, clock } = bench();
    const at = (time: number) => (clock.advanceTo(time), get(A));
    expect([SECOND - 245 * US, SECOND - 244 * US, SECOND - 1, SECOND].map(at)).toEqual([
      0x26, 0xa6, 0xa6, 0x26,
    ]);
  });

  test('base_year moves the year that the bytes count from', () => {
    expect(bench(undefined, { baseYear: 1980 }).shown()).toBe('00440228235958');
  });

  test('daylight saving skips an hour in April, and repeats one in October, once', () => {
    const [spring, autumn] = [bench('2024-04-28T01:59:59'), bench('2024-10-27T01:59:59')];
    const after = ({ put, clock, shown }: typeof spring, step: number) => (
      put(B, DSE | H24),
      clock.advance(step),
      shown()
    );
    expect(after(spring, SECOND)).toBe('20240428030000');
    expect([after(autumn, SECOND), after(autumn, HOUR)]).toEqual(['20241027010000', '20241027020000']);
    expect(after(bench('2024-10-01T00:00:00'), 31 * 24 * HOUR)).toBe('20241031230000');
  });
});

describe('interrupts', () => {
  test.each([
    [1, 256],
    [2, 128],
    [3, 8192],
    [6, 1024],
    [15, 2],
  ])('rate %i is %i Hz', (rate, hertz) => {
    const { put, interrupts } = bench();
    put(A, 0x20 | rate);
    put(B, PIE | H24);
    expect(interrupts(3)).toEqual([1, 2, 3].map((n) => Math.ceil((n * SECOND) / hertz)));
  });

  test('a pending interrupt needs no timer, and reading C clears it', () => {
    const { put, get, clock, rtc } = bench();
    put(B, PIE | H24);
    clock.advance(MS);
    expect([rtc.irq.level, clock.pendingTimers]).toEqual([true, 0]);
    clock.advance(24 * HOUR);
    expect([get(C), rtc.irq.level, get(C)]).toEqual([0xf0, false, 0]);
  });

  test('enabling a flag that is set raises the line at once, and disabling it lowers it', () => {
    const { put, clock, rtc, interrupts } = bench();
    clock.advance(SECOND);
    expect([UIE, 0].map((enable) => (put(B, enable | H24), rtc.irq.level))).toEqual([true, false]);
    put(B, UIE | H24);
    expect(interrupts(3)).toEqual([SECOND, 2 * SECOND, 3 * SECOND]);
  });

  test.each([
    [[0x01, 0x02, 0x03], H24, [3723, 90_123]],
    [[0x81, 0x00, 0x00], 0, [46_800, 133_200]],
    [[0xff, 0x30, 0x00], H24, [1800, 5400]],
    [[0xc0, 0xc0, 0x15], 0, [15, 75]],
    [[0x02, 0xff, 0xff], H24, [7200, 7201]],
  ])('the alarm %j in format %i rings at %j seconds', (bytes, format, seconds) => {
    const { put, alarm, interrupts } = bench('2024-01-01T00:00:00');
    alarm(...bytes);
    put(B, AIE | format);
    expect(interrupts(2)).toEqual(seconds.map((each) => each * SECOND));
  });

  test('an alarm that cannot match never rings, and one in the hour that spring skips waits a day', () => {
    const { put, alarm, clock, interrupts } = bench('2024-04-28T00:00:00');
    alarm(0x24, 0, 0);
    put(B, AIE | H24);
    expect(clock.pendingTimers).toBe(0);
    alarm(0x02, 0, 0);
    put(B, AIE | H24 | DSE);
    expect(interrupts(1)).toEqual([25 * HOUR]);
  });

  test.each([
    [false, 0x10, UIE | H24],
    [true, 0x40, H24],
  ])('with strict=%s, a second under SET flags %i, and a reset leaves B at %i', (strict, flags, b) => {
    const { rig, put, get, clock } = bench(undefined, { strict });
    put(B, SET | H24);
    clock.advance(SECOND);
    expect(get(C)).toBe(flags);
    put(B, PIE | AIE | UIE | H24);
    rig.machine.reset();
    expect(get(B)).toBe(b);
  });
});

test('a reset keeps the RAM and the date, and drops the flags', () => {
  const { rig, rtc, put, get, shown, clock } = bench();
  put(0xc0, 0x77);
  expect(rtc.nmiMask.level).toBe(true);
  put(9, 0x28);
  put(D, 0);
  put(B, PIE | H24);
  clock.advance(2 * SECOND);
  rig.machine.reset();
  expect([rtc.irq.level, get(0x40), get(C), get(D), shown()]).toEqual([
    false,
    0x77,
    0,
    0x80,
    '20280229000000',
  ]);
});

test.each([
  [false, 0x05, 0],
  [false, 0xfe, 0xfe],
  [true, 0x05, 0x05],
])('with strict=%s, a reset turns the shutdown status %i into %i', (strict, before, after) => {
  const { rig, put, get } = bench(undefined, { strict });
  put(0x0f, before);
  rig.machine.reset();
  expect(get(0x0f)).toBe(after);
});

test('traces name the selected byte', () => {
  const { rtc, get } = bench();
  const names = [0, B, 0x37, 0x40].map((index) => (get(index), rtc.registerName('registers', 1)));
  expect(names).toEqual(['SECONDS', 'B', 'CENTURY', 'RAM[0x40]']);
});

test.each([false, true])('it conforms with strict=%s', (strict) => {
  const actions: Action[] = [
    (rig, random) => rig.write(0, 2, random(10) | (random(256) << 8)),
    (rig, random) => rig.write(0, 2, A | ((0x20 | random(16)) << 8)),
    (rig, random) => rig.write(0, 2, B | (random(random(4) ? 128 : 256) << 8)),
    (rig) => (rig.write(0, 1, C), rig.read(1)),
  ];
  checkConformance(Mc146818Rtc, { options: { strict }, actions });
});
