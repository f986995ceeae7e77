// Left out, because QEMU lacks them: daylight saving, and a divider that stops the periodic interrupt. So is
// an alarm hour in 12-hour mode, which QEMU can miss.
import type { Scenario, Script } from '../script.js';
import { listenTo, takeInterrupt } from './interrupts.js';

const [INDEX, DATA] = [0x70, 0x71];
const [A, B, C, CENTURY] = [0x0a, 0x0b, 0x0c, 0x32];
const [HOURS_24, BINARY, UIE, AIE, PIE, SET] = [0x02, 0x04, 0x10, 0x20, 0x40, 0x80];
const MS = 1e6;

function driver(script: Script) {
  const { random } = script;
  let format = HOURS_24;
  const get = (index: number): void => {
    script.out(INDEX, index | (random.bits(1) << 7));
    script.in(DATA);
  };
  const put = (index: number, value: number): void => {
    script.out(INDEX, index);
    script.out(DATA, value);
  };
  const encode = (value: number): number => (format & BINARY ? value : Number.parseInt(`${value}`, 16));
  const hour = (value: number): number =>
    format & HOURS_24 ? encode(value) : encode(value % 12 || 12) | (value >= 12 ? 0x80 : 0);
  /** Mostly the last value, so that a second's wait carries far. */
  const late = (limit: number): number => (random.chance(0.7) ? limit - 1 : random.below(limit));
  const fields: (() => void)[] = [
    () => put(0, encode(late(60))),
    () => put(2, encode(late(60))),
    () => put(4, hour(random.pick([11, late(24)]))),
    () => put(6, 1 + random.below(7)),
    () => put(7, encode(random.pick([1, 28, 29, 30, 31]))),
    () => put(8, encode(random.pick([2, 1 + late(12)]))),
    () => put(9, encode(random.pick([0, late(100)]))),
    () => put(random.pick([CENTURY, 0x37]), encode(random.pick([20, 21]))),
  ];
  const enable = (): void => put(B, format | (random.bits(8) & (UIE | AIE | PIE | 0x08)));
  const setRate = (): void => put(A, 0x20 | random.bits(4) | (random.bits(1) << 7));
  const setDate = (): void => {
    const resetsDivider = random.chance(0.5);
    format = random.bits(8) & (HOURS_24 | BINARY);
    put(B, SET | format | (random.bits(8) & UIE));
    get(B);
    if (resetsDivider) put(A, 0x70);
    for (const field of fields) field();
    setAlarm();
    get(random.below(10));
    for (const step of random.chance(0.8) ? [enable, setRate] : [setRate, enable]) step();
  };
  const setAlarm = (): void => {
    const either = (value: number): number => (random.chance(0.5) ? 0xc0 | random.bits(6) : value);
    put(1, either(encode(random.below(2))));
    put(3, either(0));
    put(5, format & HOURS_24 ? either(hour(random.pick([0, 12]))) : 0xff);
  };
  const moves = [
    () => get(random.below(14)),
    () => [0, 2, 4, 6, 7, 8, 9, CENTURY].forEach(get),
    () => get(C),
    () => (get(0), random.pick(fields)()),
    () => takeInterrupt(script, 8),
    ...[enable, setRate, setAlarm],
    () => random.chance(0.3) && setDate(),
  ];
  listenTo(script, 8);
  return { get, put, moves };
}

export const rtc: Scenario = {
  chip: 'rtc',
  title: 'formats, RAM and resets',
  start(script) {
    const { random } = script;
    const { get, put, moves } = driver(script);
    const ramIndex = (): number => random.pick([0x0e + random.below(0x24), 0x38 + random.below(0x48)]);
    for (let index = 0; index < 128; index++) get(index);
    return [
      ...moves,
      () => get(random.bits(7)),
      () => put(random.pick([C, C + 1, ramIndex()]), random.bits(8)),
      () => script.outWide(INDEX, 2, ramIndex() | (random.bits(8) << 8)),
      () => script.inWide(INDEX, 2),
      () => random.chance(0.2) && (script.reset(), script.in(DATA), get(B), listenTo(script, 8)),
    ];
  },
};

export const rtcTimed: Scenario = {
  chip: 'rtc',
  title: 'updates, alarms and periodic interrupts',
  timed: true,
  start(script) {
    const { random } = script;
    const { get, moves } = driver(script);
    return [
      ...moves,
      () => script.wait(random.below(2 ** random.below(23))),
      // Half a second, less a little, is where UIP is after the divider has been reset.
      () =>
        random.chance(0.15) && (script.wait(random.pick([499.9, 100, 1000]) * MS), get(A), script.wait(MS)),
    ];
  },
};
