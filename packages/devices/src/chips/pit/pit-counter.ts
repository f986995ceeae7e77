// The counting element of an 8254 (Intel 231164, "Mode definitions"). Its count and its output are functions
// of the ticks since it was loaded, so nothing here runs on each tick.
import { t, type StructValue } from '@qom/properties';
import { fromBcd, toBcd } from '../bcd.js';
import { durationOf, modulo, ticksIn } from '../ticks.js';

const PIT_HERTZ = 1_193_182;

export const TERMINAL_COUNT = 0;
const ONE_SHOT = 1;
const RATE_GENERATOR = 2;
const SQUARE_WAVE = 3;
const SOFTWARE_STROBE = 4;
const HARDWARE_STROBE = 5;

const BINARY_RANGE = 0x10000;
const BCD_RANGE = 10_000;
const COUNT = t.uint32.range(1, BINARY_RANGE);

export const COUNTER_FIELDS = {
  mode: { type: t.uint8.range(0, 7), description: 'The mode as written; 6 and 7 act as 2 and 3' },
  bcd: { type: t.bool, description: 'Whether it counts in four decimal digits' },
  stage: {
    type: t.enum(['idle', 'armed', 'paused', 'counting']),
    description: 'Waiting for a count, waiting for a trigger, held by its gate, or counting',
  },
  written: { type: COUNT, description: 'The count register (CR): the last count written' },
  loaded: { type: COUNT, description: 'The count that the counting element (CE) started from' },
  nullCount: { type: t.bool, description: 'Whether the count written has yet to be loaded' },
  since: { type: t.size, description: 'When it last began to count' },
  bias: { type: t.number, description: 'What to add to the ticks since then, to get those since the load' },
  reloadAt: { type: t.size, description: 'The tick at which a new count takes over, or zero' },
};

export type Counter = StructValue<typeof COUNTER_FIELDS>;

export const POWER_ON: Counter = {
  mode: SQUARE_WAVE,
  bcd: false,
  stage: 'counting',
  written: BINARY_RANGE,
  loaded: BINARY_RANGE,
  nullCount: false,
  since: 0,
  bias: 0,
  reloadAt: 0,
};

const modeOf = ({ mode }: Counter): number => (mode > HARDWARE_STROBE ? mode - 4 : mode);
const isPeriodic = (mode: number): boolean => mode === RATE_GENERATOR || mode === SQUARE_WAVE;
const isTriggered = (mode: number): boolean => mode === ONE_SHOT || mode === HARDWARE_STROBE;
const rangeOf = (counter: Counter): number => (counter.bcd ? BCD_RANGE : BINARY_RANGE);
/** How many ticks of a square wave are high. */
const highPart = (count: number): number => (count + 1) >> 1;

/** The ticks since the count was loaded. A new count whose turn has come is loaded first. */
function elapsed(counter: Counter, now: number): number {
  if (counter.stage !== 'counting') return counter.bias;
  const ticks = counter.bias + ticksIn(now - counter.since, PIT_HERTZ);
  if (counter.reloadAt === 0 || ticks < counter.reloadAt) return ticks;
  // A square wave that changes count in the middle of a period goes on with its low half.
  const shift = (counter.reloadAt % counter.loaded ? highPart(counter.written) : 0) - counter.reloadAt;
  counter.bias += shift;
  takeCount(counter);
  return ticks + shift;
}

function countAt(counter: Counter, tick: number, strict: boolean): number {
  const { loaded, stage } = counter;
  const mode = modeOf(counter);
  if (stage === 'idle' || !isPeriodic(mode)) return modulo(loaded - tick, rangeOf(counter));
  if (mode === RATE_GENERATOR) return loaded - (tick % loaded);
  // The chip rounds an odd count down for each half. QEMU carries the odd one over.
  if (strict) return (loaded & ~1) - 2 * ((tick % loaded) % highPart(loaded));
  return loaded - ((2 * tick) % loaded);
}

/** The 16 bits that a read gives. */
export function readCount(counter: Counter, now: number, strict: boolean): number {
  const count = countAt(counter, elapsed(counter, now), strict);
  return counter.bcd ? toBcd(count) : count & 0xffff;
}

/** The level of OUT at a tick, by the datasheet. */
function levelAt(counter: Counter, tick: number): boolean {
  const { loaded, stage } = counter;
  const mode = modeOf(counter);
  if (stage === 'idle' || stage === 'armed') return mode !== TERMINAL_COUNT;
  if (mode <= ONE_SHOT) return tick >= loaded;
  if (!isPeriodic(mode)) return tick !== loaded;
  if (stage === 'paused' || loaded === 1) return true;
  return tick % loaded < (mode === SQUARE_WAVE ? highPart(loaded) : loaded - 1);
}

/** The first tick after `tick` at which OUT changes or a new count takes over, by the datasheet. */
function edgeAfter(counter: Counter, tick: number): number {
  const { loaded } = counter;
  const mode = modeOf(counter);
  if (!isPeriodic(mode)) {
    if (tick < loaded) return loaded;
    return tick === loaded && mode >= SOFTWARE_STROBE ? loaded + 1 : Infinity;
  }
  if (loaded === 1) return counter.reloadAt || Infinity;
  const phase = tick % loaded;
  const fall = mode === SQUARE_WAVE ? highPart(loaded) : loaded - 1;
  return tick - phase + (phase < fall ? fall : loaded);
}

function takeCount(counter: Counter): void {
  counter.loaded = counter.written;
  counter.nullCount = false;
  counter.reloadAt = 0;
}

function load(counter: Counter, now: number, gate: boolean): void {
  takeCount(counter);
  counter.stage = gate ? 'counting' : 'paused';
  counter.since = now;
  counter.bias = 0;
}

/** Stops a counter at its present count, until it is given a new one. */
export function halt(counter: Counter, now: number, strict: boolean): void {
  counter.loaded = countAt(counter, elapsed(counter, now), strict) || rangeOf(counter);
  counter.stage = 'idle';
  counter.nullCount = true;
  counter.bias = counter.reloadAt = 0;
}

/** Takes a complete count. */
export function writeCount(
  counter: Counter,
  bits: number,
  now: number,
  gate: boolean,
  strict: boolean,
): void {
  const tick = elapsed(counter, now);
  const mode = modeOf(counter);
  counter.written = (counter.bcd ? fromBcd(bits) : bits) || rangeOf(counter);
  counter.nullCount = true;
  if (isTriggered(mode)) {
    if (counter.stage !== 'idle') return;
    // The count is undefined until the trigger; showing the new one agrees with QEMU.
    counter.stage = 'armed';
    counter.loaded = counter.written;
  } else if (strict && isPeriodic(mode) && counter.stage === 'counting') {
    const periodEnd = tick - (tick % counter.loaded) + counter.loaded;
    counter.reloadAt = mode === SQUARE_WAVE ? Math.min(periodEnd, edgeAfter(counter, tick)) : periodEnd;
  } else {
    load(counter, now, gate);
  }
}

/** Takes a change of GATE. */
export function setGate(counter: Counter, level: boolean, now: number): void {
  const mode = modeOf(counter);
  if (counter.stage === 'idle') return;
  if (level && (isPeriodic(mode) || isTriggered(mode))) return load(counter, now, true);
  if (isTriggered(mode)) return;
  counter.bias = elapsed(counter, now);
  counter.since = now;
  counter.stage = level ? 'counting' : 'paused';
}

/**
 * The level of OUT as a guest reads it. QEMU has the pulses of modes 1, 2, 4 and 5 upside down; its high
 * tick in mode 2 follows the datasheet's low one, so that both rise together.
 */
export function outAt(counter: Counter, now: number, strict: boolean): boolean {
  const tick = elapsed(counter, now);
  const mode = modeOf(counter);
  if (strict || mode === TERMINAL_COUNT || mode === SQUARE_WAVE) return levelAt(counter, tick);
  if (mode === ONE_SHOT) return counter.stage !== 'counting' || !levelAt(counter, tick);
  if (mode !== RATE_GENERATOR) return !levelAt(counter, tick);
  return counter.stage === 'counting' && tick > 0 && tick % counter.loaded === 0;
}

/** In mode 2, QEMU's line has the datasheet's shape after all, but a tick late, and low until its first rise. */
const isLate = (counter: Counter, strict: boolean): boolean => !strict && modeOf(counter) === RATE_GENERATOR;

/** The level of the output line. */
export function lineAt(counter: Counter, now: number, strict: boolean): boolean {
  if (!isLate(counter, strict)) return outAt(counter, now, strict);
  const tick = elapsed(counter, now);
  return tick > counter.loaded && levelAt(counter, tick - 1);
}

/** When the output line next changes. */
export function nextEdge(counter: Counter, now: number, strict: boolean): number {
  if (counter.stage !== 'counting') return Infinity;
  const tick = elapsed(counter, now);
  const { loaded, since, bias } = counter;
  const edge = isLate(counter, strict)
    ? 1 + (tick <= loaded ? loaded : edgeAfter(counter, tick - 1))
    : edgeAfter(counter, tick);
  return since + durationOf(edge - bias, PIT_HERTZ);
}

/** The frequency of the square wave that it is making, or zero. */
export function frequencyOf(counter: Counter, now: number): number {
  elapsed(counter, now);
  return counter.stage === 'counting' && modeOf(counter) === SQUARE_WAVE ? PIT_HERTZ / counter.loaded : 0;
}
