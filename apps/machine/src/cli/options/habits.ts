import { t } from '@qom/properties';
import type { CommandLine } from './command-line.js';
import type { Option } from './option.js';
import { OPTIONS } from './table.js';

const ACCELERATORS = ['tcg', 'qtest'];
const QEMU_ACCELERATORS = ['kvm', 'hvf', 'whpx', 'nvmm', 'hax', 'xen', 'mshv'];
/** What `-accel` takes. All but the name say how to translate, which no guest can see. */
export const ACCEL_ITEMS = {
  accel: t.string,
  translate: t.enum(['hot', 'off', 'eager']),
  'tb-size': t.uint32,
  thread: t.enum(['single', 'multi']),
  'split-wx': t.bool,
};
const NO_AUDIO = /^(id=[^,]+,)?(driver=)?none(,id=[^,]+)?$/;

/** Refuses QEMU's options for hardware that is not here, unless they ask for its absence. */
export function checkHabits(line: CommandLine): void {
  for (const option of line.all('display', 'vga', 'net', 'nic', 'parallel', 'vnc', 'audio', 'audiodev')) {
    if (!(option.name.startsWith('audio') ? NO_AUDIO : /^none$/).test(option.text))
      throw option.refuse(`${OPTIONS.get(option.name)!.help}, so only 'none' is supported.`);
  }
}

function acceleratorsIn(option: Option): string[] {
  const { accel } = option.name === 'accel' ? option.read(ACCEL_ITEMS, 'accel') : option.items('type').values;
  return accel === undefined ? [] : String(accel).split(':');
}

/** Whether only a client moves time. Of several accelerators, the first that is here counts, as in QEMU. */
export function isStepped(line: CommandLine): boolean {
  const asking = line.all('accel', 'machine').filter((option) => acceleratorsIn(option).length > 0);
  const wanted = asking.flatMap(acceleratorsIn);
  const chosen = wanted.find((name) => ACCELERATORS.includes(name));
  if (wanted.length > 0 && !chosen)
    throw asking[0].refuse(
      `There is no accelerator '${wanted[0]}'${QEMU_ACCELERATORS.includes(wanted[0]) ? ': it is not supported' : ''}. There are ${ACCELERATORS.join(' and ')}.`,
    );
  return chosen === 'qtest' || line.has('qtest');
}
