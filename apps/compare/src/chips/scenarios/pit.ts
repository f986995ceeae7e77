// Left out, because QEMU lacks them: BCD, low gates, modes 1, 5, 6 and 7, null count, and a control word that
// is not followed by its count.
import type { Scenario, Script } from '../script.js';
import { listenTo, takeInterrupt } from './interrupts.js';

const [COUNTER, CONTROL, PORT_B] = [0x40, 0x43, 0x61];
const [LOW_BYTE, HIGH_BYTE, BOTH_BYTES] = [1, 2, 3];
const TICK = 838;

function driver(script: Script) {
  const { random } = script;
  const access = [0, 0, 0];
  const load = (counter: number): void => {
    const count = random.pick([0, 2 + random.bits(3), 2 + random.bits(7), 2 + random.bits(15)]);
    if (access[counter] !== HIGH_BYTE) script.out(COUNTER + counter, (count & 0xff) === 1 ? 0 : count);
    if (access[counter] !== LOW_BYTE) script.out(COUNTER + counter, count >> 8);
  };
  const program = (counter: number): void => {
    access[counter] = random.pick([LOW_BYTE, HIGH_BYTE, BOTH_BYTES, BOTH_BYTES]);
    script.out(CONTROL, (counter << 6) | (access[counter] << 4) | (random.pick([0, 2, 3, 4]) << 1));
    load(counter);
  };
  const read = (counter: number): void => {
    script.in(COUNTER + counter);
    if (access[counter] === BOTH_BYTES) script.in(COUNTER + counter);
  };
  const readBack = (pause: () => void): void => {
    const command = 0xc0 | (random.below(3) << 4) | (random.bits(3) << 1);
    script.out(CONTROL, command);
    pause();
    for (const counter of [0, 1, 2].filter((each) => command & (2 << each))) {
      if (!(command & 0x10)) script.in(COUNTER + counter);
      if (!(command & 0x20)) read(counter);
    }
  };
  const latch = (counter: number, pause: () => void): void => {
    for (let times = 1 + random.below(2); times > 0; times--) {
      script.out(CONTROL, (counter << 6) | random.bits(4));
      pause();
    }
    read(counter);
  };
  const setUp = (): void => {
    script.out(PORT_B, 1);
    [0, 1, 2].forEach(program);
  };
  const moves = (pause: () => void): (() => void)[] => [
    () => program(random.below(3)),
    () => load(random.below(3)),
    () => read(random.below(3)),
    () => latch(random.below(3), pause),
    () => readBack(pause),
    () => takeInterrupt(script, 0),
    () => script.in(PORT_B),
    () => script.out(PORT_B, random.bits(8) | 1),
  ];
  return { setUp, moves };
}

export const pit: Scenario = {
  chip: 'pit',
  title: 'latches, port 0x61 and resets',
  start(script) {
    const { setUp, moves } = driver(script);
    const lookAround = (): void => {
      script.out(CONTROL, 0xee);
      for (const port of [PORT_B, CONTROL, 0x20]) script.in(port);
      for (let times = 0; times < 3; times++) script.inWide(COUNTER, 4);
      listenTo(script, 0);
      setUp();
    };
    lookAround();
    return [...moves(() => {}), () => script.random.chance(0.1) && (script.reset(), lookAround())];
  },
};

export const pitTimed: Scenario = {
  chip: 'pit',
  title: 'counting and interrupts',
  timed: true,
  start(script) {
    const { random } = script;
    const { setUp, moves } = driver(script);
    const pause = (): void =>
      script.wait(random.below(TICK * 2 ** random.below(random.chance(0.01) ? 18 : 11)));
    // First as it runs from power-on.
    listenTo(script, 0);
    for (let times = 0; times < 8; times++) {
      script.wait(random.below(20_000 * TICK));
      takeInterrupt(script, 0);
      script.in(COUNTER);
    }
    setUp();
    return [...moves(pause), pause, pause];
  },
};
