import { cpusOf, stopRun, suspendCpu } from '@qom/devices';
import { is } from '@qom/kernel';
import { Hart, serveSemihosting } from '@qom/riscv';
import { badOption } from '../errors.js';
import type { Run } from '../feature.js';
import type { Option } from '../options/option.js';
import { imagesIn } from '../software.js';
import { Semihost } from './calls.js';
import { chardevConsole, processConsole } from './console.js';
import { Folder } from './files.js';

/** What the command line says. */
export interface Settings {
  readonly chardev?: string;
  readonly userspace?: boolean;
  /** The folder that the guest may use. */
  readonly files?: string;
  readonly args: readonly string[];
}

/** Answers every hart's semihosting calls. A hart whose call must wait for the console gets no time meanwhile. */
export function startSemihosting({ machine, line, consoles }: Run, option: Option, settings: Settings): void {
  const { chardev, userspace, files, args } = settings;
  const harts = cpusOf(machine).filter((cpu) => is(cpu, Hart));
  if (harts.length === 0) throw badOption(`'${machine.type.name}' has no RISC-V CPU. Try -M virt.`);
  const waiting: (() => void)[] = [];
  const wake = (): void => waiting.splice(0).forEach((release) => release());
  const { kernel, append } = imagesIn(machine, line);
  const words = args.length > 0 ? args : [kernel?.text, append?.text];
  const host = new Semihost(
    chardev === undefined
      ? processConsole(machine, wake)
      : chardevConsole(consoles.resolve(option, 'semihosting', `chardev:${chardev}`)!, wake),
    files === undefined ? undefined : new Folder(files),
    words.filter((word) => word !== undefined).join(' '),
  );
  for (const hart of harts) {
    const answer = (operation: bigint, parameter: bigint): bigint | undefined => {
      const result = host.call(hart, operation, parameter);
      if (result === undefined) waiting.push(suspendCpu(hart));
      // A call may take long or print much, so whoever runs the machine gets a say after each.
      stopRun(machine);
      return result;
    };
    serveSemihosting(hart, answer, { userspace });
  }
  for (const event of ['reset', 'load'] as const) {
    machine.on(event, () => {
      host.closeAll();
      wake();
    });
  }
}
