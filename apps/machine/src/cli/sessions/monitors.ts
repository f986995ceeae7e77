import type { Registry } from '@qom/kernel';
import { t } from '@qom/properties';
import type { Option } from '../options/option.js';

/** A monitor that an option asks for. */
export interface MonitorRequest {
  readonly isQmp: boolean;
  readonly pretty?: boolean;
  /** The id of its character device, unless the option's text is a `DEV`. */
  readonly chardev?: string;
}

const COMMON = { id: t.string, chardev: t.string };

function onChardev(option: Option, isQmp: boolean, given: Omit<MonitorRequest, 'isQmp'>): MonitorRequest {
  if (given.chardev === undefined) throw option.refuse("A monitor needs a 'chardev'.");
  if (given.pretty && !isQmp) throw option.refuse("'pretty' is for QMP, which is mode=control.");
  return { ...given, isQmp };
}

/** The monitor that an option asks for, if any. QEMU's newest launchers ask with `-object monitor-qmp`. */
export function monitorIn(option: Option, types: Registry): MonitorRequest | undefined {
  if (option.name === 'monitor') return { isQmp: false };
  if (option.name === 'qmp' || option.name === 'qmp-pretty')
    return { isQmp: true, pretty: option.name !== 'qmp' };
  if (option.name === 'mon') {
    const given = option.read(
      { ...COMMON, mode: t.enum(['readline', 'control']), pretty: t.bool },
      'chardev',
    );
    return onChardev(option, given.mode === 'control', given);
  }
  const type = option.name === 'object' && option.items('qom-type').values['qom-type'];
  if ((type !== 'monitor-qmp' && type !== 'monitor-hmp') || types.has(type)) return undefined;
  const members = { ...COMMON, 'qom-type': t.string, pretty: t.bool, readline: t.bool };
  return onChardev(option, type === 'monitor-qmp', option.read(members, 'qom-type'));
}
