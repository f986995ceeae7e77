import { suggest } from '@qom/kernel';
import { t } from '@qom/properties';
import { badOption } from '../errors.js';
import { warn } from '../host/exit.js';
import type { CommandLine } from './command-line.js';

const DATE = /^(\d{4})-(\d\d?)-(\d\d?)(?:T(\d\d?):(\d\d?):(\d\d?)Z?)?$/;
const MINUTE = 60_000;

/** The date that `-rtc base=` names, in milliseconds since 1970. */
function epochOf(base: string): number {
  if (base === 'utc') return Date.now();
  if (base === 'localtime') return Date.now() - new Date().getTimezoneOffset() * MINUTE;
  const [year, ...rest] = DATE.exec(base)?.slice(1) ?? [];
  const [month, day, hour, minute, second] = rest.map((part = '0') => part.padStart(2, '0'));
  const iso = `${year}-${month}-${day}T${hour}:${minute}:${second}.000Z`;
  // A day that the month lacks would roll over into the next.
  if (year && new Date(iso).toJSON() === iso) return Date.parse(iso);
  throw badOption(
    `'base' must be utc, localtime, or a real date such as 2024-02-28 or 2024-02-28T23:59:58, not '${base}'.` +
      suggest(base, ['utc', 'localtime']),
  );
}

/** The date at which the machine starts: the host's, in UTC, unless `-rtc` gives another. */
export function startDate(line: CommandLine): number {
  // No tick is ever lost in virtual time, so there is no drift to fix.
  const members = { base: t.string, clock: t.enum(['host', 'rt', 'vm']), driftfix: t.enum(['none', 'slew']) };
  let epoch = Date.now();
  for (const option of line.all('rtc')) {
    const { base, clock = 'vm' } = option.read(members);
    if (base !== undefined) epoch = option.blaming(() => epochOf(base));
    if (clock !== 'vm') warn(`-rtc clock=${clock}: The calendar follows virtual time, as with clock=vm.`);
  }
  return epoch;
}
