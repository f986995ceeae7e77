// What can be waited for, but for text.
import { QomError } from '@qom/kernel';
import type { Line } from '../../lines/lines.js';
import type { MachineEvents } from '../../machine/events.js';
import type { Machine } from '../../machine/machine.js';
import type { Goal } from './waiter.js';

const LONGEST_SOURCE = 100;

/** A goal that is reached when `listen` first gives a value. */
function heard<T>(description: string, listen: (give: (value: T) => void) => () => void): Goal<T> {
  let result: { value: T } | undefined;
  return {
    description,
    look: () => result,
    watch: (wake) =>
      listen((value) => {
        result ??= { value };
        wake();
      }),
  };
}

/** A line is at a level. The result is the time. */
export function lineGoal({ clock }: Machine, line: Line, level: boolean): Goal<number> {
  return heard(`${line} to be ${level ? 'high' : 'low'}`, (give) => {
    if (line.level === level) give(clock.now);
    return line.watch((now) => now === level && give(clock.now));
  });
}

/** The machine has an event that `when` accepts. */
export function eventGoal<K extends keyof MachineEvents>(
  machine: Machine,
  event: K,
  when: (detail: MachineEvents[K]) => unknown = () => true,
): Goal<MachineEvents[K]> {
  return heard(`the event '${event}'`, (give) => machine.on(event, (detail) => when(detail) && give(detail)));
}

/** The clock has reached a time. */
export function timeGoal({ clock }: Machine, time: number): Goal<void> {
  return { description: 'time to pass', look: () => (clock.now >= time ? { value: undefined } : undefined) };
}

/** A function gives a true value. A device's state changes at an access, so each one is a cause to look. */
export function conditionGoal<T>(machine: Machine, condition: () => T, eachInstruction: boolean): Goal<T> {
  const source = String(condition).replace(/\s+/g, ' ');
  return {
    description: source.length > LONGEST_SOURCE ? `${source.slice(0, LONGEST_SOURCE)}...` : source,
    polled: eachInstruction ? 'instruction' : 'stretch',
    watch(wake) {
      const stops = [machine.memory, machine.ports].map((space) => space.trace(wake));
      return () => stops.forEach((stop) => stop());
    },
    look() {
      const value = condition();
      if (typeof (value as PromiseLike<unknown> | undefined)?.then === 'function')
        throw new QomError(
          'bad-value',
          'The condition of waitUntil must answer at once, not with a promise.',
        );
      return value ? { value } : undefined;
    },
    hint: () =>
      machine.cpu && !eachInstruction
        ? "If it holds only for a moment, as one on a CPU's registers may, give { eachInstruction: true }."
        : undefined,
  };
}
