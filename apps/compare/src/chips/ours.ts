import { NullChardev } from '@qom/devices';
import { IsaPc } from '@qom/machine';
import { ACCESS_MOMENT, ACCESS_TIME, BOOT_TIME } from './rom.js';
import type { Scenario, Step } from './script.js';

/** The date at which both machines start: just before a leap day. */
export const START_DATE = '2024-02-28T23:59:58';

/** Takes the steps on our board, each at the nanosecond that QEMU's guest does, and returns what was read. */
export function runOnOurs({ timed, serialPorts = 0, extras }: Scenario, steps: readonly Step[]): number[] {
  const links = Array.from({ length: serialPorts }, (_, index) => [`serial${index}`, new NullChardev()]);
  using pc = new IsaPc(Object.fromEntries(links));
  pc.clock.epoch = Date.parse(`${START_DATE}Z`);
  pc.realize();
  extras?.plug(pc);
  const pass = (duration: number): void => pc.clock.advance(timed ? duration : 0);
  const answers: number[] = [];
  pass(BOOT_TIME);
  for (const step of steps) {
    if (step.kind === 'wait') pass(step.duration);
    else if (step.kind === 'host') step.ours(pc);
    else {
      pass(ACCESS_MOMENT[step.kind]);
      if (step.kind === 'in') answers.push(pc.ports.read(step.port, step.width));
      else pc.ports.write(step.port, step.width, step.value);
      pass(ACCESS_TIME - ACCESS_MOMENT[step.kind]);
    }
  }
  return answers;
}
