// Dates as whole seconds since 1970, with no zone. Nothing here allocates, as a `Date` would.
import { modulo } from '../ticks.js';

export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** An alarm field that matches every value. */
export const ANY = -1;

const MARCH = 3;
const APRIL = 4;
const OCTOBER = 10;
const MEAN_YEAR = 365.2425;
/** From 1 March of the year 0. */
const DAYS_TO_1970 = 719_468;
const THURSDAY = 4;
const CHANGE_TIME = 2 * HOUR;

/** The day, counted from 1970, on which a month begins. Months outside 1 to 12 run into the years around. */
export function firstOf(year: number, month: number): number {
  // In years that begin in March the leap day comes last, and every five months have 153 days.
  const months = 12 * year + month - MARCH;
  const years = Math.floor(months / 12);
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return 365 * years + leapDays + Math.floor((153 * (months - 12 * years) + 2) / 5) - DAYS_TO_1970;
}

export function yearOf(day: number): number {
  const year = 1970 + Math.floor((day - 2) / MEAN_YEAR);
  return firstOf(year + 1, 1) <= day ? year + 1 : year;
}

export function monthOf(day: number, year: number): number {
  const month = 1 + Math.floor((day - firstOf(year, 1)) / 31);
  return firstOf(year, month + 1) <= day ? month + 1 : month;
}

/** Zero for Sunday. */
export const weekdayOf = (day: number): number => modulo(day + THURSDAY, 7);

function lastSunday(year: number, month: number): number {
  const last = firstOf(year, month + 1) - 1;
  return last - weekdayOf(last);
}

/** The first time after `date` at which the chip's daylight saving begins or ends: 2 AM on a last Sunday. */
export function daylightChangeAfter(date: number): number {
  const year = yearOf(Math.floor(date / DAY));
  const spring = lastSunday(year, APRIL) * DAY + CHANGE_TIME;
  const autumn = lastSunday(year, OCTOBER) * DAY + CHANGE_TIME;
  if (date < autumn) return date < spring ? spring : autumn;
  return lastSunday(year + 1, APRIL) * DAY + CHANGE_TIME;
}

/** Whether such a change is the one that turns the clock back. */
export function isAutumn(change: number): boolean {
  const day = Math.floor(change / DAY);
  return monthOf(day, yearOf(day)) === OCTOBER;
}

/** The first time after `date` that matches an alarm, or `Infinity` if none does. */
export function alarmAfter(date: number, hour: number, minute: number, second: number): number {
  if (hour > 23 || minute > 59 || second > 59) return Infinity;
  for (let next = date + 1; ;) {
    const time = modulo(next, DAY);
    // Moving to the start of the wanted hour, minute or second may upset a larger field, so look again.
    if (hour !== ANY && Math.floor(time / HOUR) !== hour) next += modulo(hour * HOUR - time, DAY);
    else if (minute !== ANY && Math.floor(time / MINUTE) % 60 !== minute)
      next += modulo(minute * MINUTE - time, HOUR);
    else if (second !== ANY && time % MINUTE !== second) next += modulo(second - time, MINUTE);
    else return next;
  }
}
