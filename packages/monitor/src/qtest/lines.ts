import type { Device, InputLine, Line, Machine } from '@qom/devices';
import { QomError, suggest } from '@qom/kernel';
import { findDevice, lineGroups } from '../lookup.js';
import { parseAtMost, parseWide } from '../numbers.js';
import { quoted } from '../strings.js';

type Side = 'inputs' | 'outputs';

/** What QEMU calls the lines that have no name. Here they stand for the first that a device declares. */
const UNNAMED = { inputs: 'unnamed-gpio-in', outputs: 'unnamed-gpio-out' };

function findLines(device: Device, side: Side, name: string): Line[] {
  const groups = lineGroups(device, side);
  const field = name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
  const lines = name === UNNAMED[side] ? [...groups.values()][0] : (groups.get(name) ?? groups.get(field));
  if (lines) return lines;
  throw new QomError('not-found', `${device} has no ${side} ${quoted(name)}.${suggest(name, groups.keys())}`);
}

export function setInput(machine: Machine, path: string, name: string, index: string, level: string): void {
  const lines = findLines(findDevice(machine, path), 'inputs', name);
  (lines[parseAtMost(index, lines.length - 1, "The line's number")] as InputLine).drive(
    parseWide(level) !== 0n,
  );
}

/** Reports the changes of one group of lines, which go on working. A report holds only a number, hence one group. */
export class Interceptor {
  #lines: Line[] = [];
  #watches: (() => void)[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly report: (text: string) => void,
  ) {}

  start(side: Side, path: string, name: string | undefined): void {
    const device = findDevice(this.machine, path);
    const none = name === undefined && lineGroups(device, side).size === 0;
    const lines = none ? [] : findLines(device, side, name ?? UNNAMED[side]);
    const [present] = this.#lines;
    if (present?.owner?.realized && present !== lines[0])
      throw new QomError('in-use', 'IRQ intercept already enabled');
    this.stop();
    this.#lines = lines;
    this.#watches = lines.map((line, index) =>
      line.watch((level) => this.report(`IRQ ${level ? 'raise' : 'lower'} ${index}\n`)),
    );
  }

  stop(): void {
    for (const unwatch of this.#watches.splice(0)) unwatch();
  }
}
