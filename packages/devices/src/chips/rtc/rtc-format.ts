// The time, date and alarm bytes of an MC146818, in the format that register B chooses.
import { fromBcd, toBcd } from '../bcd.js';
import { alarmAfter, ANY, DAY, firstOf, HOUR, MINUTE, monthOf, weekdayOf, yearOf } from './rtc-calendar.js';

const SECONDS = 0;
const SECONDS_ALARM = 1;
const MINUTES = 2;
const MINUTES_ALARM = 3;
const HOURS = 4;
const HOURS_ALARM = 5;
const WEEKDAY = 6;
const DAY_OF_MONTH = 7;
const MONTH = 8;
const YEAR = 9;
export const CENTURY = 0x32;

const PM = 0x80;
const DONT_CARE = 0xc0;

export interface Format {
  readonly binary: boolean;
  readonly hours24: boolean;
}

export const isAlarm = (index: number): boolean => index <= HOURS_ALARM && index % 2 === 1;
export const isDate = (index: number): boolean => index === CENTURY || (index <= YEAR && !isAlarm(index));

const encode = (value: number, format: Format): number => (format.binary ? value : toBcd(value));

function decode(byte: number, format: Format): number {
  if (byte >= DONT_CARE) return ANY;
  return format.binary ? byte : fromBcd(byte);
}

function encodeHour(hour: number, format: Format): number {
  return format.hours24 ? encode(hour, format) : encode(hour % 12 || 12, format) | (hour >= 12 ? PM : 0);
}

function decodeHour(byte: number, format: Format): number {
  const hour = decode(byte & ~PM, format);
  return format.hours24 ? hour : (hour % 12) + (byte & PM ? 12 : 0);
}

export function storeDate(cmos: Uint8Array, date: number, format: Format, baseYear: number): void {
  const day = Math.floor(date / DAY);
  const time = date - day * DAY;
  const year = yearOf(day);
  const month = monthOf(day, year);
  cmos[SECONDS] = encode(time % MINUTE, format);
  cmos[MINUTES] = encode(Math.floor(time / MINUTE) % 60, format);
  cmos[HOURS] = encodeHour(Math.floor(time / HOUR), format);
  cmos[WEEKDAY] = encode(weekdayOf(day) + 1, format);
  cmos[DAY_OF_MONTH] = encode(day - firstOf(year, month) + 1, format);
  cmos[MONTH] = encode(month, format);
  cmos[YEAR] = encode((year - baseYear) % 100, format);
  cmos[CENTURY] = encode(Math.floor((year - baseYear) / 100), format);
}

/** A field that is out of range carries into the next, so 30 February is early in March. */
export function loadDate(cmos: Uint8Array, format: Format, baseYear: number): number {
  const year = baseYear + 100 * decode(cmos[CENTURY], format) + decode(cmos[YEAR], format);
  const day = firstOf(year, decode(cmos[MONTH], format)) + decode(cmos[DAY_OF_MONTH], format) - 1;
  const time = decodeHour(cmos[HOURS], format) * HOUR + decode(cmos[MINUTES], format) * MINUTE;
  return day * DAY + time + decode(cmos[SECONDS], format);
}

/** The first time after `date` that matches the alarm bytes. */
export function nextAlarm(cmos: Uint8Array, date: number, format: Format): number {
  const byte = cmos[HOURS_ALARM];
  const hour = format.hours24 || byte >= DONT_CARE ? decode(byte, format) : decodeHour(byte, format);
  return alarmAfter(date, hour, decode(cmos[MINUTES_ALARM], format), decode(cmos[SECONDS_ALARM], format));
}
