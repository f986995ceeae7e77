import { t } from '@qom/properties';
import type { ResetKind } from '@qom/resettable';
import { defineDevice, IsaDevice, MS, SECOND } from '../../index.js';
import { daylightChangeAfter, HOUR, isAutumn } from './rtc-calendar.js';
import { CENTURY, isAlarm, isDate, loadDate, nextAlarm, storeDate } from './rtc-format.js';
import { durationOf, modulo, ticksIn } from '../ticks.js';

const CRYSTAL_HERTZ = 32_768;
const CMOS_SIZE = 128;
const NMI_MASK = 0x80;

const REGISTER_A = 0x0a;
const REGISTER_B = 0x0b;
const REGISTER_C = 0x0c;
const REGISTER_D = 0x0d;
/** The byte that tells a BIOS why it was reset. QEMU clears it, unless it says to resume from sleep. */
const SHUTDOWN_STATUS = 0x0f;
const RESUMING = 0xfe;
/** Where a PS/2 has the century. */
const CENTURY_ALIAS = 0x37;
const VALID_RAM_AND_TIME = 0x80;
/** The three interrupts: their enable bits in B, and their flags in C. */
const INTERRUPTS = 0x70;

/** Dividers up to this one select a time base, and those from the next hold the chain in reset. */
const LAST_TIME_BASE = 2;
const DIVIDER_RESET = 6;
/** How long before an update UIP is set: eight ticks of the crystal. */
const UPDATE_WARNING = 244_140;
/** The largest distance from the machine's date, in seconds: more than the date bytes can express. */
const MAX_SKEW = 2 ** 41;

const FRACTION = t.uint32.range(0, SECOND - 1);

// prettier-ignore
const NAMES = [
  'SECONDS', 'SECONDS_ALARM', 'MINUTES', 'MINUTES_ALARM', 'HOURS', 'HOURS_ALARM', 'WEEKDAY', 'DAY', 'MONTH',
  'YEAR', 'A', 'B', 'C', 'D',
];

const isRam = (index: number): boolean => index > REGISTER_D && index !== CENTURY;

/** What the `date` property holds: the fields of C's `struct tm`. */
const DATE = t.struct({
  tm_year: { type: t.int32, description: 'Years since 1900' },
  tm_mon: { type: t.int32, description: 'Months since January' },
  tm_mday: { type: t.int32, description: 'The day of the month, from 1' },
  tm_hour: { type: t.int32, description: 'Hours since midnight' },
  tm_min: { type: t.int32, description: 'Minutes' },
  tm_sec: { type: t.int32, description: 'Seconds' },
});

/**
 * The Motorola MC146818 real-time clock, with the 128 bytes of CMOS RAM and the century that a PC has. Until a
 * guest sets it, it shows the clock's `epoch` plus `now`. Date and flags are worked out when they are needed.
 */
export class Mc146818Rtc extends defineDevice(IsaDevice, {
  name: 'mc146818rtc',
  description: 'The MC146818 real-time clock and its CMOS RAM',
  defaults: { iobase: 0x70, irqNumber: 8 },
  properties: {
    baseYear: {
      name: 'base_year',
      type: t.int32.range(0, 9999),
      default: 0,
      description: 'The year that year and century bytes of zero stand for; 2000 means the same as 0',
    },
    lostTickPolicy: {
      name: 'lost_tick_policy',
      type: t.enum(['discard']),
      default: 'discard',
      description: 'What becomes of a periodic interrupt while the last one is unread',
    },
    strict: {
      type: t.bool,
      default: false,
      description:
        'Follows the datasheet even where QEMU contradicts it: flags, resets and writes without SET',
    },
    date: { type: DATE, access: 'computed', description: 'The date that it shows' },
  },
  registers: {
    a: {
      reset: 0x26,
      survives: 'any',
      description: 'Register A: the periodic rate (RS), the divider (DV) and update in progress (UIP)',
      fields: {
        rate: { bit: 0, width: 4 },
        divider: { bit: 4, width: 3 },
        updating: { bit: 7, access: 'read-only' },
      },
    },
    b: {
      reset: 0x02,
      survives: 'any',
      description: 'Register B: DSE, 24/12, DM, SQWE, UIE, AIE, PIE and SET',
      fields: { daylight: 0, hours24: 1, binary: 2, squareWave: 3, update: 4, alarm: 5, periodic: 6, set: 7 },
    },
    c: {
      access: 'clear-on-read',
      description: 'Register C: the flags UF, AF, PF and IRQF',
      fields: { update: 4, alarm: 5, periodic: 6, request: 7 },
    },
  },
  state: {
    index: { type: t.uint8, survives: 'any', description: 'The selected byte, and the NMI mask in bit 7' },
    cmos: {
      type: t.bytes(CMOS_SIZE),
      survives: 'any',
      description: 'The alarm, the date as last shown, and RAM',
    },
    skew: {
      type: t.number,
      survives: 'any',
      description: "Seconds by which it is ahead of the machine's date",
    },
    phase: {
      type: FRACTION,
      survives: 'any',
      description: 'Nanoseconds more than that',
    },
    startedAt: { type: FRACTION, survives: 'any', description: 'How far into a second it was last started' },
    fellBack: { type: t.bool, survives: 'any', description: "Whether it is repeating autumn's hour" },
    checked: { type: t.size, survives: 'any', description: 'The last of its seconds that has set the flags' },
    periodStart: { type: t.size, description: 'The crystal tick at which the present period began' },
  },
  outputs: { irq: 'High while an enabled flag is set', nmiMask: 'High while bit 7 of the index masks NMI' },
  timers: { interrupt: 'When an enabled flag will next be set' },
  regions: { registers: { size: 2, widths: [1], description: 'The index port and the data port' } },
}) {
  /** The date that it shows. Before it is realized, that is the start of 1970. */
  get date(): Record<`tm_${'year' | 'mon' | 'mday' | 'hour' | 'min' | 'sec'}`, number> {
    if (this.realized) this.#catchUp();
    const date = new Date(this.realized ? 1000 * this.#shownDate() : 0);
    return {
      tm_year: date.getUTCFullYear() - 1900,
      tm_mon: date.getUTCMonth(),
      tm_mday: date.getUTCDate(),
      tm_hour: date.getUTCHours(),
      tm_min: date.getUTCMinutes(),
      tm_sec: date.getUTCSeconds(),
    };
  }

  /** Reads the selected byte. The index cannot be read back. */
  read(offset: number): number {
    if (offset === 0) return 0xff;
    const index = this.#selected();
    if (isRam(index)) return this.cmos[index];
    this.#catchUp();
    if (index === REGISTER_A) return this.#readA();
    if (index === REGISTER_B) return this.b.value;
    if (index === REGISTER_C) return this.#readC();
    if (index === REGISTER_D) return VALID_RAM_AND_TIME;
    if (isDate(index)) this.#showDate();
    return this.cmos[index];
  }

  /** Selects a byte, or writes it. */
  write(offset: number, _width: number, value: number): void {
    if (offset === 0) {
      this.index = value;
      return this.nmiMask.set(value & NMI_MASK);
    }
    const index = this.#selected();
    if (isRam(index)) return void (this.cmos[index] = value);
    this.#catchUp();
    if (index === REGISTER_A) this.#writeA(value);
    else if (index === REGISTER_B) this.#writeB(value);
    else if (isDate(index)) this.#writeDate(index, value);
    else if (isAlarm(index)) this.cmos[index] = value;
    this.updateLines();
  }

  /** Sets the flag that has fallen due. */
  onInterrupt(): void {
    this.#catchUp();
    this.updateLines();
  }

  /** Names the byte behind the data port. */
  override registerName(_region: string, offset: number): string {
    if (offset === 0) return 'INDEX';
    const index = this.#selected();
    return NAMES[index] ?? (index === CENTURY ? 'CENTURY' : `RAM[0x${index.toString(16)}]`);
  }

  /** Clears the flags and disables interrupts. The date, the format and the RAM are kept. */
  override resetEnter(kind: ResetKind): void {
    this.#catchUp();
    super.resetEnter(kind);
    this.b.periodic = this.b.alarm = this.b.squareWave = false;
    if (this.strict) this.b.update = false;
    else if (this.cmos[SHUTDOWN_STATUS] !== RESUMING) this.cmos[SHUTDOWN_STATUS] = 0;
    this.periodStart += this.#sincePeriod();
  }

  /** Sets IRQF and the lines, and waits for the next flag only if that would raise the interrupt. */
  protected override updateLines(): void {
    this.c.request = (this.b.value & this.c.value & INTERRUPTS) !== 0;
    this.interrupt.startAt(this.c.request ? Infinity : Math.min(this.#periodicDue(), this.#updateDue()));
    this.nmiMask.set(this.index & NMI_MASK);
    this.irq.set(this.c.request);
  }

  /** Refuses a date that no guest could have set. */
  protected override checkState(): void {
    if (!Number.isInteger(this.skew) || Math.abs(this.skew) > MAX_SKEW)
      throw new Error('Its skew is no date.');
  }

  #selected(): number {
    const index = this.index & ~NMI_MASK;
    return index === CENTURY_ALIAS ? CENTURY : index;
  }

  #readA(): number {
    const updating = this.#isRunning() && this.#intoSecond() >= SECOND - UPDATE_WARNING;
    this.a.updating = updating;
    return this.a.value;
  }

  #readC(): number {
    this.c.request = (this.b.value & this.c.value & INTERRUPTS) !== 0;
    const flags = this.c.read();
    this.updateLines();
    return flags;
  }

  #writeA(value: number): void {
    const { divider } = this.a;
    const wasPeriodic = this.#period() < Infinity;
    this.#showDate();
    this.a.write(value);
    if (divider > LAST_TIME_BASE && this.#isRunning()) {
      // The first update comes half a second after the divider leaves reset.
      this.#takeDate(divider >= DIVIDER_RESET ? SECOND / 2 : this.#intoSecond());
    }
    // What has passed of the old period counts towards the new one.
    this.periodStart += Math.max(0, this.#sincePeriod() - (wasPeriodic ? this.#period() : 0));
    this.#catchUp();
  }

  #writeB(value: number): void {
    const wasSet = this.b.set;
    if (this.#period() === Infinity) this.periodStart += this.#sincePeriod();
    // The date is frozen, or taken back, in the format that held before this write.
    this.#showDate();
    if (wasSet) this.#takeDate(this.#intoSecond());
    this.b.write(value);
    if (this.b.set && !(this.strict && wasSet)) this.b.update = false;
  }

  #writeDate(index: number, value: number): void {
    this.#showDate();
    this.cmos[index] = value;
    // QEMU goes back to the point in the second at which the clock was last started.
    if (this.#isRunning()) this.#takeDate(this.strict ? this.#intoSecond() : this.startedAt);
  }

  #isRunning(): boolean {
    return !this.b.set && this.a.divider <= LAST_TIME_BASE;
  }

  #firstYear(): number {
    return this.baseYear === 2000 ? 0 : this.baseYear;
  }

  // These take and return small integers where they can, which V8 passes without allocating.

  /** How many nanoseconds the chip's seconds are ahead of the clock's. */
  #offset(): number {
    const { epoch } = this.clock;
    return this.phase + Math.floor(epoch - 1000 * Math.floor(epoch / 1000)) * MS;
  }

  /** How many of the chip's seconds have ended since time zero. */
  #seconds(): number {
    const { now } = this.clock;
    const rest = now % SECOND;
    return (now - rest) / SECOND + Math.floor((rest + this.#offset()) / SECOND);
  }

  #intoSecond(): number {
    return ((this.clock.now % SECOND) + this.#offset()) % SECOND;
  }

  /** The date, had the chip been running ever since it was last set. */
  #runningDate(): number {
    return Math.floor(this.clock.epoch / 1000) + this.skew + this.#seconds();
  }

  #shownDate(): number {
    return this.#isRunning() ? this.#runningDate() : loadDate(this.cmos, this.b, this.#firstYear());
  }

  /** Brings the date bytes up to date, unless they are frozen. */
  #showDate(): void {
    if (this.#isRunning()) storeDate(this.cmos, this.#runningDate(), this.b, this.#firstYear());
  }

  /** Counts on from what the date bytes say, and so many nanoseconds. */
  #takeDate(nanoseconds: number): void {
    this.startedAt = nanoseconds;
    this.phase = modulo(this.phase + nanoseconds - this.#intoSecond(), SECOND);
    this.checked = this.#seconds();
    this.skew += loadDate(this.cmos, this.b, this.#firstYear()) - this.#runningDate();
  }

  /** Crystal ticks since the present period began. */
  #sincePeriod(): number {
    return ticksIn(this.clock.now, CRYSTAL_HERTZ) - this.periodStart;
  }

  /** Crystal ticks between periodic flags, or `Infinity` if there are none. */
  #period(): number {
    const { rate, divider } = this.a;
    if (rate === 0 || divider >= DIVIDER_RESET || !(this.b.periodic || this.strict)) return Infinity;
    // With this crystal, the two fastest rates fall back to 256 and 128 Hz.
    return 1 << (rate <= 2 ? rate + 6 : rate - 1);
  }

  #periodicDue(): number {
    return this.b.periodic ? durationOf(this.periodStart + this.#period(), CRYSTAL_HERTZ) : Infinity;
  }

  /** Whether UF is set each second. QEMU goes on setting it under SET. */
  #flagsUpdates(): boolean {
    return this.a.divider <= LAST_TIME_BASE && !(this.b.set && this.strict);
  }

  /** When the next update comes that can raise the interrupt, or that moves the date under the alarm. */
  #updateDue(): number {
    const { now } = this.clock;
    const second = now - this.#intoSecond();
    if (this.b.update && this.#flagsUpdates()) return second + SECOND;
    if (!this.b.alarm || !this.#isRunning()) return Infinity;
    const date = this.#runningDate();
    return (
      second + (Math.min(nextAlarm(this.cmos, date, this.b), this.#daylightChange(date)) - date) * SECOND
    );
  }

  #daylightChange(date: number): number {
    return this.b.daylight ? daylightChangeAfter(date) : Infinity;
  }

  /** Sets the flags for all that has happened since they were last set. */
  #catchUp(): void {
    const period = this.#period();
    const sincePeriod = period === Infinity ? 0 : this.#sincePeriod();
    if (sincePeriod >= period) {
      this.periodStart += sincePeriod - (sincePeriod % period);
      this.c.periodic = true;
    }
    const updates = this.#seconds() - this.checked;
    this.checked += updates;
    if (updates <= 0) return;
    if (this.#flagsUpdates()) this.c.update = true;
    if (this.#isRunning()) this.#passSeconds(this.#runningDate() - updates, updates);
  }

  /** Looks for the alarm, and makes the changes of daylight saving, in so many updates after a date. */
  #passSeconds(start: number, updates: number): void {
    for (let from = start, to = start + updates; from < to;) {
      const change = this.#daylightChange(from);
      if (nextAlarm(this.cmos, from, this.b) <= Math.min(to, change - 1)) this.c.alarm = true;
      if (change > to) return;
      // Autumn's 2 AM comes twice, and only the first turns the clock back.
      const autumn = isAutumn(change);
      this.fellBack = autumn && !this.fellBack;
      const shift = autumn ? (this.fellBack ? -HOUR : 0) : HOUR;
      this.skew += shift;
      from = change + shift;
      to += shift;
      if (nextAlarm(this.cmos, from - 1, this.b) === from) this.c.alarm = true;
    }
  }
}
