import { t } from '@qom/properties';
import type { Feature } from '../feature.js';

const MEMBERS = {
  enable: t.bool,
  target: t.enum(['native', 'gdb', 'auto']),
  chardev: t.string,
  userspace: t.bool,
  files: t.string,
  arg: t.string,
};

/** `-semihosting` and `-semihosting-config`. */
export const semihosting: Feature = {
  async prepare(run) {
    const options = run.line.all('semihosting', 'semihosting-config');
    const given = options.map((option) => ({
      enable: true,
      ...(option.text && option.read(MEMBERS, 'enable')),
    }));
    const settings: Partial<(typeof given)[number]> = Object.assign({}, ...given);
    if (!settings.enable) return;
    const option = options.at(-1)!;
    if (settings.target === 'gdb')
      throw option.refuse("Semihosting through GDB is not supported. Use 'native'.");
    // `arg` is the one item that may be repeated.
    const args = options
      .flatMap(({ text }) => text.match(/(?:[^,]|,,)+/g) ?? [])
      .flatMap((item) => (item.startsWith('arg=') ? item.slice('arg='.length).replaceAll(',,', ',') : []));
    const { startSemihosting } = await import('./start.js');
    option.blaming(() => startSemihosting(run, option, { ...settings, args }));
  },
};
